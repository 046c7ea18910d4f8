"""An emulated home: the air, the coprocessor, the devices, and the time that they live in."""

import asyncio
import contextlib
import secrets
from collections.abc import AsyncIterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import msgspec
from msgspec import Struct

from devices.basics.clock import Clock, Setting
from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.basics.signal import Signal
from devices.basics.tasks import Jobs
from devices.basics.times import HOUR
from devices.core.provision import Provision
from devices.core.store import Store, commit_in_batches
from devices.core.time_watch import TimeWatch
from devices.emulator.home_file import (
    DEFAULT_HOME,
    HUB,
    MAX_DEVICES,
    DeviceSpec,
    HomeFile,
    load_home,
)
from devices.emulator.links import Host, Links
from devices.emulator.radio.air import Air
from devices.emulator.radio.coprocessor import Coprocessor
from devices.emulator.unit import Unit
from devices.hcalcs.device import Hcalcs
from devices.sources.config import LiveConfig
from devices.zigbee.install_code import format_install_code

DATABASE = "home.db"
_HURRIED_SAVE_S = 2


class HomeState(Struct):
    plan: HomeFile
    name: str
    """Random, so that a hub can tell its own home from another with the same ids."""
    hub: str | None = None
    """The hub whose keys the devices trust."""
    devices: dict[Eui, DeviceSpec] = {}
    """Those of the plan and those added since, each with its install code."""
    switched_off: set[Eui] = set()
    clock_lead: float = 0


