"""Acts on the emulated home, as somebody standing in it would."""

from typing import Annotated, Any

from msgspec import Meta
from msgspec.structs import replace

from devices.basics.clock import Setting
from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui, check_han_type
from devices.basics.times import DAY, iso_utc
from devices.basics.versions import Version
from devices.metering.setup import MeterSetup
from gateway.control.api import action, query
from gateway.control.emulator_link import EmulatorLink
from gateway.daemon.hub import Hub
from gateway.headend.desk import Make

Json = dict[str, Any]
Speed = Annotated[float, Meta(ge=0, le=DAY)]
_LONGEST_JUMP_DAYS = 400


class SimMethods:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._ask = EmulatorLink(hub.settings.home_port).call

    @query
    async def list(self) -> Any:
        return await self._ask("list")

    @query
    async def show(self, id: Eui) -> Any:
        return await self._ask("show", id=id)

    @action
    async def add(
        self,
        id: Eui,
        type: DeviceType,
        install_code: str | None = None,
        setup: MeterSetup | None = None,
        foreign_issuer: bool = False,
    ) -> Any:
        """Make a device that trusts this head-end, and power it on."""
        ids = self._hub.identity
        check_han_type(type)
        if id in (ids.chf, ids.gpf, ids.display):
            raise HanhubError(f"{id} is part of the hub: choose another id")
        spec = {"id": id, "type": type, "install_code": install_code, "meter": setup}
        # Asked first, so that no keys are replaced for a device that is then refused.
        await self._ask("check", spec=spec)
        (provision,) = (await self._hub.ask(Make(id, type, foreign_issuer))).provisions
        added = await self._ask("add", spec=spec, provision=provision)
        if type in (DeviceType.ESME, DeviceType.GSME):
            self._hub.known_setups[id] = replace(
                setup or MeterSetup(), version=Version(added["version"])
            )
        return added

    @action
    async def remove(self, id: Eui) -> None:
        await self._ask("remove", id=id)

    @action
    async def power(self, watts: int | None, id: Eui | None = None) -> None:
        """None gives the load back to the meter's source."""
        await self._ask("power", watts=watts, id=id)

    @action
    async def wake(self, id: Eui | None = None) -> None:
        await self._ask("wake", id=id)

    @action
    async def off(self, id: Eui) -> None:
        await self._ask("switch", id=id, on=False)

    @action
    async def on(self, id: Eui) -> None:
        await self._ask("switch", id=id, on=True)

    @action
    async def press(self, id: Eui, button: str) -> Any:
        return await self._ask("press", id=id, button=button)

    @action
    async def fault(self, id: Eui, name: str, value: str | None = None) -> None:
        await self._ask("fault", id=id, name=name, value=value)

    @action
    async def radio(
        self, loss: float | None = None, delay_ms: float | None = None, fault: str | None = None
    ) -> Any:
        return await self._ask("radio", loss=loss, delay_ms=delay_ms, fault=fault)

    @action
    async def advance(self, seconds: int) -> Json:
        if not 1 <= seconds <= _LONGEST_JUMP_DAYS * DAY:
            raise HanhubError(f"time moves on by a second to {_LONGEST_JUMP_DAYS} days at once")
        clock = self._hub.clock
        return await self._set_clock(clock.setting._replace(mark=clock.setting.mark + seconds))

    @action
    async def speed(self, speed: Speed) -> Json:
        return await self._set_clock(self._hub.clock.at_speed(speed))

    @action
    async def wan(self, up: bool) -> Json:
        self._hub.wan.set_up(up)
        return self._hub.wan.status()

    async def _set_clock(self, setting: Setting) -> Json:
        """The hub goes first, or devices that wake at the jump would find its time wrong."""
        clock = self._hub.clock
        await self._ask("describe")
        clock.adopt(setting)
        await self._ask("set_clock", setting=setting)
        return {"time": iso_utc(clock.now()), "speed": clock.speed}
