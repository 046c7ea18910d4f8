"""What a client writes to the WAN port, and the same lines as `hanhub decode` reads them."""

import asyncio
import base64
import contextlib
import io
from collections.abc import Iterator

from devices.basics.ids import Eui
from devices.gbcs.blocks import Block, build_block, route_of
from devices.gbcs.envelope import Kind, Message, build
from devices.gbcs.errors import CodecError
from devices.gbcs.gfi import format_line, parse_line
from gateway.cli.decode_input import read_file, read_stream
from gateway.wan.port import _lines

_PARTY = Eui("02-00-00-00-00-00-00-01")
_LOOP = asyncio.new_event_loop()
# Far under the port's own, so that short inputs reach the skipping of long lines.
_LONGEST_LINE = 400


def seeds() -> Iterator[bytes]:
    for kind in Kind:
        message = build(Message(kind, 1, _PARTY, _PARTY, 0x27, b"\xd9\x20", mac=bytes(12)))
        line, text = format_line(message), base64.b64encode(message)
        block = format_line(build_block(Block(route_of(message), 1, message, last=True)))
        yield from (line, line.lower() + block, b" " * _LONGEST_LINE + line * 2, message, text)
        yield from (message.hex(" ").encode("utf-16"), b"<GBCSPayload>%b</GBCSPayload>" % text)


def parse(data: bytes) -> None:
    _LOOP.run_until_complete(_serve(data))
    list(map(list, read_stream(io.BufferedReader(io.BytesIO(data)))))
    list(read_file(io.BufferedReader(io.BytesIO(data))))


async def _serve(data: bytes) -> None:
    reader = asyncio.StreamReader(_LONGEST_LINE)
    reader.feed_data(data)
    reader.feed_eof()
    async for line in _lines(reader):
        with contextlib.suppress(CodecError):
            message = parse_line(line)
            assert parse_line(format_line(message)) == message
            route_of(message)
