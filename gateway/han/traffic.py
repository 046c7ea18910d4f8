"""The latest frames, kept as bytes. They are explained only when somebody looks."""

import asyncio
import time
from collections import deque
from datetime import UTC, datetime
from typing import Any, NamedTuple

from devices.zigbee.radio.capture import Tap, file_header, file_record
from devices.zigbee.radio.coordinator_link import CoordinatorLink
from devices.zigbee.radio.dissect import Dissector

HELD_FRAMES = 4000

# How far back to look: acknowledgements and polls make no rows, and a message has many blocks.
_FRAMES_TO_A_ROW, _FRAMES_TO_A_MESSAGE = 20, 300
# A viewer rests after so many frames, so that the hub's own work always comes first.
_FRAMES_AT_ONCE, _REST_S = 50, 0.005


class Record(NamedTuple):
    number: int
    at: float
    """Real time, as a sniffer would stamp it."""
    frame: bytes


class Recorder:
    def __init__(self, tap: Tap, link: CoordinatorLink) -> None:
        self.records: deque[Record] = deque(maxlen=HELD_FRAMES)
        self.latest = 0
        self._tap = tap
        self._link = link
        self._arrived = asyncio.Event()
        tap.heard.connect(self._record)

    def viewer(self, chatter: bool) -> "Viewer":
        link = self._link
        addresses = {short: device for device, short in link.short_addresses.items()}
        dissector = Dissector(self._tap, addresses | {link.short_address: link.address})
        return Viewer(self, dissector, chatter)

    async def after(self, number: int) -> Record:
        """The next frame, or the oldest still held."""
        while self.latest <= number:
            self._arrived.clear()
            await self._arrived.wait()
        return self.records[-min(self.latest - number, len(self.records))]

    def capture_file(self) -> bytes:
        rebuilt = self._tap.rebuilt
        records = (file_record(rebuilt, at, frame) for _, at, frame in self.records)
        return file_header(rebuilt) + b"".join(records)

    def _record(self, frame: bytes) -> None:
        self.latest += 1
        self.records.append(Record(self.latest, time.time(), frame))
        self._arrived.set()


class Viewer:
    """One reader's place in the traffic. It holds nothing up, and a slow one loses the oldest."""

    def __init__(self, recorder: Recorder, dissector: Dissector, chatter: bool) -> None:
        self._recorder = recorder
        self._dissector = dissector
        self._chatter = chatter
        self._seen = recorder.latest

    async def recent(self, limit: int) -> list[dict[str, Any]]:
        rows: deque[dict[str, Any]] = deque(maxlen=limit)
        end = self._seen
        if limit:
            self._seen = max(0, end - limit * _FRAMES_TO_A_ROW - _FRAMES_TO_A_MESSAGE)
        while self._seen < end:
            if row := await self._advance():
                rows.append(row)
        return list(rows)

    async def next(self) -> dict[str, Any]:
        while not (row := await self._advance()):
            pass
        return row

    async def _advance(self) -> dict[str, Any] | None:
        if self._seen % _FRAMES_AT_ONCE == 0:
            await asyncio.sleep(_REST_S)
        self._seen, at, frame = await self._recorder.after(self._seen)
        found = self._dissector.dissect(frame)
        if found.is_chatter and not self._chatter:
            return None
        stamp = datetime.fromtimestamp(at, UTC).isoformat(timespec="milliseconds")
        return {
            "number": self._seen,
            "time": stamp.replace("+00:00", "Z"),
            "source": found.source,
            "destination": found.destination,
            "summary": found.summary,
            "length": len(frame),
            "tree": found.tree,
        }
