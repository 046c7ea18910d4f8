"""The browser display: an HTTP API over what the hub's own PPMID has heard, and the page for it.

`server` puts it together. A connection passes the `door`, and a request the `guard`, on its way to
`routes`, `access_routes` or the live `feed`. `figures`, `history` and `insights` make the JSON.
The page is in static/, and starts at js/app.js.

Internal: every name in this package may change. The stable API is the `hanhub` package.
"""

__all__: list[str] = []
