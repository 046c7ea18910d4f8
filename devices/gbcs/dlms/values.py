"""The shapes of simple values: numbers, text, ids, dates and bits."""

import re
from typing import Any

from devices.basics.ids import eui_bytes, eui_from_bytes
from devices.basics.times import ZIGBEE_EPOCH
from devices.gbcs.dates import date_time_bytes, date_time_instant
from devices.gbcs.dlms.axdr import Tag
from devices.gbcs.dlms.shapes import Converted, Integer, Misfit, Shape, Structure, named
from devices.gbcs.use_case import ALERT_CODE, HEX, TIME, Fields

MILLIPENCE = "millipence"

NOTHING = Shape(Tag.NULL)
OCTETS = Shape(Tag.OCTET_STRING)
I8 = Integer(Tag.INT8)
I16 = Integer(Tag.INT16)
U8 = Integer(Tag.UINT8)
U16 = Integer(Tag.UINT16)
U32 = Integer(Tag.UINT32)
ENUM = Integer(Tag.ENUM)
MONEY = Integer(Tag.INT32, MILLIPENCE)
ENERGY = Integer(Tag.UINT32, "Wh")
REACTIVE_ENERGY = Integer(Tag.UINT32, "varh")
POWER = Integer(Tag.UINT32, "W")
VOLTAGE = Integer(Tag.UINT32, "tenths of a volt")
SECONDS = Integer(Tag.UINT32, "s")
SHORT_SECONDS = Integer(Tag.UINT16, "s")
EVENT_CODE = Integer(Tag.UINT16, ALERT_CODE)
BOOLEAN = Converted(
    Shape(Tag.BOOLEAN),
    lambda byte: {0: False, 0xFF: True}.get(byte, byte),
    lambda value: 0xFF if value is True else int(value),
)
LOG_TIME = Converted(U32, lambda s: s + ZIGBEE_EPOCH, lambda t: t - ZIGBEE_EPOCH, TIME)


def text(tag: int = Tag.OCTET_STRING) -> Shape:
    return Converted(Shape(tag), bytes.decode, str.encode)


TEXT = text()


def sized(raw: bytes, size: int) -> bytes:
    if len(raw) != size:
        raise Misfit(f"{len(raw)} bytes, not {size}")
    return raw


def octets_number(size: int, unit: str | None = None) -> Shape:
    return Converted(
        OCTETS, lambda raw: int.from_bytes(sized(raw, size)), lambda n: int.to_bytes(n, size), unit
    )


def obis_bytes(dotted: str) -> bytes:
    """A logical name. The sixth number is 255 unless it is given."""
    raw = bytes(map(int, dotted.split(".")))
    return raw + b"\xff" if len(raw) == 5 else sized(raw, 6)


def obis_text(raw: bytes) -> str:
    return "{}.{}.{}.{}.{}.{}".format(*sized(raw, 6))


OBIS = Converted(OCTETS, obis_text, obis_bytes)
DEVICE_ID = Converted(
    OCTETS, lambda raw: eui_from_bytes(sized(raw, 8)), lambda eui: sized(eui_bytes(eui), 8)
)
MESSAGE_CODE = octets_number(2, HEX)
COUNTER = octets_number(8)


def packed(**parts: tuple[int, Shape]) -> Shape:
    """Several fields in one octet string, each a size and a shape that reads an octet string."""

    def unpack(raw: bytes) -> Fields:
        sized(raw, sum(size for size, _ in parts.values()))
        fields = {}
        for name, (size, shape) in parts.items():
            fields[name], raw = shape.to_value(raw[:size]), raw[size:]
        return fields

    def pack(fields: Fields) -> bytes:
        return b"".join(
            sized(shape.to_content(fields[n]), size) for n, (size, shape) in parts.items()
        )

    units = {name: shape.unit for name, (_, shape) in parts.items() if shape.unit}
    return Converted(OCTETS, unpack, pack, inner_units=units)


def _bits_text(content: tuple[int, bytes]) -> str:
    count, raw = content
    digits = f"{int.from_bytes(raw):0{8 * len(raw)}b}"
    if "1" in digits[count:]:
        raise Misfit
    return digits[:count]


