"""One emulated device, with its own store and its own link."""

import asyncio
import contextlib
from pathlib import Path
from typing import Any, Protocol

from msgspec.structs import replace

from devices.basics.clock import Clock
from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType
from devices.basics.times import DAY, local_date, local_midnight
from devices.core.context import DeviceContext
from devices.core.device import Device
from devices.core.provision import Provision
from devices.core.source import Source
from devices.core.store import Store, keep_going
from devices.emulator.home_file import FUELS, DeviceSpec
from devices.emulator.links import Links
from devices.esme.device import Esme
from devices.gsme.device import Gsme
from devices.hcalcs.device import Hcalcs
from devices.ihd.device import Ihd
from devices.metering.setup import MeterSetup
from devices.ppmid.device import Ppmid
from devices.sapc.device import Sapc
from devices.sources.config import HouseholdConfig, make_source
from devices.sources.recorded import Recorded


class Behaviour(Protocol):
    @property
    def buttons(self) -> tuple[str, ...]: ...

    @property
    def faults(self) -> tuple[str, ...]: ...

    async def run(self) -> None: ...

    def snapshot(self) -> dict[str, Any]: ...

    def press(self, button: str) -> Any: ...

    def fault(self, name: str, value: str | None) -> None: ...


def _source(context: DeviceContext, spec: DeviceSpec, folder: Path) -> Source:
    config = spec.source or HouseholdConfig()
    return make_source(config, FUELS[spec.type], context.clock, context.store, folder)


def _history_start(source: Source, now: int) -> int | None:
    """A meter need not live through, and charge for, the months before a download begins."""
    if isinstance(source, Recorded) and now - source.start < 365 * DAY:
        return local_midnight(local_date(min(source.start, now)).replace(day=1))
    return None


def _behaviour(context: DeviceContext, spec: DeviceSpec, folder: Path) -> Behaviour:
    setup = spec.meter or MeterSetup()
    match spec.type:
        case DeviceType.ESME:
            source = _source(context, spec, folder)
            return Esme(context, source, setup, _history_start(source, context.clock.now()))
        case DeviceType.GSME:
            return Gsme(context, _source(context, spec, folder), setup)
        case DeviceType.SAPC:
            return Sapc(context, setup)
        case DeviceType.HCALCS:
            return Hcalcs(context)
        case DeviceType.PPMID:
            return Ppmid(context)
        case _:
            return Ihd(context)


class Unit:
    """Made at each power-up, so that a device remembers only what it has stored."""

    def __init__(
        self, spec: DeviceSpec, provision: Provision, path: Path, links: Links, clock: Clock
    ) -> None:
        if spec.install_code is None:
            raise HanhubError(f"{spec.id} has no install code")
        self.started = asyncio.Event()
        """Set once a meter has caught up with the time, or has lost its power trying."""
        with contextlib.ExitStack() as undo:
            self.store = store = undo.enter_context(contextlib.closing(Store.open(path)))
            self._power = undo.enter_context(contextlib.ExitStack())
            with store.transaction():
                self.device = device = Device(replace(provision, smets=spec.smets), store, clock)
                member, self._duties = links.connect(spec, device, self._power)
                context = DeviceContext(spec.id, store, clock, device, member)
                self.behaviour = _behaviour(context, spec, path.parent)
            undo.pop_all()

    async def run(self) -> None:
        try:
            if isinstance(self.behaviour, Esme | Gsme):
                await keep_going(self.behaviour.meter.catch_up)
        finally:
            self.started.set()
        async with asyncio.TaskGroup() as tasks:
            for duty in (*self._duties, self.behaviour.run):
                tasks.create_task(keep_going(duty))

    def close(self) -> None:
        self.started.set()
        self._power.close()
        self.store.close()
