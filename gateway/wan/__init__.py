"""How GBCS messages reach and leave the hub.

`wan` is the hub's end, and `port` offers it as lines over TCP. Where the head-end is elsewhere,
`uplink` carries a `link` of letters over `mqtt`, with the credentials in a `ticket`.
"""
