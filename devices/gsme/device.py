"""Gas Smart Metering Equipment (SMETS2 section 4)."""

import asyncio
from typing import Any

import msgspec

from devices.basics.times import iso_utc
from devices.core.command import Command
from devices.core.context import DeviceContext
from devices.core.gbz import event_logs, snapshots
from devices.core.gbz.reads import Reads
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
from devices.gbcs.alerts import Alert
from devices.gsme.reporting import Reporter
from devices.gsme.use_cases import UseCases
from devices.gsme.waking import Waking
from devices.metering.events import MeterEvent
from devices.metering.setup import MeterSetup
from devices.metering.units import Fuel
from devices.zcl.model import Fields

_UNSPECIFIED_INTEGRITY_ERROR = 9


class _Install(msgspec.Struct):
    has_tariff: bool = False


class Gsme:
    buttons: tuple[str, ...] = ("wake", "find-han", *BUTTONS, *FUEL_BUTTONS[Fuel.GAS])
    faults: tuple[str, ...] = (*FAULTS, *FUEL_FAULTS[Fuel.GAS])

    def __init__(
        self,
        context: DeviceContext,
        source: Source,
        setup: MeterSetup,
        history_start: int | None = None,
    ) -> None:
        """On its first start it lives through history: from `history_start`, or 13 months."""
        self._context = context
        self._device = device = context.device
        self._install = context.store.document("install", _Install, _Install)
        self.meter = Meter(context.store, device.clock, source, setup, Fuel.GAS)
        self.meter.backfill(history_start)
        self.meter.attach(
            device,
            {Alert.BILLING_LOG_UPDATED: self._push_bill, Alert.INTEGRITY_WARNING: self._warn},
        )

        logs = {
            event_logs.EVENT_LOG: device.event_log,
            event_logs.SECURITY_LOG: device.security_log,
        }
        reads = Reads(self.meter, device, lambda: device.firmware.version.to_bytes(4), logs)
        UseCases(self.meter, device, reads)
        self._reporter = Reporter(context.member, self.meter, device, reads)
        self._waking = Waking(context.member, device, self._reporter, self._is_installed)
        device.executed.connect(self._after_command)
        # An alert wakes the radio anyway, and its cause is likely to be news to the household.
        device.outgoing.connect(self._waking.wake)
        self.meter.changed.connect(self._look_for_credit)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._context.member.run())
            tasks.create_task(self.meter.run())
            tasks.create_task(self._waking.run())

    def press(self, button: str) -> None:
        """Any button wakes the meter. `wake` is Check for HAN Interface Commands (4.5.2.4)."""
        name = known_name(split_button(button)[0], self.buttons, "button")
        self._waking.wake(linger=True)
        match name:
            case "wake":
                pass
            case "find-han":
                # 4.5.2.8: the meter looks for its network only if it has lost it.
                self._context.member.suspect()
            case _:
                self.meter.button(button)

    def fault(self, name: str, value: str | float | None = None) -> None:
        self.meter.fault(name, value)
        self._waking.wake()

    def snapshot(self) -> dict[str, Any]:
        member = self._context.member
        return self.meter.snapshot() | {
            "awake": self._waking.awake,
            "next_wake": iso_utc(self._waking.next_wake) if member.online else None,
            "mirrored": self._reporter.mirror is not None and self._reporter.joined,
            "han": member.snapshot(),
        }

    def _is_installed(self) -> bool:
        return self._reporter.joined and self._install.value.has_tariff

    def _after_command(self, command: Command) -> None:
        if command.name == "GCS01a":
            self._install.value.has_tariff = True
        self._waking.wake(linger=True)

    def _look_for_credit(self) -> None:
        """4.4.7.2: a top-up that is waiting at the hub is collected before the valve closes."""
        closes_at = self.meter.state.account.disable_at or 0
        if closes_at > self.meter.now() and not self._waking.awake:
            self._waking.wake()

    def _push_bill(self, event: MeterEvent) -> None:
        """GCS53 carries the newest entry of the Billing Data Log."""
        command, fields = snapshots.publish(event.detail["snapshot"])
        component: Fields = {"cluster": "metering", "command": command, "fields": fields}
        component |= {"sensitive": True, "disable_default_response": True}
        self._device.report(
            event.code, at=event.at, alert="GCS53", fields={"components": [component]}
        )

    def _warn(self, event: MeterEvent) -> None:
        fields = {"warning": _UNSPECIFIED_INTEGRITY_ERROR}
        self._device.report(event.code, at=event.at, alert="MIIWA-ZigBee", fields=fields)
