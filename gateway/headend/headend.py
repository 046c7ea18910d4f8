"""Sends commands as the supplier, the network operator or the broker, and reads what comes back."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Protocol

from msgspec import Struct

from devices.basics.clock import Clock
from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.basics.signal import Signal
from devices.core.store import Store
from devices.gbcs.alerts import alert_name
from devices.gbcs.blocks import BlockTransfer
from devices.gbcs.catalogue import by_code
from devices.gbcs.envelope import Kind, Message
from devices.gbcs.outcome import failure
from devices.gbcs.trust import usual_role
from devices.gbcs.use_case import Fields, Role, UseCase
from gateway.headend.counters import LAST_COUNTER, is_for_top_up
from gateway.headend.enrolment import Enrolment
from gateway.headend.inventory import Inventory
from gateway.headend.pki import Pki
from gateway.headend.products import Products
from gateway.headend.protect import build_command, note_command, open_message
from gateway.headend.registration import Registration

_LOG = logging.getLogger(__name__)

USUAL_WAIT_S = 20.0
MAX_NOTICES = 1000
_BLOCK_SILENCE_S = 5
_MOST_TRANSFERS = 128
_REPEATS_WITHIN = 64
_REMEMBERED_COUNTERS = 1000
_SERIES_RANGE = 2**62


class Channel(Protocol):
    """The way to a hub."""

    received: Signal[[bytes]]

    def send(self, data: bytes) -> None: ...


class NoResponse(HanhubError):
    def __init__(self, device: Eui, use_case: UseCase, queued: bool) -> None:
        super().__init__(
            f"{use_case.code} is queued until the gas meter wakes, within half an hour"
            if queued
            else f"{device} did not answer {use_case.code}: check that it is on and joined, "
            "and look in its Security Log"
        )
        self.queued = queued


class HeldUp(NoResponse):
    def __init__(self, device: Eui, use_case: UseCase) -> None:
        super().__init__(device, use_case, queued=False)
        self.args = (
            f"the hub of {device} is not on the WAN: {use_case.code} is queued for it, "
            "and its answer will be in `hanhub log alerts`",
        )


@dataclass(frozen=True, slots=True)
class Reply:
    """A response or an alert, verified and decrypted."""

    message: Message
    use_case: UseCase
    fields: Fields

    @property
    def failure(self) -> str | None:
        return failure(self.fields)

    @property
    def succeeded(self) -> bool:
        return self.failure is None

    def require_success(self) -> "Reply":
        if not self.succeeded:
            device, title = self.message.originator, self.use_case.title
            raise HanhubError(
                f"{device} could not do {self.use_case.code}, {title} ({self.failure})"
            )
        return self


class Notice(Struct):
    """An alert, or a response that came after its sender had stopped waiting."""

    device: Eui
    use_case: str
    text: str
    code: int | None = None
    counter: int | None = None


class Headend:
    def __init__(self, pki: Pki, channel: Channel, store: Store, clock: Clock) -> None:
        self.pki, self.store, self.clock = pki, store, clock
        self.inventory = Inventory(store, clock)
        self.registration = Registration(store, self.inventory, pki)
        self.products = Products(store, self.inventory)
        self.enrolment = Enrolment(store, self.inventory, self.products, pki)
        self.carry_firmware: Callable[[Eui, bytes], Awaitable[None]] | None = None
        """Takes an image to the hub of a device. It does not travel as GBCS."""
        self.is_held_up: Callable[[Eui], bool] = lambda device: False
        """Whether a WAN that queues has yet to pass its commands to a device's hub."""
        self.alerts = store.log("alerts", Notice, MAX_NOTICES)
        self.heard: Signal[[Reply]] = Signal()
        self._channel = channel
        # One counter for all parties, since the broker's key protects all their commands.
        self._counter = store.document("counter", int, int)
        self._blocks = BlockTransfer(_MOST_TRANSFERS)
        self._silence: asyncio.TimerHandle | None = None
        self._awaited: dict[tuple[Eui, int], asyncio.Future[Reply]] = {}
        channel.received.connect(self._receive)

    def next_counter(self) -> int:
        with self.store.transaction():
            self._counter.value += 2 if is_for_top_up(self._counter.value + 1) else 1
            if self._counter.value > LAST_COUNTER:
                raise HanhubError("the head-end has used its last counter: start a new --state")
        return self._counter.value

    def spend(self, originator: Eui, target: Eui, counter: int) -> bool:
        """False if it was spent before: one counter must never protect two messages."""
        spent = self.store.series(f"spent/{originator}/{target}", bool, _REMEMBERED_COUNTERS)
        key = counter % _SERIES_RANGE
        is_new = not spent.read(key, key + 1)
        if is_new:
            spent.append(key, True)
        return is_new

    def follow_counter(self, counter: int) -> None:
        """Somebody else has used our keys, and our next command must come after theirs."""
        if counter > self._counter.value and not is_for_top_up(counter):
            with self.store.transaction():
                self._counter.value = counter

    def transmit(self, command: bytes) -> None:
        note_command(self.pki, command)
        for part in self._blocks.send(command):
            self._channel.send(part)

    async def send(
        self,
        device: Eui,
        use_case: str | UseCase,
        fields: Fields | None = None,
        role: Role | None = None,
        wait: float = USUAL_WAIT_S,
        counter: int | None = None,
    ) -> Reply:
        """By default from the first role that may send it. `wait` is in real seconds."""
        use_case = by_code(use_case) if isinstance(use_case, str) else use_case
        kind = self.inventory.type_of(device)
        role = usual_role(use_case, kind) if role is None else role
        counter = self.next_counter() if counter is None else counter
        command = build_command(self.pki, device, use_case, fields or {}, role, counter)
        self.spend(self.pki.holder(device, role), device, counter)
        answer = self._awaited[device, counter] = asyncio.Future[Reply]()
        try:
            self.transmit(command)
            return await asyncio.wait_for(answer, wait)
        except TimeoutError:
            if self.is_held_up(device):
                raise HeldUp(device, use_case) from None
            raise NoResponse(device, use_case, queued=kind is DeviceType.GSME) from None
        finally:
            self._awaited.pop((device, counter), None)

    async def next_from(self, device: Eui) -> None:
        """Return when that device next sends a response or an alert."""
        spoke = asyncio.Event()

        def listen(reply: Reply) -> None:
            if reply.message.originator == device:
                spoke.set()

        with self.heard.connected(listen):
            await spoke.wait()

    def accept(self, message: bytes) -> None:
        """Take a whole response or alert, or raise if it is not authentic."""
        self._accept(Reply(*open_message(self.pki, message)))

    def _receive(self, data: bytes) -> None:
        try:
            whole, requests = self._blocks.receive(data)
            self._ask_for_blocks(requests)
            if whole:
                self.accept(whole)
        except HanhubError as error:
            _LOG.warning("the head-end dropped a message: %s", error)

    def _ask_for_blocks(self, requests: list[bytes]) -> None:
        if self._silence:
            self._silence.cancel()
        if self._blocks.busy:
            self._silence = asyncio.get_running_loop().call_later(_BLOCK_SILENCE_S, self._nudge)
        for request in requests:
            self._channel.send(request)

    def _nudge(self) -> None:
        try:
            self._ask_for_blocks(self._blocks.nudge())
        except HanhubError as error:
            _LOG.warning("the head-end could not ask for lost blocks: %s", error)

    def _accept(self, reply: Reply) -> None:
        message, use_case = reply.message, reply.use_case
        awaited = None
        if message.kind is Kind.RESPONSE:
            awaited = self._awaited.get((message.originator, message.counter))
            self.follow_counter(message.counter)
        self.enrolment.learn(message.originator, use_case.code, reply.fields)
        if awaited and not awaited.done():
            awaited.set_result(reply)
        else:
            code = reply.fields.get("alert_code") if message.kind is Kind.ALERT else None
            text = alert_name(code) if code else f"{use_case.title}: {reply.failure or 'done'}"
            notice = Notice(message.originator, use_case.code, text, code, message.counter)
            # After a crash, a hub sends again whatever it had not yet struck from its uplink.
            recent = self.alerts.read(limit=_REPEATS_WITHIN, newest_first=True)
            if all(entry.value != notice for entry in recent):
                self.alerts.append(self.clock.now(), notice)
                self.store.commit_batch()
        self.heard.emit(reply)
