"""One end of the link between a hub and its head-end: in order, and each letter once.

A letter stays on its sender's disk until the far end says that it is on its own, so the broker
between them need keep nothing. Every frame starts from the oldest such letter. There can
therefore be no gap, and one number tells a receiver all that it has had.
"""

import asyncio
import contextlib
import secrets
import time
from collections.abc import Awaitable, Callable
from enum import StrEnum

import msgspec
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from msgspec import Struct

from devices.basics.errors import HanhubError
from devices.basics.signal import Signal
from devices.core.store import Store

MAX_WAITING = 10_000
"""Letters for one far end. Past that the oldest go."""
_FRAME_LETTERS, _FRAME_BYTES = 64, 256 * 1024
_FIRST_RESEND_S, _LONGEST_RESEND_S = 2.0, 60.0
_NONCE = 12


class Kind(StrEnum):
    GBCS = "gbcs"
    FIRMWARE = "firmware"
    """A device's id, then an image for it."""
    REQUEST = "request"
    ANSWER = "answer"
    RECORDS = "records"
    COMPLAINT = "complaint"


class Letter(Struct):
    number: int
    kind: Kind
    body: bytes


class Frame(Struct):
    instance: str
    """Tells apart two state folders that were given the same ticket."""
    taken: int = 0
    """The number of the last letter that its sender has had."""
    letters: list[Letter] = []
    hello: bool = False
    """Its sender has just connected, and may have missed anything."""
    refused: bool = False
    version: int = 1


class BadFrame(HanhubError):
    """It is not from the holder of the link's secret."""


class Seal:
    """Keeps keys and install codes from the broker, and does not rely on its ACL."""

    def __init__(self, secret: bytes) -> None:
        self._cipher = AESGCM(secret)

    def close(self, frame: Frame, topic: str) -> bytes:
        nonce = secrets.token_bytes(_NONCE)
        return nonce + self._cipher.encrypt(nonce, msgspec.msgpack.encode(frame), topic.encode())

    def open(self, data: bytes, topic: str) -> Frame:
        try:
            plain = self._cipher.decrypt(data[:_NONCE], data[_NONCE:], topic.encode())
            return msgspec.msgpack.decode(plain, type=Frame)
        except (InvalidTag, ValueError, RecursionError):
            raise BadFrame(f"a message on {topic} was not sealed with that hub's ticket") from None


class _Numbers(Struct):
    posted: int = 0
    taken: int = 0
    instance: str = ""


class Link:
    def __init__(self, store: Store, deliver: Callable[[Letter], None], instance: str = "") -> None:
        """`deliver` runs in the transaction that records the letter as taken.

        A hub gives its `instance`. A head-end keeps the first that it hears.
        """
        self.outbox = store.log("outbox", Letter, MAX_WAITING)
        self.acknowledged: Signal[[]] = Signal()
        self.heard_at: int | None = None
        self.repeats = 0
        """Letters that came again and were dropped, since the start."""
        self._store, self._deliver = store, deliver
        self._numbers = store.document("numbers", _Numbers, lambda: _Numbers(instance=instance))
        self._in_flight: list[tuple[int, int]] = []
        """The row and the number of each letter in the last frame."""
        self._wake = asyncio.Event()
        self._owes_answer = False
        self._patience = _FIRST_RESEND_S

    def post(self, kind: Kind, body: bytes) -> int:
        """It is written with the store's next commit, and not sent before that."""
        numbers = self._numbers.value
        # Never below the time, so that a state put back from a copy does not repeat a number.
        numbers.posted = max(numbers.posted + 1, time.time_ns() // 1000)
        self.outbox.append(0, Letter(numbers.posted, kind, body))
        self._wake.set()
        return numbers.posted

    def holds(self, number: int) -> bool:
        oldest = self.outbox.first()
        return oldest is not None and oldest.value.number <= number

    def admits(self, frame: Frame) -> bool:
        return not frame.instance or self._numbers.value.instance in ("", frame.instance)

    def take(self, frame: Frame) -> None:
        self.heard_at = int(time.time())
        self._numbers.value.instance = self._numbers.value.instance or frame.instance
        fresh = [each for each in frame.letters if each.number > self._numbers.value.taken]
        self.repeats += len(frame.letters) - len(fresh)
        if fresh:
            with self._store.transaction():
                for letter in fresh:
                    self._numbers.value.taken = letter.number
                    self._deliver(letter)
        # If a crash undoes this, the letters only go again.
        done = [row for row, number in self._in_flight if number <= frame.taken]
        for row in done:
            self.outbox.remove(row)
        self._numbers.value.posted = max(self._numbers.value.posted, frame.taken)
        if done or frame.hello:
            self._in_flight, self._patience = [], _FIRST_RESEND_S
            self.acknowledged.emit()
        self._owes_answer |= bool(frame.letters) or frame.hello
        self._wake.set()

    async def speak(self, send: Callable[[Frame], Awaitable[None]]) -> None:
        """For as long as one connection to the broker lasts."""
        loop, hello, resend_at = asyncio.get_running_loop(), True, 0.0
        self._in_flight, self._patience = [], _FIRST_RESEND_S
        while True:
            self._wake.clear()
            is_overdue = bool(self._in_flight) and loop.time() >= resend_at
            letters = self._oldest() if is_overdue or not self._in_flight else []
            if letters:
                if is_overdue:
                    self._patience = min(2 * self._patience, _LONGEST_RESEND_S)
                resend_at = loop.time() + self._patience
            if letters or hello or self._owes_answer:
                numbers = self._numbers.value
                frame = Frame(numbers.instance, numbers.taken, letters, hello)
                hello = self._owes_answer = False
                await send(frame)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout_at(resend_at if self._in_flight else None):
                    await self._wake.wait()

    def _oldest(self) -> list[Letter]:
        entries, size = [], 0
        for entry in self.outbox.read(limit=_FRAME_LETTERS):
            if size < _FRAME_BYTES:
                entries.append(entry)
                size += len(entry.value.body)
        if entries:
            self._store.commit()
        self._in_flight = [(entry.id, entry.value.number) for entry in entries]
        return [entry.value for entry in entries]
