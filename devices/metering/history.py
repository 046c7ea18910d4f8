"""The Cumulative and Historical Value Store (5.7.5.12): local days, weeks and months."""

from datetime import date, timedelta
from typing import Literal

from msgspec import Struct

from devices.basics.times import local_date, local_midnight
from devices.metering.profile import Profile

Span = Literal["day", "week", "month"]


def period_start(span: Span, day: date, later: int = 0) -> date:
    """The start of the period that holds `day`, or of one so many periods later."""
    if span == "month":
        year, month = divmod(day.year * 12 + day.month - 1 + later, 12)
        return date(year, month + 1, 1)
    return day + timedelta(later if span == "day" else 7 * later - day.weekday())


class Period(Struct, array_like=True):
    start: date
    energy: int | None = None
    """None while nothing is known of the period, so that a gap is not shown as no use."""
    cost: int = 0
    """Of the energy alone."""
    standing_charge: int = 0
    exported: int = 0
    volume: int = 0

    @property
    def total_cost(self) -> int:
        return self.cost + self.standing_charge


class History(Struct):
    """Index 0 is the current period and index n is n periods ago. Gaps keep their places."""

    days: list[Period] = []
    weeks: list[Period] = []
    months: list[Period] = []
    day_ends: int = 0

    def roll(self, now: int, profile: Profile) -> int:
        """Open every period up to the one that holds `now`, and say how many Days began."""
        if now < self.day_ends:
            return 0
        today = local_date(now)
        begun = (today - self.days[0].start).days if self.days else 1
        for back in reversed(range(begun)):
            day = today - timedelta(back)
            _open(self.days, day, profile.days)
            _open(self.weeks, day - timedelta(day.weekday()), profile.weeks)
            _open(self.months, day.replace(day=1), profile.months)
        self.day_ends = local_midnight(today + timedelta(1))
        return begun

    def move_to(self, now: int, profile: Profile) -> None:
        """After a correction of the clock, either way. Periods that have not yet come are lost."""
        today = local_date(now)
        for periods in (self.days, self.weeks, self.months):
            periods[:] = [period for period in periods if period.start <= today]
        self.day_ends = 0
        self.roll(now, profile)

    def add(self, energy: int, cost: int, exported: int = 0, volume: int = 0) -> None:
        for period in (self.days[0], self.weeks[0], self.months[0]):
            period.energy = (period.energy or 0) + energy
            period.cost += cost
            if exported or volume:
                period.exported += exported
                period.volume += volume

    def add_standing_charge(self, amount: int) -> None:
        for period in (self.days[0], self.weeks[0], self.months[0]):
            period.standing_charge += amount

    def forget_before(self, instant: int) -> None:
        """Only displays read this store, so Restrict Data (5.6.3.31) can empty it.

        A week or month that began earlier keeps the whole days that it has had since.
        """
        for periods in (self.days, self.weeks, self.months):
            following = date.max
            for index, period in enumerate(periods):
                if local_midnight(period.start) < instant:
                    kept = [] if periods is self.days else self.days
                    inside = [day for day in kept if period.start <= day.start < following]
                    periods[index] = _total(period.start, inside)
                following = period.start


def _open(periods: list[Period], start: date, size: int) -> None:
    if not periods or periods[0].start != start:
        periods.insert(0, Period(start))
        del periods[size:]


def _total(start: date, days: list[Period]) -> Period:
    known = [day.energy for day in days if day.energy is not None]
    return Period(
        start,
        sum(known) if known else None,
        sum(day.cost for day in days),
        sum(day.standing_charge for day in days),
        sum(day.exported for day in days),
        sum(day.volume for day in days),
    )
