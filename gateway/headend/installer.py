"""Whitelists, commissions and removes devices, all by GBCS commands.

Each finished step is in the inventory, so commissioning carries on after a restart.
"""

import asyncio
import contextlib
import logging
from collections import defaultdict
from copy import copy

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui, parse_eui
from devices.basics.tasks import Backoff, Jobs
from devices.basics.times import MINUTE
from devices.basics.versions import LATEST, Version
from devices.core.membership import METERS
from devices.gbcs.joining import join_method
from devices.gbcs.use_case import Fields
from devices.metering.setup import MeterSetup
from devices.zigbee.install_code import crc
from gateway.headend.headend import USUAL_WAIT_S, Headend, NoResponse, Reply
from gateway.headend.inventory import RETIRED, Record, Status
from gateway.headend.joins import Step, join_steps, unjoin_steps
from gateway.headend.supplier.orders import CLOCK_TOLERANCE, clock_within
from gateway.headend.supplier.setup import apply_setup

_LOG = logging.getLogger(__name__)

_LONGEST_RETRY_S = 60
_UNJOIN_WAIT_S = 3
_LONGEST_GAS_SLEEP = 30 * MINUTE
_KNOWING_BY_ADDRESS = (DeviceType.ESME, DeviceType.SAPC, DeviceType.HCALCS)


class Installer:
    def __init__(self, headend: Headend) -> None:
        self.problems: dict[Eui, HanhubError] = {}
        """Why a device's commissioning last failed. It is tried again by itself."""
        self._headend, self._inventory = headend, headend.inventory
        self._jobs: Jobs[Eui] = Jobs()
        self._joining: defaultdict[frozenset[Eui], asyncio.Lock] = defaultdict(asyncio.Lock)
        # The CHF, the inventory and each partner commit apart, so the intent is stored first.
        self._removing = headend.store.document("removals", dict[Eui, Record], dict)
        self._inventory.needs_installer.connect(self.commission)

    async def run(self) -> None:
        try:
            for record in self._inventory.records():
                if record.to_commission:
                    self._jobs.start(record.id, self._keep_trying(record.id))
            for record in self._removing.value.values():
                self._jobs.cancel(record.id)
                self._jobs.start(record.id, self._resume_removal(record))
            await asyncio.Future()
        finally:
            await self._jobs.stop_all()

    async def whitelist(
        self, device: Eui, kind: DeviceType, code: bytes, window_s: int, hub: Eui | None = None
    ) -> Reply:
        hub = self._inventory.find(DeviceType.CHF, hub)
        chf = self._inventory.get(hub)
        fields = whitelist_fields(chf, device, kind, code, window_s)
        if self._removing.value.pop(device, None):
            self._jobs.cancel(device)
        reply = await self._headend.send(hub, "CCS01", fields)
        if reply.succeeded:
            with self._headend.store.transaction():
                self._inventory.add(Record(device, kind, enrolled=chf.enrolled))
                if chf.smets1:
                    self._inventory.note_version(device, Version.SMETS1)
                self._inventory.note_whitelisted(device, hub)
        return reply

    async def delist(self, device: Eui, hub: Eui | None = None) -> None:
        """Take it off the whitelist only."""
        hub = self._inventory.get(device).hub if device in self._inventory else hub
        chf = self._inventory.find(DeviceType.CHF, hub)
        (await self._headend.send(chf, "CCS02", {"device_id": device})).require_success()

    def commission(self, device: Eui, setup: MeterSetup | None = None) -> None:
        """Begin, or hurry a retry. The work waits for the device to join."""
        setup = setup or self._inventory.get(device).setup
        mpxn = (setup.mpxn if setup else "") or self._inventory.get(device).mpxn
        self._inventory.update(device, to_commission=True, setup=setup, mpxn=mpxn)
        if setup and setup.version is not LATEST:
            self._inventory.note_version(device, setup.version)
        self._jobs.cancel(device)
        self._jobs.start(device, self._keep_trying(device))

    async def remove(self, device: Eui, hub: Eui | None = None) -> list[str]:
        """Evict it, then have its partners forget it. Returns what could not be done at once."""
        record = copy(self._inventory.get(device)) if device in self._inventory else None
        if record:
            # Written with the counter of the command.
            self._removing.value[device] = record
        try:
            await self.delist(device, hub)
        except HanhubError:
            self._removing.value.pop(device, None)
            self._headend.store.commit_batch()
            raise
        self._jobs.cancel(device)
        return await self._forget(record) if record else []

    async def _resume_removal(self, record: Record) -> None:
        """The CHF refuses if it had already taken the device off."""
        with contextlib.suppress(HanhubError):
            chf = self._inventory.find(DeviceType.CHF, record.hub)
            await self._headend.send(chf, "CCS02", {"device_id": record.id})
            await self._forget(record)

    async def _forget(self, record: Record) -> list[str]:
        device, inventory = record.id, self._inventory
        self.problems.pop(device, None)
        partners = [inventory.get(partner) for partner in record.partners if partner in inventory]
        if device in inventory:
            inventory.remove(device)
        steps = [
            step
            for partner in partners
            for step in unjoin_steps(device, record.type, partner.id, partner.type)
            if step.target != device
        ]
        notes = await asyncio.gather(*map(self._unjoin, steps))
        with self._headend.store.transaction():
            self._removing.value.pop(device, None)
        return [note for note in notes if note]

    async def _keep_trying(self, device: Eui) -> None:
        backoff = Backoff(_LONGEST_RETRY_S)
        while device in self._inventory:
            try:
                await self._commission(device)
            except HanhubError as error:
                _LOG.info("commissioning %s: %s", device, error)
                self.problems[device] = error
                if isinstance(error, NoResponse) and error.queued:
                    # Asking again before it wakes would only fill its queue.
                    await self._headend.next_from(self._inventory.beside(device, DeviceType.GSME))
                else:
                    await backoff.wait()
            else:
                self.problems.pop(device, None)
                return

    async def _commission(self, device: Eui) -> None:
        inventory = self._inventory
        await self._on_the_han(device)
        record = inventory.get(device)
        if record.type in METERS and not record.clock_set:
            await self._set_clock(record)
            with self._headend.store.transaction():
                inventory.update(device, clock_set=True)
                inventory.advance(device, Status.COMMISSIONED)
        await self._part_from_old_hubs(record)
        if record.type is DeviceType.GSME:
            # The GPF learns the tariff by watching it pass, so it must be joined first.
            await self._join(device, self._inventory.beside(device, DeviceType.GPF))
        if record.setup and not record.configured:
            await apply_setup(self._headend, device, record.setup)
        inventory.update(device, configured=True)
        # Of two devices, the one that is ready later makes the join.
        home = inventory.records(record.hub)
        partners = [other for other in home if _belong_together(record, other, home)]
        for other in sorted(partners, key=lambda other: other.type is DeviceType.GSME):
            await self._part_from_old_hubs(other)
            await self._join(device, other.id)
        inventory.update(device, to_commission=False, commissioned_at=self._headend.clock.now())

    async def _on_the_han(self, device: Eui) -> None:
        get = self._inventory.get
        await self._inventory.until(lambda: get(device).has_key or get(device).built_in)

    async def _part_from_old_hubs(self, record: Record) -> None:
        """A device that has moved to a new hub forgets the old one's GPF and display."""
        inventory = self._inventory
        for old in [inventory.get(each) for each in record.partners if each in inventory]:
            if old.built_in and old.hub != record.hub and old.status in RETIRED:
                await self._on_the_han(record.id)
                for step in unjoin_steps(record.id, record.type, old.id, old.type):
                    # It fails only if the device has no such entry, which will do.
                    if step.target == record.id:
                        await self._send(self._as_heard_on_air(step))
                inventory.note_joined(record.id, old.id, False)

    async def _set_clock(self, meter: Record) -> None:
        now, is_gas = self._headend.clock.now(), meter.type is DeviceType.GSME
        arrives_by = now + _LONGEST_GAS_SLEEP if is_gas else now
        order = clock_within(is_gas, now - CLOCK_TOLERANCE, arrives_by + CLOCK_TOLERANCE)
        (await self._headend.send(meter.id, order.use_case, order.fields)).require_success()

    async def _join(self, device: Eui, partner: Eui) -> None:
        async with self._joining[frozenset((device, partner))]:
            one, other = self._inventory.get(device), self._inventory.get(partner)
            if partner in one.partners:
                return
            for step in join_steps(self._headend.pki, device, one.type, partner, other.type):
                (await self._send(self._as_heard_on_air(step))).require_success()
            self._inventory.note_joined(device, partner, True)

    def _as_heard_on_air(self, step: Step) -> Step:
        """A device on an endpoint of the hub is known on the air by the hub's radio address."""
        target, named = self._inventory.get(step.target), self._inventory.get(step.fields["device"])
        if named.built_in and target.type in _KNOWING_BY_ADDRESS:
            radio = self._inventory.beside(named.id, DeviceType.GPF)
            return step._replace(fields=step.fields | {"device": radio})
        return step

    async def _unjoin(self, step: Step) -> str | None:
        with contextlib.suppress(NoResponse):
            if (await self._send(step, wait=_UNJOIN_WAIT_S)).succeeded:
                return None
        if self._inventory.type_of(step.target) is DeviceType.GSME:
            return "The gas meter will forget it when it next wakes."
        return f"{step.target} could not be told to forget it."

    async def _send(self, step: Step, wait: float = USUAL_WAIT_S) -> Reply:
        return await self._headend.send(step.target, step.use_case, step.fields, step.role, wait)


