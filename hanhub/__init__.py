"""hanhub's stable Python API: see docs/api.md. Names that start with _ are internal.

pytest imports this package at every start, so the codec is imported only when it is called.
"""

from hanhub._errors import Error
from hanhub._home import Home
from hanhub._messages import build, decode

__all__ = ["Error", "Home", "build", "decode"]
