"""Times and codes are integers in fields, and text in what people and scripts read and write."""

import re
from datetime import datetime

from devices.basics.times import ZIGBEE_EPOCH, iso_utc
from devices.gbcs.use_case import ALERT_CODE, HEX, TIME, ZIGBEE_TIME, Fields
from devices.zcl.model import NEVER, NOW

SPELT_UNITS = frozenset({TIME, ZIGBEE_TIME, ALERT_CODE, HEX})

_ZIGBEE_WORDS = {NOW: "now", NEVER: "never"}
_ZIGBEE_TIMES = {word: time for time, word in _ZIGBEE_WORDS.items()}
_STAMP = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d)?(Z|[+-]\d\d:\d\d)")
_HEX = re.compile(r"(0x)?[0-9a-f]+", re.IGNORECASE)


def unit_name(fields: Fields, name: str) -> str:
    """The name that a field's unit goes by: a ZCL record's value takes its attribute's."""
    attribute = fields.get("attribute") if name == "value" else None
    return attribute if isinstance(attribute, str) else name


def spelt(number: int, unit: str | None) -> str | None:
    """None unless the unit is one of SPELT_UNITS."""
    if unit == ZIGBEE_TIME:
        return _ZIGBEE_WORDS.get(number) or iso_utc(number + ZIGBEE_EPOCH)
    if unit == TIME:
        return iso_utc(number)
    return f"{number:0{4 if number <= 0xFFFF else 8}X}" if unit in (ALERT_CODE, HEX) else None


def unspelt(text: str, unit: str | None) -> int | str:
    """The number that the text spells in this unit, or else the text."""
    if unit in (TIME, ZIGBEE_TIME) and _STAMP.fullmatch(text):
        instant = int(datetime.fromisoformat(text).timestamp())
        return instant - ZIGBEE_EPOCH if unit == ZIGBEE_TIME else instant
    if unit == ZIGBEE_TIME:
        return _ZIGBEE_TIMES.get(text, text)
    return int(text, 16) if unit in (ALERT_CODE, HEX) and _HEX.fullmatch(text) else text
