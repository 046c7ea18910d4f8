"""Reads fields back from the form in which `report` writes them."""

from typing import Any

from devices.basics.errors import HanhubError
from devices.gbcs.spelling import unit_name, unspelt
from devices.gbcs.use_case import TIME, Fields, Layout

DEEPEST = 12
_TIMES = ("from", "to", "at", "activation")


def from_json(fields: Fields, layout: Layout, hex_text: bool = True) -> Fields:
    """Times and codes may be as `decode --json` prints them. With `hex_text`, "hex:0A" is bytes."""

    def read(value: Any, name: str, depth: int) -> Any:
        if depth > DEEPEST:
            raise ValueError(f"they nest more than {DEEPEST} deep")
        if isinstance(value, dict):
            return {n: read(v, unit_name(value, str(n)), depth + 1) for n, v in value.items()}
        if isinstance(value, list):
            return [read(item, name, depth + 1) for item in value]
        if not isinstance(value, str):
            return value
        if hex_text and value.startswith("hex:"):
            return bytes.fromhex(value[4:])
        return unspelt(value, TIME if name in _TIMES else layout.unit(name))

    try:
        return dict(read(fields, "", 0))
    except ValueError as error:
        raise HanhubError(f"the fields cannot be read ({error}): see docs/bench.md") from error
