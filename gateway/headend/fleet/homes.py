"""Answers each hub's requests about its own home, and keeps it told of that home's records."""

import asyncio
import contextlib
import logging

import msgspec

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui, parse_eui
from devices.basics.tasks import Jobs
from devices.basics.text import printable
from devices.gbcs.trust import AGREEMENT, SIGNING
from gateway.headend.desk import Desk, Enrol, Make, Request
from gateway.headend.fleet.letters import Answered, Asked, HomeRecords
from gateway.headend.fleet.switchboard import Switchboard
from gateway.headend.headend import Headend, Notice
from gateway.headend.inventory import RETIRED
from gateway.wan.link import Kind, Letter

_LOG = logging.getLogger(__name__)

MAX_MADE = 200
"""Emulated devices for one hub, whose keys the head-end must keep."""
MAX_REQUESTS = 32
"""Unanswered, for one hub."""
_GATHER_S, _LOOK_AGAIN_S = 0.2, 3
_LONGEST_COMPLAINT = 300


class Homes:
    def __init__(self, switchboard: Switchboard, headend: Headend, desk: Desk) -> None:
        self._switchboard, self._headend = switchboard, headend
        self._inventory, self._desk = headend.inventory, desk
        self._store = headend.store.section("homes")
        self._requests = self._store.queue("requests", tuple[Eui, bytes])
        """A request stays here until it is answered, and so outlasts a restart."""
        self._makers = self._store.document("makers", dict[Eui, Eui], dict)
        """For each device whose keys were made here, the hub that asked."""
        self._answering: Jobs[int] = Jobs()
        self._told: dict[Eui, bytes] = {}
        self._due = asyncio.Event()
        switchboard.arrived.connect(self._take)
        self._inventory.changed.connect(self._due.set)

    async def run(self) -> None:
        try:
            while True:
                self._due.clear()
                for row, _, (hub, body) in self._requests.read():
                    self._answering.start(row, self._answer(row, hub, body))
                with self._store.transaction():
                    for hub in self._switchboard.links:
                        self._tell(hub)
                # The installer's problems change with no signal, but only while it has work.
                is_busy = any(record.to_commission for record in self._inventory.records())
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_LOOK_AGAIN_S if is_busy else None):
                        await self._due.wait()
                await asyncio.sleep(_GATHER_S)
        finally:
            self._told.clear()
            await self._answering.stop_all()

    def remove(self, hub: Eui) -> None:
        """Forget a hub and its home, so that their ids may be used again."""
        self._switchboard.link(hub)
        made = [device for device in self._makers.value if self._goes_with(hub, device)]
        for device in made:
            self._headend.pki.forget(device)
        with self._store.transaction():
            for record in self._inventory.records(hub):
                self._inventory.remove(record.id)
            for device in made:
                del self._makers.value[device]
            self._switchboard.withdraw(hub)

    def _owner(self, device: Eui) -> Eui | None:
        """The hub that it is behind, or else the one that made it, while that is in service."""
        record = self._inventory.get_if_known(device)
        if record and record.hub:
            return record.hub
        maker = self._makers.value.get(device)
        return maker if maker and self._is_in_service(maker) else None

    def _is_in_service(self, hub: Eui) -> bool:
        record = self._inventory.get_if_known(hub)
        return hub in self._switchboard.links and not (record and record.status in RETIRED)

    def _goes_with(self, hub: Eui, device: Eui) -> bool:
        """Whether removing a hub leaves nobody with a claim to a device's keys."""
        maker = self._makers.value[device]
        has_other_maker = maker != hub and maker in self._switchboard.links
        return not has_other_maker and self._owner(device) in (None, hub)

    def _take(self, hub: Eui, letter: Letter) -> None:
        if letter.kind is Kind.COMPLAINT:
            text = printable(letter.body[:_LONGEST_COMPLAINT].decode(errors="replace"))
            self._headend.alerts.append(self._headend.clock.now(), Notice(hub, "", text))
        elif letter.kind is Kind.REQUEST and self._unanswered(hub) < MAX_REQUESTS:
            self._requests.append(0, (hub, letter.body))
            self._due.set()

    def _unanswered(self, hub: Eui) -> int:
        return sum(entry.value[0] == hub for entry in self._requests.read())

    async def _answer(self, row: int, hub: Eui, body: bytes) -> None:
        answered = None
        try:
            asked = msgspec.msgpack.decode(body, type=Asked)
            answered = Answered(asked.id, error="the head-end failed: see its log")
            self._allow(hub, asked.request)
            answered = Answered(asked.id, await self._desk.answer(hub, asked.request))
        except HanhubError as error:
            answered = answered and Answered(answered.id, error=str(error))
        except Exception:
            _LOG.exception("a request from %s failed", hub)
        with self._store.transaction():
            self._requests.remove(row)
            if answered and hub in self._switchboard.links:
                # First, so that whoever has the answer also sees its effects.
                self._tell(hub)
                self._switchboard.links[hub].post(Kind.ANSWER, msgspec.msgpack.encode(answered))

    def _allow(self, hub: Eui, request: Request) -> None:
        """A hub may not touch another home's devices, nor have keys that are not its own."""
        self._switchboard.link(hub)
        devices = [request.device]
        if isinstance(request, Enrol):
            devices += [request.display, hub]
            others = {r.id for r in self._inventory.records(hub) if r.built_in} - set(devices)
            if others or len(set(devices)) < len(devices):
                raise HanhubError("this ticket has been used: make a new one")
        for device in devices:
            record = self._inventory.get_if_known(device)
            maker, home = self._makers.value.get(device), record.hub if record else None
            # A device may move to a new hub, but its private keys stay its maker's.
            owners = {maker, home} if isinstance(request, Enrol | Make) else {self._owner(device)}
            if owners - {None, hub} or (device in self._switchboard.links and device != hub):
                raise HanhubError(
                    f"{device} belongs to another home: check the id, "
                    "or give this home's file a `number` of its own"
                )
            is_hub = device == hub or bool(record and record.type is DeviceType.GPF)
            if parse_eui(device) != device or (is_hub and not isinstance(request, Enrol)):
                raise HanhubError(f"{device} is not an id that a device of this home can have")
        if isinstance(request, Enrol | Make):
            self._claim(hub, [device for device in devices if device not in self._makers.value])

    def _claim(self, hub: Eui, devices: list[Eui]) -> None:
        keys = self._headend.pki.keys
        for device in devices:
            if keys.public_key(device, SIGNING) or keys.public_key(device, AGREEMENT):
                raise HanhubError(f"{device} has keys already: choose another id")
        if devices and list(self._makers.value.values()).count(hub) >= MAX_MADE:
            raise HanhubError(f"this hub has had {MAX_MADE} devices made: use their ids again")
        with self._store.transaction():
            self._makers.value |= dict.fromkeys(devices, hub)

    def _tell(self, hub: Eui) -> None:
        records = self._inventory.records(hub)
        hitches = self._desk.hitches()
        own = {record.id: hitches[record.id] for record in records if record.id in hitches}
        body = msgspec.msgpack.encode(HomeRecords(records, own, self._headend.pki.parties))
        if records and body != self._told.get(hub):
            self._switchboard.links[hub].post(Kind.RECORDS, body)
            self._told[hub] = body
