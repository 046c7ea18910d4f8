"""The hanhub command: one module for each group of commands, listed in `main`.

`common`, `groups`, `output` and the `_options` modules are what they share, and `runtime` is what
the commands that keep running start.
"""
