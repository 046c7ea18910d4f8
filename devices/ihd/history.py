"""What the hub's own display keeps of one fuel: half hours, the meter's totals, and tariffs.

The clusters give no price for a past half hour, so the display notes each tariff that it sees.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from devices.basics.times import DAY, HALF_HOUR, local_date, local_midnight
from devices.core.store import Store
from devices.ihd.prices import Prices
from devices.ihd.view import Period
from devices.zcl.model import Period as Span

DAYS_KEPT = 430
"""The current month and the 13 before it."""
_TOTALS_KEPT: dict[Span, int] = {"day": DAYS_KEPT, "week": 62, "month": 26}
_BEFORE_ALL = -1
_SLOTS = DAY // HALF_HOUR


class HalfHour(NamedTuple):
    start: int
    wh: int | None
    price: int | None
    estimated: bool
    """A price is a guess: the tariff has blocks, or the display saw none so early."""
    second_wh: int = 0
    """The part of `wh` that a twin-element meter charged at its second element's price."""
    second_price: int = 0

    @property
    def cost(self) -> float | None:
        if self.wh is None or self.price is None:
            return None
        return ((self.wh - self.second_wh) * self.price + self.second_wh * self.second_price) / 1000

    def shared_with(self, second: "HalfHour") -> "HalfHour":
        if second.wh is None or second.price is None:
            return self._replace(estimated=True)
        estimated = self.estimated or (second.wh > 0 and second.estimated)
        return self._replace(estimated=estimated, second_wh=second.wh, second_price=second.price)


class History:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._meter = store.document("meter", str, str)
        self._days = store.series("half_hours", list[int | None], DAYS_KEPT)
        self._exports = store.series("exported_half_hours", list[int | None], DAYS_KEPT)
        self._tariffs = store.series("tariffs", Prices, 2 * DAYS_KEPT)
        self._totals = {
            span: store.series(f"{span}s", Period, kept) for span, kept in _TOTALS_KEPT.items()
        }
        self._noted: dict[Span, tuple[Period, ...]] = {}
        self.revision = 0
        self.added = 0
        """How many half hours, since it was opened."""

    @cached_property
    def second_element(self) -> "History":
        """Empty unless the meter has one."""
        return History(self._store.section("second_element"))

    def belong_to(self, meter: str) -> None:
        """Start afresh if the records are of another meter, or of another tenancy."""
        if meter != self._meter.value:
            self._meter.value = meter
            self.forget_after(_BEFORE_ALL)

    def forget_after(self, now: int) -> None:
        """The clock has gone back. Today goes too, and is fetched again."""
        for history in (self, self.second_element):
            history._days.clear_after(now - DAY)
            history._exports.clear_after(now - DAY)
            history._tariffs.clear_after(now)
        for totals in self._totals.values():
            totals.clear_after(now)
        self._noted.clear()
        self.revision += 1

    def missing(self, start: int, end: int, exported: bool = False) -> list[int]:
        """The starts of the half hours that have no reading."""
        return [at for at, wh in self.readings(start, end, exported).items() if wh is None]

    def add_half_hours(self, readings: Mapping[int, int], exported: bool = False) -> None:
        """Watt hours, by the start of their half hour."""
        if not readings:
            return
        series = self._exports if exported else self._days
        held = series.read(min(readings) // DAY * DAY, max(readings) + 1)
        days = {entry.at: entry.value for entry in held}
        for start, wh in readings.items():
            day = days.setdefault(start // DAY * DAY, [None] * _SLOTS)
            day[start % DAY // HALF_HOUR] = wh
        series.extend(days.items())
        self.added += 0 if exported else len(readings)
        self.revision += 1

    def note_totals(self, span: Span, periods: tuple[Period, ...]) -> None:
        """Keep finished periods, which the meter will forget."""
        if periods != self._noted.get(span):
            self._noted[span] = periods
            known = (period for period in periods if period.wh is not None)
            self._totals[span].extend((local_midnight(period.start), period) for period in known)
            self.revision += 1

    def note_prices(self, prices: Prices, since: int, now: int) -> None:
        """`since` is when the meter says that its tariff began, which a new block does not move."""
        last = self._tariffs.last()
        if last is None or last.value != prices:
            start = now if last and since < last.at + HALF_HOUR else min(since, now)
            self._tariffs.append(start // HALF_HOUR * HALF_HOUR, prices)
            self.revision += 1

    def first_day(self) -> date | None:
        first = self._days.first()
        if first is None:
            return None
        slot = next(slot for slot, wh in enumerate(first.value) if wh is not None)
        return local_date(first.at + slot * HALF_HOUR)

    def totals(self, span: Span) -> dict[date, Period]:
        return {entry.value.start: entry.value for entry in self._totals[span].read()}

    def half_hours(self, start: int, end: int) -> Iterator[HalfHour]:
        slots, second = self._priced(start, end), self.second_element
        if second._days.first() is None:
            return slots
        return map(HalfHour.shared_with, slots, second._priced(start, end))

    def standing_charges(self, days: Iterable[date]) -> dict[date, int | None]:
        """Each day's is that of the tariff which held as it began."""
        starts = {day: local_midnight(day) for day in days}
        spans = self._tariff_spans(min(starts.values()), max(starts.values()) + 1)
        firsts = [span[0] for span in spans]
        return {
            day: spans[bisect_right(firsts, start) - 1][2].standing_charge
            for day, start in starts.items()
        }

    @property
    def has_exports(self) -> bool:
        return self._exports.first() is not None

    def readings(self, start: int, end: int, exported: bool = False) -> dict[int, int | None]:
        series = self._exports if exported else self._days
        days = {entry.at: entry.value for entry in series.read(start // DAY * DAY, end)}
        return {
            at: day[at % DAY // HALF_HOUR] if (day := days.get(at // DAY * DAY)) else None
            for at in range(start, end, HALF_HOUR)
        }

    def _priced(self, start: int, end: int) -> Iterator[HalfHour]:
        readings = self.readings(start, end)
        for first, last, prices, seen in self._tariff_spans(start, end):
            starts = range(first, last, HALF_HOUR)
            for at, (price, certain) in zip(
                starts, prices.each_half_hour(first, last), strict=True
            ):
                yield HalfHour(at, readings[at], price, not (seen and certain))

    def _tariff_spans(self, start: int, end: int) -> list[tuple[int, int, Prices, bool]]:
        """(from, to, tariff, whether it was seen then). The first one seen covers all before."""
        earlier = self._tariffs.read(end=start + 1, limit=1, newest_first=True)
        opening = earlier[0] if earlier else self._tariffs.first()
        tariffs = {start: (opening.value if opening else Prices(), bool(earlier))}
        tariffs |= {entry.at: (entry.value, True) for entry in self._tariffs.read(start + 1, end)}
        return [(first, last, *tariffs[first]) for first, last in pairwise([*tariffs, end])]
