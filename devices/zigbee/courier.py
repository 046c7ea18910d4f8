"""Carries a node's messages to its link, and brings answers to those who wait for them."""

import asyncio
import contextlib
import logging
from collections import deque
from collections.abc import Coroutine, Hashable, Iterator
from typing import Any

from devices.basics.ids import Eui
from devices.basics.signal import Signal
from devices.zigbee.link import ApsMessage, Link, LinkError

_LOG = logging.getLogger(__name__)

ANSWER_TIMEOUT_S = 10.0
MOST_QUEUED = 256
"""Messages that may wait in one lane, or to be read by one request. Any more are dropped."""
_SEQUENCES = 128

_Lane = tuple[Eui, bool]
"""A peer, and whether the messages are encrypted.

What is encrypted may have to wait for a new key to be confirmed, and the confirmation, which is
not encrypted, must not be stuck behind it.
"""


class Courier:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.looped: Signal[[ApsMessage]] = Signal()
        """What the node has sent to its own address."""
        self._queues: dict[_Lane, deque[ApsMessage]] = {}
        self._waiting: dict[tuple[Hashable, int], asyncio.Queue[Any]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._count = 0

    async def send(self, message: ApsMessage) -> None:
        """Return once it is delivered, or raise LinkError."""
        if message.peer == self.link.address:
            await asyncio.sleep(0)
            self.looped.emit(message)
        else:
            await self.link.send(message)

    def post(self, message: ApsMessage) -> None:
        """Send in the background, after whatever has been posted in the same lane."""
        lane = message.peer, message.encrypted
        if lane not in self._queues:
            self.spawn(self._drain(lane))
            self._queues[lane] = deque()
        if len(queue := self._queues[lane]) < MOST_QUEUED:
            queue.append(message)

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Run it until it ends or the node stops."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._reap)
        return task

    def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._queues = {}

    def next_sequence(self, high: bool = False) -> int:
        """Servers number from the upper half, so that news is never taken for an answer."""
        self._count += 1
        return self._count % _SEQUENCES + _SEQUENCES * high

    @contextlib.contextmanager
    def expecting(
        self, conversation: Hashable, high: bool = False
    ) -> Iterator[tuple[int, asyncio.Queue[Any]]]:
        """A sequence number that is free in a conversation, and the answers that quote it."""
        for _ in range(_SEQUENCES):
            key = conversation, self.next_sequence(high)
            if key not in self._waiting:
                break
        else:
            raise LinkError(f"{_SEQUENCES} requests are already waiting for this device")
        answers = self._waiting[key] = asyncio.Queue()
        try:
            yield key[1], answers
        finally:
            del self._waiting[key]

    def hand_over(self, conversation: Hashable, sequence: int, answer: object) -> bool:
        """Whether anyone was waiting for it."""
        answers = self._waiting.get((conversation, sequence))
        if answers is not None and answers.qsize() < MOST_QUEUED:
            answers.put_nowait(answer)
        return answers is not None

    async def _drain(self, lane: _Lane) -> None:
        queues = self._queues
        try:
            while queues.get(lane):
                await self.send(queues[lane].popleft())
        except LinkError as error:
            # The rest would each wait as long to fail, and be stale if they did not.
            _LOG.debug("dropped what was queued for %s: %s", lane[0], error)
        finally:
            queues.pop(lane, None)

    def _reap(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (error := task.exception()):
            _LOG.error("a task of the node failed", exc_info=error)


async def next_answer(answers: asyncio.Queue[Any], peer: Eui, timeout: float | None = None) -> Any:
    try:
        async with asyncio.timeout(timeout or ANSWER_TIMEOUT_S):
            return await answers.get()
    except TimeoutError:
        raise LinkError(f"{peer} did not answer: check that it is on and in range") from None
