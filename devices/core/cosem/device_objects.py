"""The objects of any device that speaks DLMS: identity, clock, event logs and alert settings."""

from collections.abc import Callable
from typing import Any

from devices.basics.ids import eui_bytes
from devices.basics.times import ZIGBEE_EPOCH
from devices.core.cosem.executor import Call, Entry, Executor, dlms_use_cases
from devices.core.device import Device
from devices.core.logs import EventLog, LogEntry
from devices.gbcs.alerts import ABOUT_A_COMMAND, alert_info, known_codes
from devices.gbcs.dlms.rows.settings import OPERATOR_CODES, SUPPLIER_CODES
from devices.gbcs.dlms.steps import END_OF_TIME
from devices.gbcs.dlms.values import instant_of
from devices.gbcs.use_case import Fields
from devices.metering.tariff import Refused

MANUFACTURER = "TEST"


def instant(value: Any) -> int:
    found = instant_of(value)
    if found is None:
        raise Refused("a time has wildcards where a date is needed")
    return found


def span(call: Call) -> tuple[int, int]:
    """Of a log read. Both ends are included, and an unspecified one is open."""
    start, end = (instant_of(call.fields.get(name)) for name in ("from", "to"))
    return max(start or 0, ZIGBEE_EPOCH), END_OF_TIME if end is None else end


def _events(call: Call, log: EventLog, detail: Callable[[LogEntry], bytes] | None = None) -> Any:
    start, end = span(call)
    return [
        {"time": entry.time, "code": entry.code} | ({"detail": detail(entry)} if detail else {})
        for entry in log.entries()
        if start <= entry.time <= end
    ]


def _particulars(entry: LogEntry) -> bytes:
    """The message code of a command, or else the id of the device concerned."""
    if entry.code in ABOUT_A_COMMAND:
        return entry.message_code
    return eui_bytes(entry.other) if entry.other else b""


def _alert_setting(turned_off: str, first: int) -> Entry[Any]:
    """The supplier's codes and the network operator's share each of the device's settings."""

    def read(call: Call) -> list[int]:
        off = getattr(call.device.alert_settings.value, turned_off)
        return [code for code in known_codes() if code & 0xFF00 == first and code not in off]

    def write(call: Call, changes: Fields) -> None:
        off = getattr(call.device.alert_settings.value, turned_off)
        off.difference_update(changes["enable"])
        off.update(code for code in changes["disable"] if not alert_info(code).critical)

    return Entry(read, write)


def _set_clock(call: Call, _: None) -> None:
    window = call.fields["window"]
    call.device.clock.set_within(instant(window["earliest"]), instant(window["latest"]))


def _model_type(call: Call) -> bytes:
    return b"".join(number.to_bytes(2) for number in call.device.firmware.model).ljust(8, b"\0")


ACCEPTED: Entry[Any] = Entry(write=lambda call, value: None)
"""A step whose value another step of the same command uses."""

DEVICE_OBJECTS: dict[str, Entry[Any]] = {
    "device_id": Entry(lambda call: call.device.id),
    "manufacturer": Entry(lambda call: MANUFACTURER),
    "model_type": Entry(_model_type),
    "firmware_version": Entry(lambda call: call.device.firmware.version),
    "take_time_from_hub": ACCEPTED,
    "window": ACCEPTED,
    "adjust_clock": Entry(write=_set_clock),
    "time": Entry(lambda call: call.device.clock.now()),
    "clock_status": Entry(lambda call: call.device.clock.status.value),
    "event_log": Entry(lambda call: _events(call, call.device.event_log, _particulars)),
    "security_log": Entry(lambda call: _events(call, call.device.security_log)),
    "power_event_log": Entry(
        lambda call: [row | {"detail": 0} for row in _events(call, call.device.power_log)]
    ),
    "clear_event_log": Entry(write=lambda call, _: call.device.clear_event_log()),
    "wan_alerts": _alert_setting("no_wan_alert", SUPPLIER_CODES),
    "han_alerts": _alert_setting("no_han_alert", SUPPLIER_CODES),
    "alarms": _alert_setting("no_alarm", SUPPLIER_CODES),
    "logging": _alert_setting("no_log", SUPPLIER_CODES),
    "power_alerts": _alert_setting("no_wan_alert", OPERATOR_CODES),
    "power_logging": _alert_setting("no_log", OPERATOR_CODES),
}


def serve_hub_objects(device: Device) -> None:
    """Every CHF use case but those of its Device Log. A sub-GHz one finds no such object."""
    executor: Executor[Call] = Executor(device, DEVICE_OBJECTS, lambda call, work: work(call))
    executor.serve(row for row in dlms_use_cases(device) if not row.code.startswith("CCS"))
