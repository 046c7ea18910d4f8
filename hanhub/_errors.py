"""The API's one error, which stands in for every internal one."""

import contextlib
from collections.abc import Iterator


class Error(Exception):
    """Bad input, a missing key or a home that did not answer. Its text names the cause."""

    __module__ = "hanhub"


@contextlib.contextmanager
def translated() -> Iterator[None]:
    from devices.basics.errors import HanhubError

    try:
        yield
    except (HanhubError, OSError) as error:
        raise Error(str(error)) from None


def as_bytes(name: str, value: object) -> bytes:
    if isinstance(value, bytes | bytearray | memoryview):
        return bytes(value)
    mend = ": give hex to bytes.fromhex first" if isinstance(value, str) else ""
    raise Error(f"{name} must be bytes, not {type(value).__name__}{mend}")


def require(kind: type, /, **values: object) -> None:
    for name, value in values.items():
        if not isinstance(value, kind) or isinstance(value, bool):
            raise Error(f"{name} must be {kind.__name__}, not {type(value).__name__}")
