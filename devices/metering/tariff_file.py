"""A tariff as people write it, in pence and times of day, and its translation for a meter."""

from copy import deepcopy
from typing import Annotated, Literal

from msgspec import Meta, Struct

from devices.basics.times import DAY, HALF_HOUR
from devices.metering.calendars import DatePattern, Season, SpecialDay, Switch, SwitchingTable
from devices.metering.notation import (
    Pence,
    SetupError,
    Words,
    listed,
    parse_date,
    parse_day,
    parse_days,
    parse_span,
    within,
)
from devices.metering.profile import SMETS2_ESME, Profile
from devices.metering.tariff import BLOCK_ACTION, Currency, Tariff, check_tariff
from devices.metering.units import KWH, PENNY, exact, from_scaled, to_scaled

_SLOTS = DAY // HALF_HOUR
_LARGEST_SCALED = 0x7FFF
_SUMMER_TIME_STARTS = DatePattern(month=3, day=-1, weekday=7)
_SUMMER_TIME_ENDS = DatePattern(month=10, day=-1, weekday=7)
_CLOCKS_CHANGE_SLOT = 2

Slots = list[int]
"""The action of each half hour of a day."""


class Block(Struct, forbid_unknown_fields=True):
    unit_rate_p: Pence
    up_to_kwh: Annotated[float, Meta(gt=0, le=4_000_000)] | None = None


class Priced(Struct, forbid_unknown_fields=True, kw_only=True, omit_defaults=True):
    name: Annotated[str, Meta(max_length=100)] = ""
    unit_rate_p: Pence | None = None
    blocks: list[Block] = []


class Rate(Priced, kw_only=True):
    """Where two rates cover a half hour, the first in the file has it."""

    times: Words = "00:00-24:00"
    days: Words = "all"
    season: str | None = None


class Element(Priced, kw_only=True):
    """The price here is the one that holds whenever none of `rates` does."""

    rates: Annotated[list[Rate], Meta(max_length=200)] = []


class TariffSetup(Element, kw_only=True):
    currency: Currency = "GBP"
    standing_charge_p: Annotated[float, Meta(ge=0, le=10_000)] = 0
    clock: Literal["utc", "local"] = "utc"
    seasons: dict[str, str] = {}
    special_days: dict[str, str] = {}
    block_reset: Literal["billing", "daily"] = "billing"
    secondary: Element | None = None

    def build(self, profile: Profile = SMETS2_ESME) -> Tariff:
        standing_charge = exact(self.standing_charge_p, PENNY)
        tariff = Tariff(self.name, self.currency, standing_charge)
        tariff.table = self._table(self, tariff, profile)
        if self.secondary:
            second = Tariff()
            tariff.secondary_table = self._table(self.secondary, second, profile)
            if second.block_prices:
                raise SetupError("the secondary element cannot have blocks: give it unit rates")
            tariff.secondary_prices = second.tou_prices
        elif profile.secondary_registers:
            tariff.secondary_prices = tariff.tou_prices[:1] or tariff.block_prices[0][:1]
            if not tariff.block_prices and len(tariff.tou_prices) <= profile.secondary_registers:
                tariff.secondary_table = deepcopy(tariff.table)
                tariff.secondary_prices = tariff.tou_prices[:]
        blocks = [price for band in tariff.block_prices for price in band]
        tariff.price_scale = best_scale(tariff.tou_prices + blocks)
        tariff.secondary_price_scale = best_scale(tariff.secondary_prices)
        tariff.standing_charge_scale = best_scale([standing_charge])
        check_tariff(tariff, profile)
        return tariff

    def _table(self, element: Element, tariff: Tariff, profile: Profile) -> SwitchingTable:
        """Adds the element's prices to `tariff` on the way."""
        if len(self.seasons) > profile.seasons:
            raise SetupError(f"this meter holds {profile.seasons} seasons: use fewer")
        priced = element.unit_rate_p is not None or element.blocks or not element.rates
        usual = _add_price(tariff, element, profile) if priced else None
        rates = [(rate, _add_price(tariff, rate, profile)) for rate in element.rates]
        for rate in element.rates:
            if rate.season is not None and rate.season not in self.seasons:
                raise SetupError(f"season {rate.season[:40]!r} has no start: add it to [seasons]")
        starts = {name: parse_date(start) for name, start in self.seasons.items()}
        starts = starts or {"all": DatePattern(month=1, day=1)}
        weeks = {name: _week(rates, usual, name) for name in starts}
        if profile.shortest_rate == DAY and any(len(set(d)) > 1 for w in weeks.values() for d in w):
            raise SetupError("a gas meter changes rate only at midnight: remove `times`")
        table = SwitchingTable()
        if self.clock == "local" and profile.shortest_rate < DAY and element.rates:
            if self.seasons or self.special_days:
                raise SetupError(
                    'clock = "local" takes up the seasons and special days: '
                    "remove them, or give the times in UTC"
                )
            _follow_summer_time(table, weeks["all"])
            return table
        for name, start in starts.items():
            _add_season(table, name, start, weeks[name])
        for text, like in self.special_days.items():
            when = parse_date(text)
            slots = weeks[_season_of(when, starts)][parse_day(like) - 1]
            table.special_days.append(SpecialDay(when, _add_day(table, slots)))
        return table


