"""While the state cannot be used, the console and the display stay up to say why."""

import asyncio
import contextlib
import logging
import os
import tempfile
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import Any

from devices.basics.errors import first_error
from devices.core.store import Damaged, StoreError, Unwritable
from devices.core.store.connection import open_in
from devices.core.store.faults import RETRY_SECONDS
from gateway.cli.output import say
from gateway.control.api import Api, query
from gateway.control.async_client import AsyncClient
from gateway.control.server import ControlServer
from gateway.control.wire import SOCKET_NAME
from gateway.daemon.health import store_problem
from gateway.daemon.hub import HubSettings
from gateway.daemon.service import Service
from gateway.daemon.state import InUse
from web.standby import standing_by

_LOG = logging.getLogger(__name__)

_ROOM_TO_START = 1024 * 1024


class _StandbyMethods:
    def __init__(self, fault: StoreError) -> None:
        self._fault = fault

    @query
    async def status(self) -> dict[str, Any]:
        return {
            "ready": False,
            "standby": True,
            "problems": [store_problem(self._fault)],
            "radio": {"state": "down", "problem": str(self._fault)},
            "devices": [],
        }


async def with_standby(settings: HubSettings, attempt: Callable[[bool], Awaitable[None]]) -> None:
    """`attempt` is told whether it is the first. Between attempts the state folder is not held."""
    fault: StoreError | None = None
    while True:
        try:
            await attempt(fault is None)
            break
        except* (Damaged, Unwritable) as failure:
            fault = first_error(failure)
        except* InUse:
            # A restore has it for the moment.
            if fault is None:
                raise
        assert fault
        # A start that failed half way will have left some open.
        for connection in open_in(settings.folder):
            connection.close()
        await _stand_by(settings, fault)


async def _stand_by(settings: HubSettings, fault: StoreError) -> None:
    socket, api = settings.folder / SOCKET_NAME, Api(otherwise=str(fault))
    api.mount("", _StandbyMethods(fault))
    async with contextlib.AsyncExitStack() as stack:
        port = await stack.enter_async_context(standing_by(settings.web, store_problem(fault).kind))
        await stack.enter_async_context(ControlServer(api).listening(socket))
        _LOG.error("%s", fault)
        say(f"Standing by, with the display on port {port}. The hub starts once that is mended.")
        service = Service(partial(AsyncClient(socket).call, "status"), settings.web, port)
        stack.callback(asyncio.create_task(service.run()).cancel)
        path = fault.path if isinstance(fault, Damaged) else None
        damaged = _stamp(path)
        await asyncio.sleep(RETRY_SECONDS)
        while not _has_room(settings.folder) or (path and _stamp(path) == damaged):
            await asyncio.sleep(RETRY_SECONDS)


def _stamp(path: Path | None) -> tuple[int, int] | None:
    with contextlib.suppress(OSError):
        return (path.stat().st_ino, path.stat().st_mtime_ns) if path else None
    return None


def _has_room(folder: Path) -> bool:
    """Claimed and not written, to spare the SD card."""
    with contextlib.suppress(OSError), tempfile.TemporaryFile(dir=folder) as trial:
        os.posix_fallocate(trial.fileno(), 0, _ROOM_TO_START)
        return True
    return False
