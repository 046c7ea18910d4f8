"""Serves an Api on a Unix socket that only its owner and the hanhub group can open."""

import asyncio
import contextlib
import inspect
import logging
import pwd
import socket
import struct
from collections.abc import AsyncGenerator, AsyncIterator
from pathlib import Path
from typing import Any

import msgspec

from devices.basics.errors import HanhubError
from devices.basics.signal import Signal
from gateway.control.api import Api
from gateway.control.audit import Deed
from gateway.control.wire import MAX_REQUEST_BYTES, ControlError, socket_address
from gateway.daemon.state import share_with_group

_LOG = logging.getLogger(__name__)

MAX_CONNECTIONS = 64


class _Request(msgspec.Struct):
    method: str
    params: dict[str, Any] = {}


class ControlServer:
    def __init__(self, api: Api) -> None:
        self.acted: Signal[[Deed]] = Signal()
        self._api = api
        self._connections: set[asyncio.Task[Any]] = set()

    @contextlib.asynccontextmanager
    async def listening(self, path: Path) -> AsyncIterator[None]:
        path.unlink(missing_ok=True)
        listener = socket.socket(socket.AF_UNIX)
        with socket_address(path) as address:
            listener.bind(address)
        # Nobody can connect until it listens, so there is no moment with a wider mode.
        share_with_group(path, private=0o600, shared=0o660)
        server = await asyncio.start_unix_server(
            self._serve, sock=listener, limit=MAX_REQUEST_BYTES
        )
        try:
            yield
        finally:
            server.close()
            path.unlink(missing_ok=True)
            for connection in self._connections:
                connection.cancel()
            await asyncio.gather(*self._connections, return_exceptions=True)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.current_task()
        assert task
        self._connections.add(task)
        try:
            if len(self._connections) > MAX_CONNECTIONS:
                raise ControlError(f"{MAX_CONNECTIONS} clients are connected: close some")
            user = _user(writer)
            while line := await _read_line(reader):
                await _write(writer, await self._answer(line, user, reader, writer))
        except ControlError as error:
            writer.write(msgspec.json.encode({"error": str(error)}) + b"\n")
        except (ConnectionError, asyncio.CancelledError):
            pass
        finally:
            self._connections.discard(task)
            writer.close()

    async def _answer(
        self, line: bytes, user: str, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> dict[str, Any]:
        try:
            request = msgspec.json.decode(line, type=_Request)
            method = self._api.find(request.method)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            return {"error": f"the request was not understood: {error}"}
        except ControlError as error:
            return {"error": str(error)}
        try:
            outcome = method.function(**method.bind(request.params))
            if inspect.isasyncgenfunction(method.function):
                outcome = _stream(outcome, reader, writer)
            answer = {"result": msgspec.to_builtins(await outcome)}
        except HanhubError as error:
            answer = {"error": str(error)}
        except Exception as error:
            _LOG.exception("%s failed", method.name)
            answer = {"error": f"{method.name} failed ({type(error).__name__}): see the hub's log"}
        if method.is_action:
            self.acted.emit(Deed(user, method.name, request.params, answer.get("error")))
        return answer


async def _read_line(reader: asyncio.StreamReader) -> bytes:
    try:
        return await reader.readline()
    except ValueError as error:
        raise ControlError(f"a request may be at most {MAX_REQUEST_BYTES} bytes") from error


async def _write(writer: asyncio.StreamWriter, answer: dict[str, Any]) -> None:
    writer.write(msgspec.json.encode(answer) + b"\n")
    await writer.drain()


async def _stream(
    items: AsyncGenerator[Any, None], reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    """Send items until they end or the client goes away."""

    async def send_all() -> None:
        async with contextlib.aclosing(items):
            async for item in items:
                await _write(writer, {"item": item})

    tasks = [asyncio.create_task(send_all()), asyncio.create_task(reader.read(1))]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        outcome, _ = await asyncio.gather(*tasks, return_exceptions=True)
    if isinstance(outcome, Exception) and not isinstance(outcome, ConnectionError):
        raise outcome


def _user(writer: asyncio.StreamWriter) -> str:
    """The kernel vouches for this, so a client cannot claim another name."""
    layout = struct.Struct("iII")
    connection = writer.get_extra_info("socket")
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, layout.size)
    _, uid, _ = layout.unpack(credentials)
    try:
        return pwd.getpwuid(uid).pw_name
    except KeyError:
        return f"uid {uid}"