class Home:
    def __init__(
        self, folder: Path, plan: HomeFile | None = None, start: int | None = None
    ) -> None:
        """With no plan it resumes, or else is the default home. `start` is a new home's time."""
        self._folder = folder
        self._store = Store.open(folder / DATABASE)
        self.clock = Clock()
        # The hub says when to follow the system's time, so this only starts the clock and notes it.
        self._time = TimeWatch(self.clock, self._store)
        lead = 0 if start is None else start - self.clock.system_time
        self._state = self._store.document(
            "home",
            HomeState,
            lambda: HomeState(
                plan or load_home(DEFAULT_HOME), secrets.token_hex(8), clock_lead=lead
            ),
        )
        self._provisions = self._store.blobs("provisions")
        self._units: dict[Eui, Unit] = {}
        self._jobs: Jobs[Eui] = Jobs()
        self.switched: Signal[[Eui, bool]] = Signal()
        """With an HCALCS, and True when it closes, for a relay to follow."""
        self.clock.advance(self.state.clock_lead)
        with self._store.transaction():
            self.state.plan = plan or self.state.plan
            for spec in self.state.plan.devices:
                self._label(spec)
        radio = self.state.plan.radio
        self.air = Air(loss=radio.loss, delay=radio.delay_ms / 1000)
        self.coprocessor = Coprocessor(
            self.air,
            self.state.plan.radio_address,
            self._store.section("coprocessor"),
            version=radio.ezsp_version,
            key_slots=radio.key_slots,
            has_cbke=radio.key_establishment == "coprocessor",
        )
        self.has_air = False
        self._links = Links(self.air, radio, folder)

    @property
    def state(self) -> HomeState:
        return self._state.value

    @contextlib.asynccontextmanager
    async def running(self, radio_path: Path | None) -> AsyncIterator[None]:
        """With no path there is no coprocessor: the hub has a radio of its own, or none."""
        self.has_air = radio_path is not None
        duties = (
            commit_in_batches(lambda: [self._store, *self._stores(live=True)]),
            # After a crash, any other meter lives again from its source up to the home's clock.
            commit_in_batches(lambda: self._stores(live=False), HOUR),
            self._keep_clock(),
        )
        saving = [asyncio.create_task(duty) for duty in duties]
        try:
            with self.coprocessor.plugged_in(radio_path) if radio_path else nullcontext():
                self._power_up_all()
                yield
        finally:
            for task in saving:
                task.cancel()
            self._note_clock()
            for device in list(self._units):
                await self._power_down(device)
            self._store.close()

    @contextlib.asynccontextmanager
    async def hosted_by(self, host: Host) -> AsyncIterator[None]:
        """The devices that run on the hub's endpoints have power for as long as the hub does."""
        self._links.host = host
        try:
            self._power_up_all()
            yield
        finally:
            for device in list(self._units):
                if self.spec(device).link == HUB:
                    await self._power_down(device)
            self._links.host = None

    def belong_to(self, hub: str) -> None:
        if self.state.hub not in (None, hub):
            raise HanhubError(
                "this emulated home trusts another hub's keys: "
                "use that hub's --state, or start `hanhub emulate` again with --fresh"
            )
        if self.state.hub is None:
            with self._store.transaction():
                self.state.hub = hub

    def replace_hub(self, address: Eui) -> None:
        """The radio goes with the old hub. The devices are told nothing."""
        with self._store.transaction():
            self.state.hub = None
        self.coprocessor.exchange(address)

    def is_provisioned(self, device: Eui) -> bool:
        return self._provisions.get(device, size=1) is not None

    def is_on(self, device: Eui) -> bool:
        return device in self._jobs

    def provision(self, provision: Provision) -> None:
        """Give a device its keys, as its factory would, and power it up."""
        self.spec(provision.id)
        with self._store.transaction():
            self._provisions.put(provision.id, msgspec.json.encode(provision))
            self._power_up(provision.id)

    def check(self, spec: DeviceSpec) -> None:
        """Raise now whatever `add` would."""
        spec.check(self.state.plan.smets1 is not None)
        if not self.has_air:
            raise HanhubError("this hub has no emulated air: add the device to the home file")
        if spec.id in self.state.devices:
            self._refuse_if_planned(spec.id)
        elif len(self.state.devices) >= MAX_DEVICES:
            raise HanhubError(f"the home has {MAX_DEVICES} devices: use `hanhub sim remove` first")

    async def add(self, spec: DeviceSpec, provision: Provision) -> None:
        """Adding a device again gives it a new label, and a fresh start."""
        self.check(spec)
        if spec.id in self.state.devices:
            await self.remove(spec.id)
        with self._store.transaction():
            self._label(spec)
            self.provision(provision)

    async def remove(self, device: Eui) -> None:
        self.spec(device)
        self._refuse_if_planned(device)
        await self._power_down(device)
        with self._store.transaction():
            del self.state.devices[device]
            self.state.switched_off.discard(device)
            self._provisions.remove(device)
        for path in self._folder.glob(f"{device}.db*"):
            path.unlink()

    async def switch(self, device: Eui, on: bool) -> None:
        self.spec(device)
        if not on or not self.is_on(device):
            await self._power_down(device)
        with self._store.transaction():
            if on:
                self.state.switched_off.discard(device)
                self._power_up(device)
            else:
                self.state.switched_off.add(device)

    def spec(self, device: Eui) -> DeviceSpec:
        if device not in self.state.devices:
            raise HanhubError(f"{device} is not an emulated device: see `hanhub sim list`")
        return self.state.devices[device]

    def unit(self, device: Eui) -> Unit:
        self.spec(device)
        if not self.is_on(device):
            raise HanhubError(f"{device} is switched off: use `hanhub sim on {device}`")
        return self._units[device]

    def first(self, kind: DeviceType) -> Eui:
        for spec in self.state.devices.values():
            if spec.type is kind:
                return spec.id
        raise HanhubError(f"this home has no {kind}: add one with `hanhub sim add`")

    def set_clock(self, setting: Setting) -> None:
        self.clock.adopt(setting)
        self._note_clock(_HURRIED_SAVE_S)
        self._store.commit_batch()

    def _refuse_if_planned(self, device: Eui) -> None:
        if any(spec.id == device for spec in self.state.plan.devices):
            raise HanhubError(f"{device} is in the home file: switch it with `hanhub sim off|on`")

    def _label(self, spec: DeviceSpec) -> None:
        known = self.state.devices.get(spec.id)
        code = spec.install_code or (known.install_code if known else None)
        self.state.devices[spec.id] = msgspec.structs.replace(
            spec, install_code=code or format_install_code(secrets.token_bytes(16))
        )

    def _power_up_all(self) -> None:
        for device, spec in self.state.devices.items():
            has_link = spec.link != HUB or self._links.host
            if has_link and self.is_provisioned(device) and device not in self.state.switched_off:
                self._power_up(device)

    def _power_up(self, device: Eui) -> None:
        stored = self._provisions.get(device)
        if stored is None:
            raise HanhubError(f"{device} has no keys yet: start `hanhub run` on this radio")
        if device not in self._units:
            provision = msgspec.json.decode(stored, type=Provision)
            path = self._folder / f"{device}.db"
            self._units[device] = Unit(self.spec(device), provision, path, self._links, self.clock)
            if isinstance(switch := self._units[device].behaviour, Hcalcs):
                switch.switched.connect(partial(self.switched.emit, device))
            self._jobs.start(device, self._units[device].run())

    async def _power_down(self, device: Eui) -> None:
        await self._jobs.stop(device)
        if unit := self._units.pop(device, None):
            unit.close()

    def _stores(self, live: bool) -> list[Store]:
        return [
            unit.store
            for device, unit in self._units.items()
            if isinstance(self.spec(device).source, LiveConfig) is live
        ]

    def _note_clock(self, reserve_s: float = 0) -> None:
        """A hurried clock is saved ahead, or after a crash it would be behind its own meters."""
        self._time.note()
        gain = max(self.clock.speed - 1, 0) * reserve_s
        self.state.clock_lead = round(self.clock.lead + gain, 1)

    async def _keep_clock(self) -> None:
        while True:
            await asyncio.sleep(_HURRIED_SAVE_S / 2)
            self._note_clock(_HURRIED_SAVE_S)
            if self.clock.speed > 1:
                self._store.commit_batch()
