"""The installer's API on a Unix socket.

`methods` has what can be asked, and `hub_api` and `headend_api` list it. `server` answers, and
records each action in `audit`. The command line asks by `client`, and the console by
`async_client`. `wire` is the protocol.
"""
