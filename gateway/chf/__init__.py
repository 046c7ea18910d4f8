"""The Communications Hub Function, put together in `chf`.

It has the `device_log` and the `use_cases` that change it, the `router` of GBCS messages and its
`carriers` into the tunnels, and the store of `firmware`.
"""
