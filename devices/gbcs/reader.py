"""Reading bytes with errors that say where, and the BER lengths that every layer uses."""

from devices.gbcs.errors import CodecError


class Reader:
    """A cursor over `data`, which starts `base` bytes into the message.

    Each `what` completes the sentence "expected ...".
    """

    __slots__ = ("base", "data", "position")

    def __init__(self, data: bytes, base: int = 0) -> None:
        self.data = data
        self.base = base
        self.position = 0

    @property
    def offset(self) -> int:
        return self.base + self.position

    @property
    def remaining(self) -> int:
        return len(self.data) - self.position

    def error(self, expected: str, found: str | None = None, back: int = 0) -> CodecError:
        """An error to raise, pointing `back` bytes before the cursor."""
        return CodecError(expected, self.offset - back, found)

    def take(self, count: int, what: str) -> bytes:
        start = self.position
        end = start + count
        if not start <= end <= len(self.data):
            raise self.error(f"{what} ({count} bytes)", f"only {self.remaining}")
        self.position = end
        return self.data[start:end]

    def byte(self, what: str) -> int:
        try:
            value = self.data[self.position]
        except IndexError:
            raise self.error(what, "the end") from None
        self.position += 1
        return value

    def uint(self, size: int, what: str) -> int:
        """Most significant byte first."""
        return int.from_bytes(self.take(size, what))

    def length(self, what: str) -> int:
        try:
            first = self.data[self.position]
        except IndexError:
            raise self.error(f"the length of {what}", "the end") from None
        self.position += 1
        if first < 0x80:
            return first
        if not 0x81 <= first <= 0x84:
            raise self.error(f"the length of {what}", f"{first:02X}", back=1)
        return self.uint(first & 0x7F, f"the length of {what}")

    def prefixed(self, what: str) -> bytes:
        """A length, then that many bytes."""
        return self.take(self.length(what), what)

    def sub(self, count: int, what: str) -> "Reader":
        """A reader of the next `count` bytes."""
        base = self.base + self.position
        return Reader(self.take(count, what), base)

    def peek(self, count: int = 1) -> bytes:
        return self.data[self.position : self.position + count]

    def rest(self) -> bytes:
        start, self.position = self.position, len(self.data)
        return self.data[start:]

    def expect(self, literal: bytes, what: str) -> None:
        if not self.data.startswith(literal, self.position):
            found = self.peek(len(literal)).hex().upper() or "the end"
            raise self.error(f"{what} ({literal.hex().upper()})", found)
        self.position += len(literal)

    def finish(self, what: str) -> None:
        if self.position != len(self.data):
            raise self.error(f"the end of {what}", f"{self.remaining} more bytes")


def encode_length(length: int) -> bytes:
    if length < 0x80:
        return bytes([length])
    size = (length.bit_length() + 7) // 8
    return bytes([0x80 | size]) + length.to_bytes(size)


def prefixed(data: bytes) -> bytes:
    return encode_length(len(data)) + data
