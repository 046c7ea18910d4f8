"""Turns what the clusters said into the view. No I/O."""

from datetime import date
from typing import Literal

from msgspec.structs import replace

from devices.basics.times import HALF_HOUR, MINUTE, local_date
from devices.core.clusters.flags import NO_POWER, NO_VALUE_24, SWITCHES, SwitchKind
from devices.core.gbz.conversions import CURRENCY_CODES
from devices.ihd.credit import prepayment_view
from devices.ihd.heard import Heard
from devices.ihd.view import Boost, FuelView, LoadSwitch, Period
from devices.metering.history import period_start
from devices.metering.tariff import Currency
from devices.metering.units import Fuel
from devices.zcl.model import PERIODS_KEPT
from devices.zcl.model import Period as Span

GAS_SILENCE = 2 * HALF_HOUR + 5 * MINUTE
"""The GPF answers for a gas meter that has died, so two missed reports also count as a failure."""

_CURRENCIES: dict[int | None, Currency] = {code: name for name, code in CURRENCY_CODES.items()}
_SUPPLY: dict[int | None, Literal["disabled", "armed", "enabled"]] = {
    0: "disabled",
    1: "armed",
    2: "enabled",
}
_LEVELS: dict[int | None, Literal["low", "medium", "high"]] = {0: "low", 1: "medium", 2: "high"}


def fuel_view(fuel: Fuel, heard: Heard, now: int, lost: bool = False) -> FuelView:
    gas, today = fuel is Fuel.GAS, local_date(now)
    read_at = heard.instant("reading_snapshot_time")
    control = heard.number("payment_control_configuration")
    prepaying = heard.is_prepaying
    power = None if gas else _power(heard)
    level = _LEVELS.get(heard.number("ambient_consumption_indicator"))
    register = heard.measure(heard.number("current_summation_delivered"))
    exported = heard.number("current_day_consumption_received")
    days, weeks, months = (_periods(heard, span, today) for span in PERIODS_KEPT)
    return FuelView(
        joined=True,
        stale=lost or (gas and (read_at is None or now - read_at > GAS_SILENCE)),
        read_at=read_at,
        currency=_CURRENCIES.get(heard.number("currency")),
        supply=_SUPPLY.get(heard.number("supply_status")),
        payment_mode=None if control is None else "prepayment" if prepaying else "credit",
        balance=heard.number("credit_remaining" if prepaying else "bill_to_date_delivered"),
        prepayment=prepayment_view(heard, now) if prepaying else None,
        power_w=power,
        power_level=None if power is None else level,
        import_wh=None if gas else register,
        export_wh=None if gas else heard.measure(heard.number("current_summation_received")),
        exported_today_wh=None if gas or exported == NO_VALUE_24 else heard.measure(exported),
        volume_litres=register if gas else None,
        price=heard.price,
        coming_prices=tuple(change for change in heard.coming_prices if change.at > now),
        standing_charge=heard.standing_charge,
        today=days[-1],
        week=weeks[-1],
        month=months[-1],
        days=days[:-1],
        weeks=weeks[:-1],
        months=months[:-1],
        message=heard.message,
        supplier_name=heard.text("provider_name"),
        supplier_phone=heard.text("provider_contact_details"),
        customer_number=heard.text("customer_id_number"),
        meter_point=heard.text("site_id"),
        load_switches=_switches(heard),
        boost=_boost(heard, now),
    )


def with_second_element(view: FuelView, element: Heard) -> FuelView:
    return replace(view, second_power_w=_power(element), second_price=element.price)


def _power(heard: Heard) -> int | None:
    demand = heard.number("instantaneous_demand")
    return None if demand == NO_POWER else heard.measure(demand)


def _periods(heard: Heard, span: Span, today: date) -> tuple[Period, ...]:
    starts = (period_start(span, today, -ago) for ago in range(PERIODS_KEPT[span], -1, -1))
    return tuple(
        Period(
            start,
            heard.measure(heard.totals.get((span, start, "metering"))),
            heard.totals.get((span, start, "prepayment")),
        )
        for start in starts
    )


def _switches(heard: Heard) -> tuple[LoadSwitch, ...]:
    switches = []
    for number in SWITCHES:
        kind, level = (heard.number(f"auxiliary_switch_{number}_{w}") for w in ("kind", "level"))
        if kind not in (None, SwitchKind.NONE):
            name = heard.text(f"auxiliary_switch_{number}_label") or ""
            on = None if level is None or level > 100 else level > 0
            switches.append(LoadSwitch(number, name, on, level if kind == SwitchKind.APC else None))
    return tuple(switches)


def _boost(heard: Heard, now: int) -> Boost | None:
    if heard.number("boost_end_time") is None:
        return None
    until = heard.instant("boost_end_time")
    return Boost(True, until) if until and until > now else Boost(False)
