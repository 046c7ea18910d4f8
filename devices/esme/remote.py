"""A meter's side of GBCS: its DLMS commands, and the alerts that carry a payload."""

from collections.abc import Callable

from devices.basics.ids import DeviceType
from devices.core.cosem.executor import Call, Executor, dlms_use_cases
from devices.core.device import Device
from devices.core.meter import Meter
from devices.core.meter_controls import describe
from devices.esme.objects import OBJECTS
from devices.esme.objects.controllers import state_json
from devices.esme.objects.entries import MeterCall
from devices.esme.objects.readings import snapshot_row
from devices.gbcs.alerts import Alert
from devices.gbcs.use_case import Fields
from devices.metering import auxiliary, pricing
from devices.metering.events import MeterEvent
from devices.metering.state import ControllerKind, Variant
from devices.metering.step import Step

_RESTORATIONS = range(Alert.OUTAGE_RESTORED, Alert.LONG_OUTAGE_RESTORED_PHASE_3 + 1)


class Remote:
    """Joins a Meter to a Device. Neither needs a radio."""

    def __init__(self, device: Device, meter: Meter) -> None:
        self._device, self._meter = device, meter
        self._levels = self._proportional_levels()
        Executor(device, OBJECTS, self._in_one_step).serve(dlms_use_cases(device))
        meter.attach(
            device,
            {
                Alert.BILLING_LOG_UPDATED: self._billed,
                Alert.INTEGRITY_WARNING: self._warned,
                Alert.APC_LIMIT_PROCESSED: self._limited,
                Alert.APC_LIMIT_ENDED: self._limited,
                **dict.fromkeys(_RESTORATIONS, self._restored),
            },
        )
        meter.changed.connect(self._report_levels)
        device.device_log.changed.connect(self._adopt_switches)

    def _in_one_step(self, call: Call, work: Callable[[MeterCall], None]) -> None:
        def rule(step: Step) -> None:
            own = MeterCall(call.device, call.use_case, call.fields, self._meter, step)
            work(own)
            if own.new_tariff:
                # GBCS gives a tariff no name, so the old one's would be wrong for new rates.
                if own.new_tariff.table != own.tariff.table:
                    own.new_tariff.name = ""
                pricing.set_tariff(step, own.new_tariff)

        self._meter.do(rule)

    def _alert(self, event: MeterEvent, use_case: str, fields: Fields) -> None:
        self._device.report(event.code, describe(event), at=event.at, alert=use_case, fields=fields)

    def _billed(self, event: MeterEvent) -> None:
        if self._device.type is DeviceType.ESME:
            row = snapshot_row(event.detail["snapshot"], self._meter.state.variant is Variant.TWIN)
            self._alert(event, "ECS68", {"billing_log": [row]})

    def _warned(self, event: MeterEvent) -> None:
        self._alert(event, "MIIWA-DLMS", {"warning": "unspecified"})

    def _restored(self, event: MeterEvent) -> None:
        self._alert(event, "ECS80", {n: event.detail[n] for n in ("interrupted", "restored")})

    def _limited(self, event: MeterEvent) -> None:
        detail = event.detail
        direction = "input" if detail["input"] else "output"
        fields = {"limited": {"controller": detail["controller"], "direction": direction}}
        fields |= {name: detail[name] for name in ("start", "end", "level") if name in detail}
        self._alert(event, "ECS101" if "start" in fields else "ECS102", fields)

    def _proportional_levels(self) -> dict[int, tuple[int, int]]:
        return {
            n: (controller.output.level, controller.input.level)
            for n, controller in enumerate(self._meter.state.auxiliary.controllers, 1)
            if controller.kind is ControllerKind.APC
        }

    def _report_levels(self) -> None:
        before, self._levels = self._levels, self._proportional_levels()
        for n, levels in self._levels.items():
            if levels != before.get(n) and not self._meter.state.backfilling:
                controller = self._meter.state.auxiliary.controllers[n - 1]
                state = state_json(controller, **{"other-data": f"controller {n}"})
                fields = {"alert_code": int(Alert.OPERATIONAL_UPDATE), "time": self._meter.now()}
                self._device.send_alert("ECS200", fields | {"state": state})

    def _adopt_switches(self) -> None:
        """No command of SMETS2 v5.0 numbers an HCALCS, so one that is joined takes a free place."""
        for partner in self._device.device_log.of_type(DeviceType.HCALCS):
            if auxiliary.controller_of(self._meter.state, partner.id) is None:
                with self._device.store.transaction(), self._meter.change() as state:
                    free = [
                        controller
                        for kind in (ControllerKind.HCALCS, ControllerKind.NONE)
                        for controller in state.auxiliary.controllers
                        if controller.kind is kind and controller.device is None
                    ]
                    if free:
                        free[0].kind, free[0].device = ControllerKind.HCALCS, partner.id
