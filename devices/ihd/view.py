"""Everything that a display knows, as SMETS2 lists it in 6.4.2 to 6.4.4 and 7.4.4 to 7.4.6.

Energy is in watt hours, money in thousandths of a penny (or cent), prices in the same for a kWh,
and instants in Unix seconds. Whatever the clusters have not told the display is None.
"""

from datetime import date
from typing import Literal

from msgspec import Struct, field

from devices.basics.ids import Eui
from devices.metering.units import Fuel

MONEY_PER_PENNY = 1000


class Period(Struct, frozen=True):
    """A local day, week or month. Its cost includes the standing charge."""

    start: date
    wh: int | None = None
    cost: int | None = None


class PriceChange(Struct, frozen=True):
    at: int
    price: int


class Debt(Struct, frozen=True):
    """A time-based debt is recovered at a `rate` for each `per`, the other from each top-up."""

    kind: Literal["time", "payment"]
    amount: int
    rate: int | None = None
    per: Literal["hour", "day", "week", "month", "quarter"] | None = None
    basis_points: int | None = None


class Prepayment(Struct, frozen=True, kw_only=True):
    low_credit: bool | None = None
    emergency_credit: Literal["unavailable", "available", "active", "used_up"] | None = None
    emergency_credit_limit: int | None = None
    emergency_credit_balance: int | None = None
    disablement_threshold: int | None = None
    disablement_suspended: bool | None = None
    accumulated_debt: int | None = None
    debts: tuple[Debt, ...] = ()
    debt_to_clear: int | None = None


class Message(Struct, frozen=True):
    id: int
    text: str
    at: int


class LoadSwitch(Struct, frozen=True):
    number: int
    name: str
    on: bool | None
    level: int | None = None
    """Per cent, of a proportional controller."""


class Boost(Struct, frozen=True):
    active: bool
    until: int | None = None


class FuelView(Struct, frozen=True, kw_only=True):
    joined: bool = False
    """Whether a meter, or for gas the Gas Proxy Function, serves this display."""
    stale: bool = True
    """The link has failed or was never made, so the rest may be out of date (6.4.1.1)."""
    read_at: int | None = None
    """When the meter measured these figures. For gas it can be half an hour ago."""
    currency: Literal["GBP", "EUR"] | None = None
    supply: Literal["enabled", "armed", "disabled"] | None = None
    payment_mode: Literal["credit", "prepayment"] | None = None
    balance: int | None = None
    """Credit left in Prepayment Mode, and money due in Credit Mode (6.4.4.10)."""
    prepayment: Prepayment | None = None

    power_w: int | None = None
    """Negative on export. Gas has none."""
    power_level: Literal["low", "medium", "high"] | None = None
    import_wh: int | None = None
    export_wh: int | None = None
    exported_today_wh: int | None = None
    volume_litres: int | None = None

    price: int | None = None
    coming_prices: tuple[PriceChange, ...] = ()
    """Changes in the next day, soonest first."""
    standing_charge: int | None = None
    second_power_w: int | None = None
    """The part of the power that a twin-element meter charges at its second element's price."""
    second_price: int | None = None

    today: Period | None = None
    week: Period | None = None
    month: Period | None = None
    days: tuple[Period, ...] = ()
    """The 8 before today, oldest first. So too the 5 weeks and 13 months."""
    weeks: tuple[Period, ...] = ()
    months: tuple[Period, ...] = ()

    message: Message | None = None
    supplier_name: str | None = None
    supplier_phone: str | None = None
    customer_number: str | None = None
    meter_point: str | None = None
    load_switches: tuple[LoadSwitch, ...] = ()
    boost: Boost | None = None

    @property
    def cost_per_hour(self) -> int | None:
        if self.power_w is None or self.price is None:
            return None
        second = 0 if self.second_price is None else self.second_power_w or 0
        first = max(self.power_w - second, 0)
        return (first * self.price + second * (self.second_price or 0)) // 1000


class View(Struct, frozen=True, kw_only=True):
    id: Eui
    link_quality: int | None = None
    """0 to 255, of the last frame heard."""
    electricity: FuelView = field(default_factory=FuelView)
    gas: FuelView = field(default_factory=FuelView)

    def of(self, fuel: Fuel) -> FuelView:
        return self.electricity if fuel is Fuel.ELECTRICITY else self.gas