def best_scale(prices: list[int]) -> int:
    """The power of ten in which an ESME's 16-bit prices best hold these."""
    fitting = [
        scale
        for scale in (-5, -6, -7, -4, -3, -2, -1, 0)
        if all(abs(to_scaled(price, scale)) <= _LARGEST_SCALED for price in prices)
    ]
    whole = (s for s in fitting if all(from_scaled(to_scaled(p, s), s) == p for p in prices))
    return next(whole, min(fitting, default=0))


def _add_price(tariff: Tariff, rate: Priced, profile: Profile) -> int:
    """The switching action that selects a rate."""
    if (rate.unit_rate_p is None) == (not rate.blocks):
        raise SetupError(f"give {rate.name or 'each rate'} either unit_rate_p or blocks")
    if rate.unit_rate_p is not None:
        tariff.tou_prices.append(exact(rate.unit_rate_p, PENNY))
        return len(tariff.tou_prices)
    limits = [exact(block.up_to_kwh, KWH) for block in rate.blocks if block.up_to_kwh]
    ordered = limits == sorted(set(limits)) and len(limits) == len(rate.blocks) - 1
    if not limits or not ordered or rate.blocks[-1].up_to_kwh:
        raise SetupError("give two or more blocks, all but the last with a rising up_to_kwh")
    tariff.block_prices.append([exact(block.unit_rate_p, PENNY) for block in rate.blocks])
    tariff.block_thresholds.append(limits)
    if profile.shortest_rate < DAY:
        return BLOCK_ACTION + len(tariff.block_prices)
    if tariff.tou_prices:
        raise SetupError("on a gas meter only the first rate can have blocks: put it first")
    tariff.tou_prices.append(0)
    return 1


def _week(rates: list[tuple[Rate, int]], usual: int | None, season: str) -> list[Slots]:
    week = [[usual or 0] * _SLOTS for _ in range(7)]
    for rate, action in reversed(rates):
        spans = [parse_span(text) for text in listed(rate.times)]
        if any(edge % HALF_HOUR for span in spans for edge in span):
            raise SetupError("a meter changes rate on the hour or half hour: round the times")
        slots = [n for n in range(_SLOTS) if any(within(n * HALF_HOUR, span) for span in spans)]
        for day in parse_days(rate.days):
            for slot in slots if rate.season in (None, season) else ():
                week[day - 1][slot] = action
    if not all(map(all, week)):
        raise SetupError("some times have no rate: set unit_rate_p at the top for the rest")
    return week


def _follow_summer_time(table: SwitchingTable, week: list[Slots]) -> None:
    """Meters keep UTC, so local times become two seasons, and two special days between them."""
    summer = [week[day][2:] + week[(day + 1) % 7][:2] for day in range(7)]
    _add_season(table, "summer", _SUMMER_TIME_STARTS, summer)
    _add_season(table, "winter", _SUMMER_TIME_ENDS, week)
    for when, before, after in (
        (_SUMMER_TIME_STARTS, week, summer),
        (_SUMMER_TIME_ENDS, summer, week),
    ):
        slots = before[6][:_CLOCKS_CHANGE_SLOT] + after[6][_CLOCKS_CHANGE_SLOT:]
        if slots != after[6]:
            table.special_days.append(SpecialDay(when, _add_day(table, slots)))


def _add_season(table: SwitchingTable, name: str, start: DatePattern, week: list[Slots]) -> None:
    days = [_add_day(table, slots) for slots in week]
    number = next((n for n, known in table.weeks.items() if known == days), len(table.weeks) + 1)
    table.weeks[number] = days
    table.seasons.append(Season(start, number, name))


def _add_day(table: SwitchingTable, slots: Slots) -> int:
    day = [Switch(n * HALF_HOUR, a) for n, a in enumerate(slots) if n == 0 or a != slots[n - 1]]
    number = next((n for n, known in table.days.items() if known == day), len(table.days) + 1)
    table.days[number] = day
    return number


def _season_of(when: DatePattern, starts: dict[str, DatePattern]) -> str:
    order = sorted(((start.month or 0, start.day or 0), name) for name, start in starts.items())
    begun = [name for start, name in order if start <= (when.month or 0, when.day or 0)]
    return begun[-1] if begun else order[-1][1]
