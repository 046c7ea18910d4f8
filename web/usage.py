"""Past use by half hour, day, week or month. The meter's own total wins wherever it gave one."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal

from devices.basics.times import HALF_HOUR, local_date, local_midnight
from devices.ihd.history import HalfHour, History
from devices.ihd.view import FuelView, Period
from devices.metering.history import period_start
from devices.zcl.model import Period as Span

Step = Literal["half_hour", "day", "week", "month"]

_ROUNDING_ALLOWANCE = 0.998


@dataclass
class Use:
    """`cost` includes `standing_charge`. Both are in thousandths of a penny."""

    start: int
    end: int
    wh: int | None = None
    cost: float | None = None
    standing_charge: int | None = None
    price: int | None = None
    estimated: bool = False
    partial: bool = False
    future: bool = False
    exported_wh: int | None = None


def _known_sum(amounts: Iterable[int | None]) -> int | None:
    known = [amount for amount in amounts if amount is not None]
    return sum(known) if known else None


def add_up(uses: list[Use]) -> Use:
    total = Use(uses[0].start, uses[-1].end, future=uses[0].future)
    total.exported_wh = _known_sum(use.exported_wh for use in uses)
    known = [use for use in uses if use.wh is not None]
    if known:
        total.wh = sum(use.wh or 0 for use in known)
        if all(use.cost is not None for use in known):
            total.cost = sum(use.cost or 0 for use in known)
        charges = [use.standing_charge for use in known if use.standing_charge is not None]
        total.standing_charge = sum(charges) if charges else None
        total.estimated = any(use.estimated for use in known)
        total.partial = any(use.partial or (use.wh is None and not use.future) for use in uses)
    return total


class Usage:
    def __init__(self, history: History, view: FuelView, now: int) -> None:
        self._history = history
        self._view = view
        # A half hour is not a gap until the meter has had the chance to report it.
        self._reported = now - HALF_HOUR
        self.today = local_date(now)
        self.has_exports = history.has_exports
        self.first_day = history.first_day() or self.today

    def half_hours(self, first: date, last: date) -> list[Use]:
        start, end = local_midnight(first), local_midnight(last + timedelta(1))
        uses = [self._half_hour(slot) for slot in self._history.half_hours(start, end)]
        exports = self._exports(start, end)
        for use in uses:
            use.exported_wh = exports.get(use.start)
        return uses

    def periods(self, span: Span, first: date, last: date) -> list[Use]:
        """Every period that holds a day from `first` to `last`."""
        view, totals = self._view, self._history.totals(span)
        current = {"day": view.today, "week": view.week, "month": view.month}[span]
        if current and current.wh is not None:
            totals[current.start] = current
        uses, start = [], period_start(span, first)
        while start <= last:
            end = period_start(span, start, 1)
            use = Use(local_midnight(start), local_midnight(end), future=start > self.today)
            days = [start + timedelta(number) for number in range((end - start).days)]
            days = [day for day in days if day <= self.today]
            if days and start in totals:
                is_first = period_start(span, start, -1) not in totals
                use = self._from_meter(use, totals[start], days, is_first)
            elif days and days[-1] >= self.first_day:
                use = replace(add_up([self._day(day) for day in days]), end=use.end)
            uses.append(use)
            start = end
        return uses

    def _exports(self, start: int, end: int) -> dict[int, int | None]:
        return self._history.readings(start, end, exported=True) if self.has_exports else {}

    def _half_hour(self, slot: HalfHour) -> Use:
        end = slot.start + HALF_HOUR
        future = slot.wh is None and end > self._reported
        return Use(
            slot.start, end, slot.wh, slot.cost, None, slot.price, slot.estimated, future=future
        )

    def _day(self, day: date) -> Use:
        use = add_up(self.half_hours(day, day))
        if use.wh is not None:
            use.standing_charge = self._history.standing_charges([day])[day]
        if use.cost is not None:
            use.cost += use.standing_charge or 0
        return use

    def _from_meter(self, use: Use, total: Period, days: list[date], is_first: bool) -> Use:
        """A gap in the half hours is a gap in the total only if they add up to it without it."""
        readings = self._history.readings(use.start, min(use.end, self._reported)).values()
        adds_up = sum(filter(None, readings)) >= (total.wh or 0) * _ROUNDING_ALLOWANCE
        if is_first and (adds_up or days[-1] == self.today):
            # The meter, or the tenancy, began within this period.
            days = [day for day in days if day >= self.first_day] or days
        charges = [c for c in self._history.standing_charges(days).values() if c is not None]
        return replace(
            use,
            wh=total.wh,
            cost=total.cost,
            standing_charge=sum(charges) if charges else None,
            partial=adds_up and None in readings,
            exported_wh=_known_sum(self._exports(use.start, use.end).values()),
        )
