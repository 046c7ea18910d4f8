"""The installer's console, a client of the control socket.

`app` is the frame, and `session` what it knows of the hub. `pages` show things, `actions` are the
forms that change them, and both are made of `widgets`.

Internal: every name in this package may change. The stable API is the `hanhub` package.
"""

__all__: list[str] = []
