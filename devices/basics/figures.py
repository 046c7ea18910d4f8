"""Figures for people, written alike by the command line, the console and the display."""

import re
from typing import Any

from devices.basics.currency import Symbols

# The last word of a reading's name is its unit.
_UNITS = {"kwh": "{:,.3f} kWh", "m3": "{:,.3f} m³", "w": "{:,} W", "v": "{} V"}
_PENCE = "p"


def money(pence: float, symbols: Symbols) -> str:
    """Such as -£1,234.50."""
    amount = f"{abs(pence) / 100:,.2f}"
    return f"{'-' if pence < 0 and amount != '0.00' else ''}{symbols.major}{amount}"


def reading_label(name: str) -> str:
    """`standing_charge_p` is "Standing charge"."""
    stem, _, unit = name.rpartition("_")
    return (stem if unit in (*_UNITS, _PENCE) else name).replace("_", " ").capitalize()


def reading_value(name: str, value: Any, symbols: Symbols) -> Any:
    """With the unit that its name gives, if it gives one. A price stays in pence."""
    stem, _, unit = name.rpartition("_")
    if value is None:
        return None
    if unit == _PENCE:
        is_price = stem.endswith(("price", "charge"))
        return f"{value:g}{symbols.minor}" if is_price else money(value, symbols)
    return _UNITS[unit].format(value) if unit in _UNITS else value


def ungrouped(text: str) -> str:
    """Without the commas that part thousands. The one in 7,50 stays."""
    return re.sub(r",(?=\d{3}(?!\d))", "", text)
