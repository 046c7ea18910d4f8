"""General Block Transfer, which carries a message too long for the HAN. There is no I/O here.

The sender streams a window of blocks. The receiver then names the first gap, or asks for the next
window, and says nothing once it has them all. Blocks are not protected; the whole message is.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from devices.basics.ids import Eui, eui_bytes
from devices.gbcs.envelope import MAX_MESSAGE, Kind, parse, read_addressing
from devices.gbcs.errors import CodecError
from devices.gbcs.reader import Reader, prefixed

MAX_WHOLE = 1200
BLOCK_SIZE = 1149
WINDOW = 63
MAX_BLOCKS = -(-MAX_MESSAGE // BLOCK_SIZE)
MAX_TRANSFERS = 8
"""In each direction. One more displaces the oldest."""
MAX_NUDGES = 5

_ROUTING = b"\xdd\x09"
_SECURITY_HEADER = bytes.fromhex("0100000000")
_TAG = b"\xe0"
_LAST, _STREAMING = 0x80, 0x40

T = TypeVar("T")


class Route(NamedTuple):
    kind: Kind
    originator: Eui
    target: Eui
    counter: int
    message_code: int

    def back(self) -> "Route":
        kind = Kind.RESPONSE if self.kind is Kind.COMMAND else Kind.COMMAND
        return Route(kind, self.target, self.originator, self.counter, self.message_code)


class Block(NamedTuple):
    """With no data, it asks for `window` blocks after the one that it acknowledges."""

    route: Route
    number: int
    data: bytes = b""
    last: bool = False
    streaming: bool = False
    window: int = WINDOW
    acknowledged: int = 0


class Received(NamedTuple):
    message: bytes | None
    replies: list[bytes]


def is_block(data: bytes) -> bool:
    return data.startswith(_ROUTING)


def route_of(data: bytes) -> Route:
    """Where a block or a whole message is going."""
    if is_block(data):
        return parse_block(data).route
    m = parse(data)
    return Route(m.kind, m.originator, m.target, m.counter, m.message_code)


def build_block(block: Block) -> bytes:
    route = block.route
    control = block.last * _LAST | block.streaming * _STREAMING | block.window
    numbers = block.number.to_bytes(2) + block.acknowledged.to_bytes(2)
    body = _SECURITY_HEADER + _TAG + bytes([control]) + numbers + prefixed(block.data)
    ids = eui_bytes(route.originator), eui_bytes(route.target)
    parts = (*ids, b"", route.message_code.to_bytes(2), b"", body)
    head = _ROUTING + bytes([route.kind]) + route.counter.to_bytes(8)
    return head + b"".join(map(prefixed, parts))


def parse_block(data: bytes) -> Block:
    reader = Reader(data)
    reader.expect(_ROUTING, "a routing header")
    kind, counter, originator, target = read_addressing(reader)
    reader.expect(b"\x00\x02", "no date-time, and the length of the message code")
    route = Route(kind, originator, target, counter, reader.uint(2, "the message code"))
    reader.expect(b"\x00", "no key information")
    body = reader.sub(reader.length("the block"), "the block")
    reader.finish("the block")
    body.take(len(_SECURITY_HEADER), "the security header")
    body.expect(_TAG, "a block")
    control = body.byte("the block control")
    number = body.uint(2, "the block number")
    acknowledged = body.uint(2, "the acknowledged block number")
    content = body.prefixed("the block data")
    if len(content) > BLOCK_SIZE:
        raise body.error(f"at most {BLOCK_SIZE} bytes of data", str(len(content)), len(content))
    body.finish("the block")
    last, streaming = bool(control & _LAST), bool(control & _STREAMING)
    return Block(route, number, content, last, streaming, control & WINDOW, acknowledged)


@dataclass
class _Arriving:
    blocks: dict[int, bytes] = field(default_factory=dict)
    total: int | None = None
    requests: int = 0
    nudges: int = 0

    def first_missing(self) -> int:
        return next(n for n in range(1, MAX_BLOCKS + 2) if n not in self.blocks)

    def request(self, route: Route) -> bytes:
        first = self.first_missing()
        gap = min((n - first for n in self.blocks if n > first), default=WINDOW)
        self.requests = self.requests % 0xFFFF + 1
        window = min(gap, WINDOW)
        return build_block(
            Block(route.back(), self.requests, last=True, window=window, acknowledged=first - 1)
        )


class BlockTransfer:
    """One party's transfers, in both directions."""

    def __init__(self, most: int = MAX_TRANSFERS) -> None:
        """Past `most` at once in one direction, the oldest is dropped."""
        self._most = most
        self._sent: dict[Route, tuple[Route, bytes]] = {}
        self._arriving: dict[Route, _Arriving] = {}
        self._finished: dict[Route, None] = {}

    @property
    def busy(self) -> bool:
        """Whether part of a message is awaited."""
        return bool(self._arriving)

    def send(self, message: bytes) -> list[bytes]:
        """What to send now: the message itself if it is short enough."""
        if len(message) <= MAX_WHOLE:
            return [message]
        route = route_of(message)
        self._remember(self._sent, route.back(), (route, message))
        return _window(route, message, 1, WINDOW)

    def receive(self, data: bytes) -> Received:
        """Anything but a block passes straight through. A broken block raises CodecError."""
        if not is_block(data):
            return Received(data, [])
        block = parse_block(data)
        if block.data:
            return self._collect(block)
        if sent := self._sent.get(block.route):
            return Received(None, _window(*sent, block.acknowledged + 1, block.window))
        return Received(None, [])

    def nudge(self) -> list[bytes]:
        """Call after a silence: asks again for what is missing, and in the end gives up."""
        for arriving in self._arriving.values():
            arriving.nudges += 1
        self._arriving = {r: a for r, a in self._arriving.items() if a.nudges <= MAX_NUDGES}
        return [arriving.request(route) for route, arriving in self._arriving.items()]

    def _collect(self, block: Block) -> Received:
        route = block.route
        if not 1 <= block.number <= MAX_BLOCKS:
            raise CodecError(f"a block number from 1 to {MAX_BLOCKS}", found=str(block.number))
        if route not in self._arriving:
            if route in self._finished and block.number != 1:
                return Received(None, [])
            self._remember(self._arriving, route, _Arriving())
        arriving = self._arriving[route]
        if block.number not in arriving.blocks:
            arriving.nudges = 0
        arriving.blocks[block.number] = block.data
        if block.last:
            arriving.total = block.number
        if arriving.total and arriving.first_missing() > arriving.total:
            del self._arriving[route]
            self._remember(self._finished, route, None)
            return Received(b"".join(arriving.blocks[n + 1] for n in range(arriving.total)), [])
        return Received(None, [] if block.streaming else [arriving.request(route)])

    def _remember(self, table: dict[Route, T], route: Route, value: T) -> None:
        table[route] = value
        if len(table) > self._most:
            del table[next(iter(table))]


def _window(route: Route, message: bytes, first: int, count: int) -> list[bytes]:
    total = -(-len(message) // BLOCK_SIZE)
    final = min(first + count - 1, total)
    return [
        build_block(
            Block(route, n, message[(n - 1) * BLOCK_SIZE : n * BLOCK_SIZE], n == total, n < final)
        )
        for n in range(first, final + 1)
    ]
