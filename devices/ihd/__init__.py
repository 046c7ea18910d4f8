"""The in-home display (IHD), and the HAN client that is in every display.

`display` finds the meters, and gives each a `follower`. That works through an `agenda` of
`queries`, and keeps the answers as `heard`. `reading` turns those into the `view`. The hub's own
display also keeps a `history` of half hours and their prices.
"""
