"""The integer units of energy, volume and money.

Energy is in millionths of a watt hour and gas in millionths of a litre. Money is in thousand
millionths of a penny (or cent), and a price is the Money that one kWh costs.
"""

from decimal import Decimal
from enum import StrEnum

WH = LITRE = 1_000_000
KWH = CUBIC_METRE = 1000 * WH

PENNY = 1_000_000_000
MILLIPENNY = PENNY // 1000
"""What GBCS counts balances and thresholds in."""
POUND = 100 * PENNY
_MOST_ON_THE_WIRE = 2**31 - 1

NEVER = 1 << 62
"""The instant at which something that is not pending falls due."""


class Fuel(StrEnum):
    ELECTRICITY = "electricity"
    GAS = "gas"


def exact(value: float | str | Decimal, unit: int) -> int:
    """`value` of a unit, taken as written in decimal: `exact(26.42, PENNY)` has no float error."""
    return round(Decimal(str(value)) * unit)


def rounded(amount: int, unit: int) -> int:
    """The nearest whole number of `unit`, halves away from zero."""
    whole = (2 * abs(amount) + unit) // (2 * unit)
    return whole if amount >= 0 else -whole


def wire_money(amount: int) -> int:
    """Thousandths of a penny in 32 bits. Past about 21,000 pounds it stays at the limit."""
    return max(-_MOST_ON_THE_WIRE, min(rounded(amount, MILLIPENNY), _MOST_ON_THE_WIRE))


def from_scaled(value: int, scale: int) -> int:
    """Money from GBCS's form, `value` times ten to the power `scale` pounds."""
    return round(Decimal(value).scaleb(scale) * POUND)


def to_scaled(money: int, scale: int) -> int:
    """The inverse of `from_scaled`."""
    return round(Decimal(money).scaleb(-scale) / POUND)
