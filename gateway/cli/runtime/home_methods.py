"""The emulator's own control methods, which the hub's `sim` group calls."""

import asyncio
from collections.abc import AsyncGenerator, Sequence
from typing import Annotated, Any

from msgspec import Meta

from devices.basics.clock import Setting
from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui, eui_bytes
from devices.core.provision import Provision
from devices.emulator.home import Home
from devices.emulator.home_file import DeviceSpec
from devices.emulator.unit import Unit
from devices.esme.device import Esme
from devices.zigbee.cbke.certificates import CbkeIdentity
from devices.zigbee.install_code import format_install_code, parse_install_code
from gateway.cli.runtime.description import Description
from gateway.control.api import query

Json = dict[str, Any]


class HomeMethods:
    def __init__(self, home: Home) -> None:
        self._home = home

    @query
    async def describe(self) -> Description:
        home, state = self._home, self._home.state
        return Description(
            state.name,
            home.coprocessor.flash.address if home.has_air else None,
            home.clock.setting,
            list(state.devices.values()),
            planned=[spec.id for spec in state.plan.devices],
            unprovisioned=[device for device in state.devices if not home.is_provisioned(device)],
            smets1=state.plan.smets1,
        )

    @query
    async def presence(self) -> AsyncGenerator[None, None]:
        """A stream that ends when the emulator does."""
        yield None
        await asyncio.Future()

    @query
    async def belong_to(self, hub: Eui) -> None:
        self._home.belong_to(hub)

    @query
    async def replace_hub(self, address: Eui) -> None:
        self._home.replace_hub(address)

    @query
    async def provision(self, provision: Provision) -> None:
        self._home.provision(provision)
        await self._unit(provision.id)

    @query
    async def certify_radio(self, identities: Sequence[CbkeIdentity]) -> bool:
        wants_them = self._home.state.plan.radio.key_establishment == "coprocessor"
        return wants_them and self._home.coprocessor.certify(identities)

    @query
    async def set_clock(self, setting: Setting) -> None:
        self._home.set_clock(setting)

    @query
    async def list(self) -> Any:
        return [self._row(spec) for spec in self._home.state.devices.values()]

    @query
    async def show(self, id: Eui) -> Json:
        unit = await self._unit(id)
        return {
            "id": id,
            "type": unit.device.type,
            "version": unit.device.version,
        } | unit.behaviour.snapshot()

    @query
    async def check(self, spec: DeviceSpec) -> None:
        self._home.check(spec)

    @query
    async def add(self, spec: DeviceSpec, provision: Provision) -> Json:
        await self._home.add(spec, provision)
        await self._unit(spec.id)
        return self._row(self._home.spec(spec.id))

    @query
    async def remove(self, id: Eui) -> None:
        await self._home.remove(id)

    @query
    async def switch(self, id: Eui, on: bool) -> None:
        await self._home.switch(id, on)

    @query
    async def power(self, watts: int | None, id: Eui | None) -> None:
        meter = (await self._unit(id or self._home.first(DeviceType.ESME))).behaviour
        if not isinstance(meter, Esme):
            raise HanhubError(f"{id} is not an electricity meter: see `hanhub sim list`")
        meter.meter.fix_load(watts)

    @query
    async def wake(self, id: Eui | None) -> None:
        device = id or self._home.first(DeviceType.GSME)
        if self._home.spec(device).type is not DeviceType.GSME:
            raise HanhubError(f"{device} never sleeps: only a gas meter needs waking")
        (await self._unit(device)).behaviour.press("wake")

    @query
    async def press(self, id: Eui, button: str) -> Any:
        outcome = (await self._unit(id)).behaviour.press(button)
        return await outcome if asyncio.iscoroutine(outcome) else outcome

    @query
    async def fault(self, id: Eui, name: str, value: str | None) -> None:
        (await self._unit(id)).behaviour.fault(name, value)

    @query
    async def radio(
        self,
        loss: Annotated[float, Meta(ge=0, le=1)] | None,
        delay_ms: Annotated[float, Meta(ge=0, le=500)] | None,
        fault: str | None,
    ) -> Json:
        air = self._home.air
        if not self._home.has_air:
            raise HanhubError("this hub's radio is not emulated: try that in `hanhub demo`")
        if fault:
            self._home.coprocessor.fault(fault)
        air.loss = air.loss if loss is None else loss
        air.delay = air.delay if delay_ms is None else delay_ms / 1000
        return {"loss": air.loss, "delay_ms": air.delay * 1000}

    async def _unit(self, device: Eui) -> Unit:
        """A meter that was touched before it had caught up would do the rest in one go."""
        await self._home.unit(device).started.wait()
        return self._home.unit(device)

    def _row(self, spec: DeviceSpec) -> Json:
        code = format_install_code(parse_install_code(spec.install_code or ""))
        behaviour = self._home.unit(spec.id).behaviour if self._home.is_on(spec.id) else None
        return {
            "id": spec.id,
            "type": spec.type,
            "version": spec.smets,
            "radio": spec.link,
            "on": behaviour is not None,
            "buttons": behaviour.buttons if behaviour else (),
            "faults": behaviour.faults if behaviour else (),
            "install_code": code,
            "label": f"Z:{eui_bytes(spec.id).hex().upper()}$I:{code.replace(' ', '')}",
        }
