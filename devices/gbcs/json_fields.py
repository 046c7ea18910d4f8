"""Reads fields back from the form in which `report` writes them."""

import re
from datetime import datetime
from typing import Any

from devices.basics.errors import HanhubError
from devices.basics.times import ZIGBEE_EPOCH
from devices.gbcs.use_case import ALERT_CODE, HEX, TIME, ZIGBEE_TIME, Fields, Layout

DEEPEST = 12
_STAMP = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d)?(Z|[+-]\d\d:\d\d)")
_HEX = re.compile(r"(0x)?[0-9a-f]+", re.IGNORECASE)
_ZIGBEE_WORDS = {"now": 0, "never": 0xFFFFFFFF}


def from_json(fields: Fields, layout: Layout, hex_text: bool = True) -> Fields:
    """Times and codes may be as `decode --json` prints them. With `hex_text`, "hex:0A" is bytes."""

    def read(value: Any, name: str, depth: int) -> Any:
        if depth > DEEPEST:
            raise ValueError(f"they nest more than {DEEPEST} deep")
        if isinstance(value, dict):
            # A ZCL record's value has its attribute's unit.
            names = {"value": value["attribute"]} if type(value.get("attribute")) is str else {}
            return {n: read(item, str(names.get(n, n)), depth + 1) for n, item in value.items()}
        if isinstance(value, list):
            return [read(item, name, depth + 1) for item in value]
        if not isinstance(value, str):
            return value
        if hex_text and value.startswith("hex:"):
            return bytes.fromhex(value[4:])
        return _number(value, name, layout)

    try:
        return dict(read(fields, "", 0))
    except ValueError as error:
        raise HanhubError(f"the fields cannot be read ({error}): see docs/bench.md") from error


def _number(text: str, name: str, layout: Layout) -> int | str:
    """The number that the text spells, if its field has such a unit."""
    unit = TIME if name in ("from", "to", "at", "activation") else layout.unit(name)
    if unit in (TIME, ZIGBEE_TIME) and _STAMP.fullmatch(text):
        instant = int(datetime.fromisoformat(text).timestamp())
        return instant - ZIGBEE_EPOCH if unit == ZIGBEE_TIME else instant
    if unit == ZIGBEE_TIME:
        return _ZIGBEE_WORDS.get(text, text)
    return int(text, 16) if unit in (ALERT_CODE, HEX) and _HEX.fullmatch(text) else text
