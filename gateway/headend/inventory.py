"""The Smart Metering Inventory: each device's home, status and associations.

Clause numbers are those of the Inventory Enrolment and Decommissioning Procedures.
"""

import asyncio
from collections.abc import Callable
from enum import StrEnum

from msgspec import Struct

from devices.basics.clock import Clock
from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.basics.signal import Signal
from devices.basics.times import DAY
from devices.basics.versions import LATEST, Variations, Version, version_named
from devices.core.membership import METERS
from devices.core.store import Store
from devices.metering.setup import MeterSetup

TYPE_2 = (DeviceType.IHD, DeviceType.CAD)
LONGEST_PENDING = 1096 * DAY
"""36 months (8.2)."""


class Status(StrEnum):
    """The SMI Status, as DUIS spells it."""

    PENDING = "Pending"
    WHITELISTED = "Whitelisted"
    INSTALLED = "InstalledNotCommissioned"
    COMMISSIONED = "Commissioned"
    DECOMMISSIONED = "Decommissioned"
    WITHDRAWN = "Withdrawn"
    SUSPENDED = "Suspended"
    RECOVERY = "Recovery"
    RECOVERED = "Recovered"


_EXITS = (Status.DECOMMISSIONED, Status.SUSPENDED, Status.RECOVERY)
TRANSITIONS = {
    Status.PENDING: (Status.WHITELISTED, Status.INSTALLED, Status.COMMISSIONED, Status.SUSPENDED),
    Status.WHITELISTED: (Status.PENDING, Status.INSTALLED, Status.COMMISSIONED, *_EXITS),
    Status.INSTALLED: (Status.COMMISSIONED, Status.WITHDRAWN, *_EXITS),
    Status.COMMISSIONED: (Status.WITHDRAWN, *_EXITS),
    Status.DECOMMISSIONED: (Status.PENDING,),
    Status.WITHDRAWN: (Status.PENDING,),
    # The way back from these three is `reinstate`.
    Status.SUSPENDED: (Status.DECOMMISSIONED,),
    Status.RECOVERY: (Status.RECOVERED, Status.DECOMMISSIONED),
    Status.RECOVERED: (Status.RECOVERY, Status.DECOMMISSIONED),
}
INTERRUPTED = (Status.SUSPENDED, Status.RECOVERY, Status.RECOVERED)
RETIRED = (Status.DECOMMISSIONED, Status.WITHDRAWN)


class Record(Struct, omit_defaults=True):
    id: Eui
    type: DeviceType
    setup: MeterSetup | None = None
    """What a meter is sent when it is commissioned."""
    built_in: bool = False
    """The CHF, the GPF or the browser display, which are on no whitelist."""
    has_key: bool = False
    """As the CHF's last backup said."""
    to_commission: bool = False
    clock_set: bool = False
    configured: bool = False
    partners: list[Eui] = []
    """The devices that it has been joined to."""
    commissioned_at: int | None = None
    hub: Eui | None = None
    """The CHF that it sits behind, which for a CHF is itself."""
    status: Status = Status.PENDING
    status_at: int = 0
    former_status: Status | None = None
    """What it had before a suspension or a recovery."""
    added_by: Eui | None = None
    smets1: bool = False
    enrolled: bool = True
    """False for a SMETS1 device that is not migrated yet, which DUIS must not know of."""
    variations: Variations | None = None
    """A SMETS1 CHF's."""
    manufacturer: str = ""
    model: str = ""
    firmware: str = ""
    smets_version: str = ""
    variant: str = ""
    """The ESME Variant's letters."""
    mpxn: str = ""
    secondary_mpan: str = ""
    export_mpan: str = ""
    steps: list[str] = []
    """The post-commissioning steps that it is known to have taken."""

    @property
    def version(self) -> Version:
        named = version_named(self.smets_version) if self.smets_version else None
        return Version.SMETS1 if self.smets1 else named or LATEST

    @property
    def smi_status(self) -> Status | None:
        """A Type 2 device has none (2.9)."""
        return None if self.type in TYPE_2 else self.status


