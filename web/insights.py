"""What can be worked out from past use: forecasts, the always-on load, another tariff's cost."""

from calendar import monthrange
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from statistics import fmean, median
from typing import Annotated

from msgspec import Meta, Struct

from devices.basics.times import DAY, HOUR, LONDON, local_midnight
from devices.ihd.history import HalfHour, History
from devices.ihd.view import MONEY_PER_PENNY, FuelView
from devices.metering.units import Fuel
from web.errors import Refusal
from web.wire import Json, pence, thousands

_TIMES_A_DAY = {"hour": 24, "day": 1, "week": 1 / 7, "month": 12 / 365, "quarter": 4 / 365}
_ALWAYS_ON_DAYS = 14

Price = Annotated[float, Meta(ge=-1000, le=1000)]
ClockTime = Annotated[str, Meta(pattern=r"^([01][0-9]|2[0-3]):[03]0$")]


def typical_day(view: FuelView) -> float | None:
    """The mean cost of the last seven days, so that each weekday counts once."""
    costs = [day.cost for day in view.days[-7:] if day.wh is not None and day.cost is not None]
    return fmean(costs) if costs else None


def days_left(view: FuelView) -> float | None:
    credit, typical = view.prepayment, typical_day(view)
    if credit is None or view.balance is None or typical is None:
        return None
    daily = typical + sum(d.rate * _TIMES_A_DAY[d.per] for d in credit.debts if d.rate and d.per)
    available = max(view.balance - (credit.disablement_threshold or 0), 0)
    available += credit.emergency_credit_balance or 0
    return round(available / daily, 1) if daily > 0 else None


def month_outlook(view: FuelView, today: date, budget: int | None) -> Json:
    spent, typical = view.month.cost if view.month else None, typical_day(view)
    spent_today = (view.today.cost if view.today else None) or 0
    days_after = monthrange(today.year, today.month)[1] - today.day
    forecast = allowance = None
    if spent is not None and typical is not None:
        forecast = spent + max(typical - spent_today, 0) + typical * days_after
    if spent is not None and budget is not None:
        allowance = max(budget - (spent - spent_today), 0) / (days_after + 1)
    return {
        "budget_p": pence(budget),
        "spent_p": pence(spent),
        "typical_day_p": pence(typical),
        "forecast_p": pence(forecast),
        "daily_allowance_p": pence(allowance),
    }


def _whole_days(history: History, today: date, days: int) -> Iterator[tuple[date, list[HalfHour]]]:
    """Those of the days before today that have every reading."""
    first = today - timedelta(days)
    slots = history.half_hours(local_midnight(first), local_midnight(today))
    for day in (first + timedelta(number) for number in range(days)):
        length = local_midnight(day + timedelta(1)) - local_midnight(day)
        own = [next(slots) for _ in range(2 * length // HOUR)]
        if all(slot.wh is not None for slot in own):
            yield day, own


def always_on(history: History, view: FuelView, today: date) -> Json | None:
    """The median of each day's quietest half hour."""
    days = [slots for _, slots in _whole_days(history, today, _ALWAYS_ON_DAYS)]
    if len(days) < 3:
        return None
    # Solar panels hide the load by day, so a home that exports is judged from 23:00 to 04:00.
    judged = [slots[:8] + slots[-2:] for slots in days] if view.export_wh else days
    watts = round(2 * median(min(slot.wh or 0 for slot in slots) for slots in judged))
    used = fmean(sum(slot.wh or 0 for slot in slots) for slots in days)
    prices = [slot.price for slots in days for slot in slots if slot.price is not None]
    year_wh = watts * 24 * 365
    return {
        "power_w": watts,
        "share_percent": round(min(100 * 24 * watts / used, 100), 1) if used else 0,
        "year_kwh": thousands(year_wh),
        "year_cost_p": pence(year_wh * fmean(prices) / 1000) if prices else None,
    }


class OtherTariff(Struct, forbid_unknown_fields=True):
    price_p: Price
    standing_charge_p: Price
    fuel: Fuel = Fuel.ELECTRICITY
    night_price_p: Price | None = None
    night_from: ClockTime = "00:30"
    night_to: ClockTime = "07:30"
    night_in_utc: bool = False
    days: Annotated[int, Meta(ge=1, le=400)] = 365

    def price_at(self, instant: int) -> float:
        if self.night_price_p is None:
            return self.price_p
        if self.night_in_utc:
            hour, minute = divmod(instant % DAY // 60, 60)
        else:
            local = datetime.fromtimestamp(instant, LONDON)
            hour, minute = local.hour, local.minute
        time, start, end = f"{hour:02}:{minute:02}", self.night_from, self.night_to
        at_night = start <= time < end if start <= end else not end <= time < start
        return self.night_price_p if at_night else self.price_p


def comparison(history: History, today: date, other: OtherTariff) -> Json:
    """Both costs are over the same whole days, each with its standing charge."""
    days = {
        day: slots
        for day, slots in _whole_days(history, today, other.days)
        if all(slot.price is not None for slot in slots)
    }
    if not days:
        raise Refusal("There is not yet a whole day of readings to compare.")
    slots = [slot for own in days.values() for slot in own]
    standing = sum(charge or 0 for charge in history.standing_charges(days).values())
    cost = sum(slot.cost or 0 for slot in slots) + standing
    other_p = sum((slot.wh or 0) * other.price_at(slot.start) for slot in slots) / 1000
    other_p += other.standing_charge_p * len(days)
    return {
        "fuel": other.fuel,
        "days": len(days),
        "kwh": thousands(sum(slot.wh or 0 for slot in slots)),
        "cost_p": pence(cost),
        "other_cost_p": pence(other_p * MONEY_PER_PENNY),
        "estimated": any(slot.estimated for slot in slots),
    }