def _bits_content(digits: str) -> tuple[int, bytes]:
    size = (len(digits) + 7) // 8
    return len(digits), int(digits.ljust(8 * size, "0") or "0", 2).to_bytes(size)


BITS = Converted(Shape(Tag.BIT_STRING), _bits_text, _bits_content)
"""A string of 0 and 1, first bit first."""


def _time_text(raw: bytes) -> str:
    hour, minute, second, hundredths = ("*" if n == 0xFF else f"{n:02}" for n in sized(raw, 4))
    return f"{hour}:{minute}:{second}" + ("" if hundredths == "00" else f".{hundredths}")


def _time_bytes(clock: str) -> bytes:
    parts = re.split("[:.]", clock)
    return sized(bytes(0xFF if part == "*" else int(part) for part in parts).ljust(4, b"\0"), 4)


TIME_OF_DAY = Converted(OCTETS, _time_text, _time_bytes)
"""Such as 07:30:00, in UTC."""

_DATE_PARTS = {"year": 0xFFFF, "month": 0xFF, "day": 0xFF, "weekday": 0xFF}


def _date_fields(raw: bytes) -> Fields:
    numbers = (int.from_bytes(sized(raw, 5)[:2]), *raw[2:])
    parts = zip(_DATE_PARTS.items(), numbers, strict=True)
    return {name: number for (name, wildcard), number in parts if number != wildcard}


def _date_bytes(fields: Fields) -> bytes:
    year, *rest = (fields.get(name, wildcard) for name, wildcard in _DATE_PARTS.items())
    return int.to_bytes(year, 2) + bytes(rest)


DATE = Converted(OCTETS, _date_fields, _date_bytes)
"""Year, month, day and weekday (Monday is 1), less the wildcards. Day 254 is a month's last."""

_UTC_NO_STATUS = b"\x80\x00\xff"
_UNSPECIFIED = b"\xff" * 9 + _UTC_NO_STATUS
_AT_ONCE = bytes(9) + _UTC_NO_STATUS


def _date_time_value(raw: bytes) -> Any:
    instant = date_time_instant(sized(raw, 12))
    if instant is not None and date_time_bytes(instant) == raw:
        return instant
    if raw == _UNSPECIFIED:
        return None
    fields = _date_fields(raw[:5]) | {"time_of_day": _time_text(raw[5:9])}
    return fields if raw[9:] == _UTC_NO_STATUS else fields | {"deviation_and_status": raw[9:]}


def _date_time_bytes(value: Any) -> bytes:
    if value is None:
        return _UNSPECIFIED
    if isinstance(value, int):
        return date_time_bytes(value)
    tail = value.get("deviation_and_status", _UTC_NO_STATUS)
    return sized(_date_bytes(value) + _time_bytes(value.get("time_of_day", "00")) + tail, 12)


DATE_TIME = Converted(OCTETS, _date_time_value, _date_time_bytes, TIME)
"""Unix seconds; None if wholly unspecified; otherwise DATE's fields and a time of day."""


def instant_of(value: Any) -> int | None:
    """The instant that a DATE_TIME value names, even if it gives a weekday or a clock status."""
    return date_time_instant(_date_time_bytes(value))


NOW, NEVER = "now", "never"
_ACTIVATIONS = {_AT_ONCE: NOW, _UNSPECIFIED: NEVER}
ACTIVATION = Converted(
    OCTETS,
    lambda raw: _ACTIVATIONS.get(raw) or _date_time_value(raw),
    lambda at: _AT_ONCE if at == NOW else _date_time_bytes(None if at == NEVER else at),
    TIME,
).usually(NOW)
"""When passive values become active. NEVER cancels a future-dated command."""

_UNITS = {27: "W", 30: "Wh", 32: "varh", 35: "V", 254: "other", 255: "count"}
_SCALER_UNIT = Structure(scaler=I8, unit=named(ENUM, _UNITS))


def scaler_unit(unit: str, scaler: int = 0) -> Shape:
    return _SCALER_UNIT.usually({"scaler": scaler, "unit": unit})
