"""The Electricity Smart Metering Equipment (SMETS2 section 5)."""

import asyncio
from typing import Any

from devices.core.clusters.load_control import LoadControlServer
from devices.core.clusters.requests import ppmid_commands
from devices.core.clusters.server import MeterServer
from devices.core.context import DeviceContext
from devices.core.gbz import event_logs
from devices.core.logs import LogEntry
from devices.core.meter import Meter
from devices.core.meter_controls import (
    BUTTONS,
    FAULTS,
    FUEL_BUTTONS,
    FUEL_FAULTS,
    known_name,
    split_button,
)
from devices.core.source import Source
from devices.esme.remote import Remote
from devices.esme.second_element import CLUSTERS, SecondElement
from devices.metering.setup import MeterSetup
from devices.metering.state import Variant
from devices.metering.units import Fuel


class Esme:
    buttons: tuple[str, ...] = (*BUTTONS, *FUEL_BUTTONS[Fuel.ELECTRICITY], "find-han")
    faults: tuple[str, ...] = (*FAULTS, *FUEL_FAULTS[Fuel.ELECTRICITY])

    def __init__(
        self,
        context: DeviceContext,
        source: Source | None,
        setup: MeterSetup,
        history_start: int | None = None,
    ) -> None:
        """On its first start it lives through history: from `history_start`, or 13 months."""
        self.context = context
        self.meter = Meter(context.store, context.device.clock, source, setup)
        self.meter.backfill(history_start)
        self._remote = Remote(context.device, self.meter)
        self._serve_clusters()
        self._events = context.member.endpoint.server("events")
        context.device.reported.connect(self._tell_displays)
        self._load_control = LoadControlServer(context.member, self.meter, context.device)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for part in (self.meter, self.context.member, self._load_control):
                tasks.create_task(part.run())

    def snapshot(self) -> dict[str, Any]:
        return self.meter.snapshot() | {"han": self.context.member.snapshot()}

    def press(self, button: str) -> None:
        """Any value follows the button's name: `boost 30`."""
        name, _ = split_button(button)
        if known_name(name, self.buttons, "button", self.context.device.type.upper()) == "find-han":
            # 5.6.2.6: the meter looks for its network only if it has lost it.
            self.context.member.suspect()
        else:
            self.meter.button(button)

    def fault(self, name: str, value: str | float | None = None) -> None:
        known = known_name(name, self.faults, "fault", self.context.device.type.upper())
        self.meter.fault(known, value)

    def _tell_displays(self, entry: LogEntry) -> None:
        event = event_logs.published(entry, self.context.device.alert_settings.value)
        if event["event_control"] & event_logs.FOR_THE_HAN:
            self._events.publish("publish_event", event)

    def _serve_clusters(self) -> None:
        requests = ppmid_commands(self.meter, self.context.device)
        MeterServer(self.context.member.endpoint, self.meter, requests)
        if self.meter.state.variant is Variant.TWIN:
            endpoint = self.context.member.add_second_endpoint()
            MeterServer(endpoint, SecondElement(self.meter), clusters=CLUSTERS)
