"""The WAN port: GBCS messages over TCP, one to a line, framed as the DCC's GFI tool does."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator
from typing import NamedTuple

from devices.basics.clock import Clock
from devices.basics.errors import CannotListen, HanhubError
from devices.basics.ids import Eui
from devices.core.store import Store
from devices.gbcs.blocks import Route, is_block, route_of
from devices.gbcs.envelope import Kind
from devices.gbcs.errors import CodecError
from devices.gbcs.gfi import MAX_LINE, format_line, parse_line
from gateway.wan.wan import Wan

_LOG = logging.getLogger(__name__)

MAX_CONNECTIONS = 16
MAX_LINES_A_SECOND = 500
MAX_HELD = 500
"""Messages kept for the next client while none is connected."""
MAX_UNREAD_BYTES = 4 * 1024 * 1024
_REMEMBERED_COMMANDS = 1000
_LINGERING_STEPS, _LINGERING_STEP_S = 100, 0.1


class Exchange(NamedTuple):
    """What a command and its response have in common."""

    party: Eui
    device: Eui
    counter: int


class WanPort:
    def __init__(self, wan: Wan, store: Store, clock: Clock) -> None:
        self.port = 0
        self._wan, self._store, self._clock = wan, store, clock
        self._clients: dict[asyncio.StreamWriter, asyncio.Task[None]] = {}
        self._askers: dict[Exchange, asyncio.StreamWriter] = {}
        # Stored, because the gas meter may answer long after its asker or the hub has gone.
        self._asked = store.log("asked", Exchange, _REMEMBERED_COMMANDS)
        self._held = store.log("held", bytes, MAX_HELD)

    @contextlib.asynccontextmanager
    async def listening(self, host: str, port: int) -> AsyncIterator[None]:
        try:
            server = await asyncio.start_server(self._accept, host, port, limit=MAX_LINE)
        except OSError as error:
            raise CannotListen(host, port, "--wan-port", error) from error
        self.port = server.sockets[0].getsockname()[1]
        try:
            with self._wan.received.connected(self._pass_on):
                yield
        finally:
            server.close()
            for task in self._clients.values():
                task.cancel()
            await asyncio.gather(*self._clients.values(), return_exceptions=True)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._clients) >= MAX_CONNECTIONS:
            writer.close()
            return
        self._clients[writer] = asyncio.create_task(self._serve(reader, writer))
        for entry in self._held.read():
            _write(writer, entry.value)
        self._held.clear()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            async for line in _lines(reader):
                self._take(line, writer)
                await asyncio.sleep(1 / MAX_LINES_A_SECOND)
            # A client such as nc closes its half once it has written, and still reads.
            await self._until_answered(writer)
        except ConnectionError:
            pass
        finally:
            del self._clients[writer]
            writer.close()

    async def _until_answered(self, writer: asyncio.StreamWriter) -> None:
        for _ in range(_LINGERING_STEPS):
            if writer.is_closing() or writer not in self._askers.values():
                return
            await asyncio.sleep(_LINGERING_STEP_S)

    def _take(self, line: bytes, writer: asyncio.StreamWriter) -> None:
        try:
            data = parse_line(line)
            route = route_of(data)
            exchange = Exchange(route.originator, route.target, route.counter)
            self._askers[exchange] = writer
            if len(self._askers) > _REMEMBERED_COMMANDS:
                del self._askers[next(iter(self._askers))]
            with self._store.transaction():
                self._asked.append(self._clock.now(), exchange)
            self._wan.send(data)
        except HanhubError as error:
            _LOG.warning("a line on the WAN port was dropped: %s", error)

    def _pass_on(self, data: bytes) -> None:
        try:
            recipients = self._recipients(route_of(data), is_block(data))
        except CodecError:
            return
        if recipients is None:
            return
        for writer in recipients:
            _write(writer, data)
        if not recipients:
            self._held.append(self._clock.now(), data)

    def _recipients(self, route: Route, more_to_come: bool) -> list[asyncio.StreamWriter] | None:
        """None if it answers a command that did not come through this port."""
        connected = [writer for writer in self._clients if not writer.is_closing()]
        if route.kind is not Kind.RESPONSE:
            return connected
        exchange = Exchange(route.target, route.originator, route.counter)
        asker = self._askers.get(exchange) if more_to_come else self._askers.pop(exchange, None)
        if asker in connected:
            return [asker]
        if asker or any(entry.value == exchange for entry in self._asked.read()):
            return connected
        return None


def _write(writer: asyncio.StreamWriter, data: bytes) -> None:
    if writer.transport.get_write_buffer_size() > MAX_UNREAD_BYTES:
        _LOG.warning("a client of the WAN port stopped reading, and was disconnected")
        writer.transport.abort()
    else:
        writer.write(format_line(data))


async def _lines(reader: asyncio.StreamReader) -> AsyncIterator[bytes]:
    """The lines that have something on them. One that is too long is skipped."""
    skipping = False
    while not reader.at_eof():
        try:
            line = await reader.readuntil(b"\n")
        except asyncio.IncompleteReadError as error:
            line = error.partial
        except asyncio.LimitOverrunError as error:
            await reader.readexactly(error.consumed)
            skipping = True
            continue
        if skipping:
            _LOG.warning("a line on the WAN port was dropped: it is over %d bytes", MAX_LINE)
        elif line.strip():
            yield line.strip()
        skipping = False