class Inventory:
    def __init__(self, store: Store, clock: Clock) -> None:
        self.changed: Signal[[]] = Signal()
        self.status_changed: Signal[[Record, Status]] = Signal()
        """With the old status, inside the transaction and before any association ends."""
        self.needs_installer: Signal[[Eui]] = Signal()
        self.own_hub: Eui | None = None
        """The hub that this head-end is inside. Any other has been replaced."""
        self.has_many_homes = False
        """Then no device is found without naming its home."""
        self._store, self._clock = store, clock
        self._records = store.document("inventory", dict[Eui, Record], dict)

    def __contains__(self, device: object) -> bool:
        return device in self._records.value

    def records(self, hub: Eui | None = None) -> list[Record]:
        """Of one home, or all."""
        return [record for record in self._records.value.values() if hub in (None, record.hub)]

    def hubs(self) -> list[Eui]:
        return [record.id for record in self.records() if record.type is DeviceType.CHF]

    def at_point(self, mpxn: str) -> list[Record]:
        records = self.records() if mpxn else []
        return [r for r in records if mpxn in (r.mpxn, r.secondary_mpan, r.export_mpan)]

    def get(self, device: Eui) -> Record:
        if device not in self:
            raise HanhubError(f"{device} is not a device of this home: see `hanhub inventory`")
        return self._records.value[device]

    def get_if_known(self, device: Eui) -> Record | None:
        return self._records.value.get(device)

    def type_of(self, device: Eui) -> DeviceType:
        return self.get(device).type

    def hub_of(self, device: Eui) -> Eui:
        hub = self.get(device).hub
        if hub is None:
            raise HanhubError(f"{device} is behind no hub: whitelist it first")
        return hub

    def find(self, kind: DeviceType, hub: Eui | None = None) -> Eui:
        """The first of a type, preferring one that is commissioned and on the whitelist."""
        if hub is None and self.has_many_homes and len(self._homes()) > 1:
            raise HanhubError("there are several homes: give --device, from `hanhub inventory`")
        found = [r for r in self.records(hub) if r.type is kind and r.hub]
        if not found:
            raise HanhubError(f"this home has no {kind}: add one with `hanhub device install`")

        def rank(r: Record) -> tuple[bool, ...]:
            gone = r.status in RETIRED, r.hub != self.own_hub
            return *gone, r.commissioned_at is None, r.built_in, not r.has_key

        return min(found, key=rank).id

    def beside(self, device: Eui, kind: DeviceType) -> Eui:
        """As `find`, in the home of a device."""
        return self.find(kind, self.get(device).hub)

    def add(self, record: Record) -> None:
        """A device that is known already, as the same type, keeps its record."""
        if record.id not in self or self.type_of(record.id) is not record.type:
            record.status_at = self._clock.now()
            with self._store.transaction():
                self._records.value[record.id] = record
                self._store.after_commit(self.changed.emit)

    def adopt(self, records: list[Record]) -> None:
        """Become a copy of another inventory's records."""
        with self._store.transaction():
            self._records.value = {record.id: record for record in records}
            self._store.after_commit(self.changed.emit)

    def prenotify(self, record: Record) -> None:
        if record.id in self:
            raise HanhubError(f"{record.id} is in the inventory already")
        self.add(record)

    def enrol_hub(
        self, chf: Eui, gpf: Eui, display: Eui | None = None, smets1: bool = False
    ) -> None:
        """A hub has connected to the WAN (4.1)."""
        parts = {chf: DeviceType.CHF, gpf: DeviceType.GPF}
        with self._store.transaction():
            for device, kind in parts.items():
                self.add(Record(device, kind, smets1=smets1))
                self.update(device, hub=chf, built_in=True, configured=True)
            self.advance(chf, Status.COMMISSIONED)
            self.advance(gpf, Status.INSTALLED)
            if display:
                self.add(Record(display, DeviceType.PPMID, built_in=True, to_commission=True))
                self.update(display, hub=chf)
                self.advance(display, Status.INSTALLED)

    def recommission(self, device: Eui) -> None:
        """Have the installer make whatever joins it now lacks."""
        with self._store.transaction():
            self.update(device, to_commission=True)
            self._store.after_commit(lambda: self.needs_installer.emit(device))

    def note_version(self, device: Eui, version: Version) -> None:
        self.update(device, smets_version=version.label, smets1=version is Version.SMETS1)

    def update(self, device: Eui, **changes: object) -> None:
        with self._store.transaction():
            for name, value in changes.items():
                setattr(self.get(device), name, value)
            self._store.after_commit(self.changed.emit)

    def set_status(self, device: Eui, status: Status) -> None:
        now = self.get(device).smi_status
        if now is None:
            raise HanhubError(f"{device} is a Type 2 device, which has no status")
        if status not in TRANSITIONS[now]:
            allowed = " or ".join(TRANSITIONS[now])
            raise HanhubError(f"{device} is {now}: it can become {allowed}, but not {status}")
        self._enter(device, status)

    def advance(self, device: Eui, status: Status) -> None:
        """Take a step of enrolment, unless the device is past it or out of service."""
        now = self.get(device).smi_status
        if now and status in TRANSITIONS[now]:
            self._enter(device, status)

    def decommission(self, device: Eui) -> None:
        """A GPF goes with its CHF."""
        with self._store.transaction():
            self.set_status(device, Status.DECOMMISSIONED)
            for record in self.records(device):
                if record.type is DeviceType.GPF:
                    self.advance(record.id, Status.DECOMMISSIONED)

    def reinstate(self, device: Eui) -> None:
        """Give back the status that it had before a suspension (8.3) or a recovery."""
        record = self.get(device)
        if record.former_status is None:
            raise HanhubError(f"{device} is not suspended: see `hanhub inventory`")
        self._enter(device, record.former_status)

    def note_whitelisted(self, device: Eui, hub: Eui, **meter_points: str) -> None:
        """Clause 4.3."""
        with self._store.transaction():
            given = meter_points if self.type_of(device) in METERS else {}
            self.update(device, hub=hub, **given)
            self.advance(device, Status.WHITELISTED)
            if self.get(device).has_key:
                self.advance(device, Status.INSTALLED)

    def note_delisted(self, device: Eui) -> None:
        with self._store.transaction():
            self.update(device, hub=None, has_key=False)
            self.advance(device, Status.PENDING)

    def note_joined(self, a: Eui, b: Eui, joined: bool) -> None:
        """Clauses 4.7 and 7.1."""
        with self._store.transaction():
            for one, other in ((a, b), (b, a)):
                if one in self:
                    rest = [partner for partner in self.get(one).partners if partner != other]
                    self.update(one, partners=[*rest, other] if joined else rest)
            if joined and a in self and b in self:
                self._pass_on_status(a)
                self._pass_on_status(b)

    def remove(self, device: Eui) -> None:
        with self._store.transaction():
            for partner in self.get(device).partners:
                self.note_joined(device, partner, False)
            del self._records.value[device]
            self._store.after_commit(self.changed.emit)

    def long_pending(self) -> list[Record]:
        before = self._clock.now() - LONGEST_PENDING
        return [
            r for r in self.records() if r.smi_status is Status.PENDING and r.status_at < before
        ]

    async def until(self, condition: Callable[[], object]) -> None:
        """Wait for something to become true of it."""
        changed = asyncio.Event()
        with self.changed.connected(changed.set):
            while not condition():
                await changed.wait()
                changed.clear()

    def _homes(self) -> set[Eui]:
        """By their hubs. One that has been replaced has nothing left in service."""
        return {r.hub for r in self.records() if r.hub and r.status not in RETIRED}

    def _enter(self, device: Eui, status: Status) -> None:
        with self._store.transaction():
            record, now = self.get(device), self._clock.now()
            old = record.status
            former = (record.former_status or old) if status in INTERRUPTED else None
            self.update(device, status=status, status_at=now, former_status=former)
            # The installer has more to do than this, and sets the date when it has done it.
            if status is Status.COMMISSIONED and not record.to_commission:
                record.commissioned_at = record.commissioned_at or now
            self.status_changed.emit(record, old)
            if status in RETIRED:
                record.mpxn = record.secondary_mpan = record.export_mpan = ""
                record.commissioned_at, record.clock_set, record.steps = None, False, []
            self._pass_on_status(device)

    def _pass_on_status(self, device: Eui) -> None:
        """A device that is joined to a meter, or to a GPF, takes that one's status."""
        record = self.get(device)
        leads = record.type in (*METERS, DeviceType.GPF)
        if leads and record.status in (Status.INSTALLED, Status.COMMISSIONED):
            for partner in record.partners:
                if partner in self and self.type_of(partner) not in METERS:
                    self.advance(partner, record.status)