def whitelist_fields(
    chf: Record, device: Eui, kind: DeviceType, code: bytes, window_s: int
) -> Fields:
    """CCS01, in the form that this hub takes."""
    if chf.smets1 and kind in (DeviceType.HCALCS, DeviceType.SAPC):
        raise HanhubError(f"a SMETS1 hub takes no {kind}: use a SMETS2 home")
    if chf.variations:
        window_s = chf.variations.join_period(window_s)
        code += crc(code) if chf.variations.install_code_crc else b""
    return {"device": {"device_id": device, "install_code": code}, "join_window": window_s}


def _belong_together(one: Record, other: Record, home: list[Record]) -> bool:
    joinable = join_method(one.type, other.type) or join_method(other.type, one.type)
    if not joinable or not other.configured:
        return False
    meter, accessory = (one, other) if one.type in METERS else (other, one)
    if accessory.type is DeviceType.HCALCS:
        return meter.id == _controller_of(accessory, home)
    return meter.type is not DeviceType.SAPC or not accessory.built_in


def _controller_of(switch: Record, home: list[Record]) -> Eui:
    """An HCALCS obeys one device only (SMETS2 8.4.1.1): the one that names it, if any does."""

    def claim(meter: Record) -> tuple[bool, ...]:
        switches = meter.setup.switches if meter.setup else []
        named = [parse_eui(each.device) for each in switches if each.device]
        return meter.id in switch.partners, switch.id in named, meter.type is DeviceType.ESME

    return max((each for each in home if join_method(switch.type, each.type)), key=claim).id
