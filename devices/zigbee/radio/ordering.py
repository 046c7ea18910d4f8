"""Sends to one peer go one at a time, so that they arrive in order and blocks never interleave."""

import asyncio
import contextlib
from collections import defaultdict
from collections.abc import AsyncIterator
from dataclasses import dataclass, field

from devices.basics.ids import Eui
from devices.zigbee.link import LinkError


@dataclass(slots=True)
class _Line:
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    silences: int = 0
    heard: bool = False


class SendOrder:
    def __init__(self) -> None:
        self._lines: defaultdict[Eui, _Line] = defaultdict(_Line)

    def heard(self, peer: Eui) -> None:
        if line := self._lines.get(peer):
            line.heard = True

    @contextlib.asynccontextmanager
    async def turn(self, peer: Eui) -> AsyncIterator[None]:
        """When a silent peer fails one send, those waiting fail too, and no backlog builds up."""
        line = self._lines[peer]
        silences = line.silences
        async with line.lock:
            if line.silences != silences:
                raise unanswered(peer)
            line.heard = False
            try:
                yield
            except LinkError:
                if not line.heard:
                    line.silences += 1
                raise


def unanswered(peer: Eui) -> LinkError:
    return LinkError(f"{peer} did not acknowledge: check that it is on, awake and in range")
