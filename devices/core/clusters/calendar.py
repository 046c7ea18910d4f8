"""The Calendar cluster: the tariff's Switching Table, the Non-Disablement Calendar and switches."""

from collections.abc import Callable
from datetime import date
from functools import partial
from typing import NamedTuple

from devices.basics.times import DAY
from devices.core.clusters.flags import IN_FORCE, SWITCHES, SwitchKind
from devices.core.clusters.price import issued, tiers_of
from devices.core.clusters.reading import (
    WHOLE,
    Attribute,
    Get,
    Reading,
    fingerprint,
    octets,
)
from devices.core.gbz.conversions import calendar_parts
from devices.metering.calendars import (
    DatePattern,
    DaySwitches,
    Schedule,
    Season,
    Switch,
    SwitchingTable,
    changes,
    position,
    utc_date,
    utc_midnight,
)
from devices.metering.state import Controller
from devices.zcl.model import NOW, Fields, to_zigbee_time
from devices.zigbee.messages import Command

TARIFF, NON_DISABLEMENT, AUXILIARY = 0, 3, 4
_ANY_TYPE = 0xFF
_WILDCARD_IDS = {TARIFF: IN_FORCE, NON_DISABLEMENT: IN_FORCE - 1, AUXILIARY: IN_FORCE - 2}
_UTC = 0
_LONGEST_LABEL = 22


class Calendar(NamedTuple):
    type: int
    table: SwitchingTable
    tiers: dict[int, int]

    @property
    def id(self) -> int:
        return fingerprint(*self)


def calendar(reading: Reading, calendar_type: int) -> Calendar:
    if calendar_type == TARIFF:
        return Calendar(TARIFF, reading.state.tariff.table, tiers_of(reading.state))
    if calendar_type == AUXILIARY:
        rules = reading.state.auxiliary.calendar
        closed = partial(_closed_switches, rules)
        return Calendar(AUXILIARY, _week_ahead(rules, closed, reading.now), {})
    table = reading.state.account.non_disablement
    if isinstance(table, Schedule):
        table = _week_ahead(table, table.switches, reading.now)
    return Calendar(NON_DISABLEMENT, table, {})


def publish(reading: Reading, which: Calendar, name: str = "publish_calendar") -> list[Command]:
    since = to_zigbee_time(reading.state.pricing.changed_at) if which.type == TARIFF else NOW
    start = {"start_time": since}
    kind = {"calendar_type": which.type}
    extra: dict[str, Fields] = {
        "publish_calendar": start | kind | {"calendar_time_reference": _UTC, "calendar_name": b""},
        "publish_day_profile": kind | WHOLE,
        "publish_week_profile": {},
        "publish_seasons": WHOLE,
        "publish_special_days": start | kind | WHOLE,
    }
    heading = issued(reading) | {"issuer_calendar_id": which.id} | extra[name]
    return [
        Command(name, heading | part) for part in calendar_parts(which.table, which.tiers)[name]
    ]


def _closed_switches(schedule: Schedule, when: date) -> list[Switch]:
    """One bit for each Auxiliary Controller, which is set while its output is above zero."""
    each = {
        n: partial(schedule.controller_switches, controller=n, is_input=False) for n in SWITCHES
    }
    times = {0} | {switch.at for rules in each.values() for switch in rules(when)}

    def bits(instant: int) -> int:
        return sum(1 << n - 1 for n, rules in each.items() if position(rules, instant).action)

    return [Switch(at, bits(utc_midnight(when) + at)) for at in sorted(times)]


def _week_ahead(schedule: Schedule, rules: DaySwitches, now: int) -> SwitchingTable:
    """An ESME's rules have date ranges that seasons cannot express, so give the next seven days."""
    if schedule.empty:
        return SwitchingTable()
    today = now - now % DAY
    days = {}
    for midnight in range(today, today + 7 * DAY, DAY):
        steps = changes(rules, midnight, midnight + DAY)
        switches = [Switch(instant - midnight, action or 0) for instant, action in steps]
        days[utc_date(midnight).isoweekday()] = switches
    always = Season(DatePattern(month=1, day=1), 1)
    return SwitchingTable(dict(sorted(days.items())), {1: sorted(days)}, [always])


def _get_calendar(reading: Reading, asked: Fields) -> list[Command]:
    types = [kind for kind in _WILDCARD_IDS if asked["calendar_type"] in (kind, _ANY_TYPE)]
    found = [which for kind in types if not (which := calendar(reading, kind)).table.empty]
    wanted = found[: asked["number_of_calendars"] or None]
    return [command for which in wanted for command in publish(reading, which)]


def _get_parts(name: str, reading: Reading, asked: Fields) -> list[Command]:
    for kind, wildcard in _WILDCARD_IDS.items():
        which = calendar(reading, kind)
        # Special days may be asked for by the calendar's type alone.
        by_type = asked.get("calendar_type") == kind and asked["issuer_calendar_id"] == 0
        if by_type or asked["issuer_calendar_id"] in (wildcard, which.id):
            return [] if which.table.empty else publish(reading, which, name)
    return []


def _get_profiles(unit: str, reading: Reading, asked: Fields) -> list[Command]:
    profiles = _get_parts(f"publish_{unit}_profile", reading, asked)
    profiles.sort(key=lambda command: command.fields[f"{unit}_id"])
    wanted = [each for each in profiles if each.fields[f"{unit}_id"] >= asked[f"start_{unit}_id"]]
    return wanted[: asked[f"number_of_{unit}s"] or None]


def _switch(number: int, value: Callable[[Controller], object], reading: Reading) -> object:
    controllers = reading.state.auxiliary.controllers
    return value(controllers[number - 1]) if number <= len(controllers) else None


def _boost_end(reading: Reading) -> int | None:
    auxiliary = reading.state.auxiliary
    if not auxiliary.has_boost:
        return None
    return 0 if auxiliary.boost_start is None else to_zigbee_time(auxiliary.boost_end)


_SWITCH_PARTS: dict[str, Callable[[Controller], object]] = {
    "label": lambda controller: octets(controller.description, _LONGEST_LABEL),
    "kind": lambda controller: SwitchKind[controller.kind.name],
    "level": lambda controller: controller.output.level,
}

ATTRIBUTES: dict[str, Attribute] = {
    **{
        f"auxiliary_switch_{number}_{part}": partial(_switch, number, value)
        for part, value in _SWITCH_PARTS.items()
        for number in SWITCHES
    },
    "boost_end_time": _boost_end,
}

GETS: dict[str, Get] = {
    "get_calendar": _get_calendar,
    "get_day_profiles": partial(_get_profiles, "day"),
    "get_week_profiles": partial(_get_profiles, "week"),
    "get_seasons": partial(_get_parts, "publish_seasons"),
    "get_special_days": partial(_get_parts, "publish_special_days"),
}
