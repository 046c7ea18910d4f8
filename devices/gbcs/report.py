"""An explained message as JSON, for scripts."""

from typing import Any

from devices.basics.times import iso_utc
from devices.gbcs.alerts import alert_name
from devices.gbcs.envelope import Kind, Message
from devices.gbcs.errors import CodecError
from devices.gbcs.explain import Explained
from devices.gbcs.outcome import failure
from devices.gbcs.spelling import SPELT_UNITS, spelt, unit_name
from devices.gbcs.use_case import Fields, Layout

_SUPPLEMENTARY = (
    "supplementary_party",
    "supplementary_counter",
    "supplementary_originator_counter",
)


def error_fields(error: CodecError) -> Fields:
    return {"error": str(error), "offset": error.offset, "expected": error.expected}


def as_json(explained: Explained) -> Fields:
    message, use_case = explained.message, explained.use_case
    report: Fields = {
        "use_case": use_case and use_case.code,
        "title": use_case and use_case.title,
        "message_code": f"{message.message_code:04X}",
        "kind": message.kind.name.lower(),
        "originator": message.originator,
        "target": message.target,
        "counter": message.counter,
        **optional_header(message),
        "mac": str(explained.mac),
        "signature": str(explained.signature),
        "encrypted": str(explained.encrypted),
    }
    if explained.error:
        return report | {"payload": None} | error_fields(explained.error)
    assert use_case
    if use_case.variant:
        report["variant"] = use_case.variant
    if isinstance(code := explained.fields.get("alert_code"), int):
        report["alert"] = alert_name(code)
    if message.kind is Kind.RESPONSE:
        report["failure"] = failure(explained.fields)
    units: dict[str, str] = {}
    report["payload"] = _plain(explained.fields, "", use_case.layout, units)
    report["units"] = units
    return report


def plain_fields(fields: Fields, layout: Layout) -> Any:
    """Ready for JSON: bytes as hex, times as ISO 8601."""
    return _plain(fields, "", layout, {})


def optional_header(message: Message) -> Fields:
    fields: Fields = {}
    if message.date_time:
        time = message.time
        fields["time"] = message.date_time.hex().upper() if time is None else iso_utc(time)
    for name in _SUPPLEMENTARY:
        if (value := getattr(message, name)) is not None:
            fields[name] = value
    if message.supplementary_certificate:
        fields["supplementary_certificate"] = message.supplementary_certificate.hex().upper()
    return fields


def _plain(value: Any, name: str, layout: Layout, units: dict[str, str]) -> Any:
    kind = type(value)
    if kind is int:
        unit = layout.unit(name)
        if unit in SPELT_UNITS:
            return spelt(value, unit)
        if unit:
            units[name] = unit
    elif kind is dict:
        fields = value.copy()
        for member, inner in value.items():
            if type(inner) is not str:
                meaning = unit_name(value, member) if member == "value" else member
                fields[member] = _plain(inner, meaning, layout, units)
        return fields
    elif kind is list:
        return [_plain(item, name, layout, units) for item in value]
    elif kind is bytes:
        return value.hex().upper()
    return value
