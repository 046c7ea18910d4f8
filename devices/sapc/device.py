"""The Standalone Auxiliary Proportional Controller (SMETS2 section 9).

The specification describes it as an ESME that keeps its controllers and measures nothing.
"""

from typing import Any

from msgspec.structs import replace

from devices.basics.errors import HanhubError
from devices.core.clusters.server import MeterServer
from devices.core.context import DeviceContext
from devices.esme.device import Esme
from devices.metering.setup import MeterSetup, SwitchSetup

_SHOWN = ("switches", "boost", "han")


class Sapc(Esme):
    buttons = ("boost", "extend-boost", "cancel-boost", "test-switch", "find-han")
    faults = ("tamper",)

    def __init__(self, context: DeviceContext, setup: MeterSetup | None = None) -> None:
        """Of the setup, only the switches and the Randomised Offset Limit apply."""
        setup = setup or MeterSetup()
        own = MeterSetup(randomised_offset_limit_s=setup.randomised_offset_limit_s)
        switches = setup.switches or [SwitchSetup(kind="apc")]
        if not any(switch.kind == "apc" for switch in switches):
            raise HanhubError('a SAPC needs a proportional controller: give a switch kind = "apc"')
        super().__init__(context, None, replace(own, switches=switches), context.clock.now())

    def snapshot(self) -> dict[str, Any]:
        return {name: value for name, value in super().snapshot().items() if name in _SHOWN}

    def _serve_clusters(self) -> None:
        """It tells displays only of its controllers and their calendar (9.5.1)."""
        MeterServer(self.context.member.endpoint, self.meter, clusters=("calendar",))
