"""Dates, switching tables and schedules, in their DLMS and Zigbee forms."""

from collections.abc import Iterable

from devices.basics.times import HOUR, MINUTE, WEEKDAYS
from devices.core.gbz.conversions import calendar_parts
from devices.gbcs.use_case import Fields
from devices.metering.calendars import DatePattern, Season, SpecialDay, Switch, SwitchingTable
from gateway.headend.duis.reading import Element
from gateway.headend.duis.transform.values import Read, in_order, printable

MOST_SPECIAL_DAYS = 20

_DATE_PARTS = {
    "year": ("Year", 2014, 9999),
    "month": ("Month", 1, 12),
    "day": ("DayOfMonth", 1, 31),
    "weekday": ("DayOfWeek", 1, 7),
}
_FROM_MONTH_END = {"LastDayOfMonth": 0xFE, "SecondLastDayOfMonth": 0xFD}
_WEEKDAY_NAMES = {name.title(): number for number, name in enumerate(WEEKDAYS, 1)}
_ANY_YEAR = "65535-"


def clock(element: Element) -> str:
    seconds = element.time_of_day()
    return f"{seconds // HOUR:02}:{seconds % HOUR // MINUTE:02}:{seconds % MINUTE:02}"


def date_pattern(element: Element, gas: bool = False) -> Fields:
    """The parts of a date that are not wildcards."""
    fields = {}
    for field, (part, low, high) in _DATE_PARTS.items():
        options = [f"Specified{part}", f"NonSpecified{part}"]
        if field == "day":
            options = [options[0], f"Gas{options[1]}"] if gas else [*options, *_FROM_MONTH_END]
        chosen = element[f"Gas{part}WithWildcards" if gas else part].choice(*options)
        if chosen.name == options[0]:
            fields[field] = chosen.integer(low, high)
        elif chosen.name in _FROM_MONTH_END:
            fields[field] = _FROM_MONTH_END[chosen.name]
    return fields


def plain_date(element: Element) -> Fields:
    """The type has no wildcards, so DUIS writes every year as DLMS does, as 65535."""
    if element.text.startswith(_ANY_YEAR):
        pattern = r"65535-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])Z?"
        _, month, day = element.matching(pattern, "a date like 65535-12-25").rstrip("Z").split("-")
        return {"month": int(month), "day": int(day)}
    date = element.date()
    return {"year": date.year, "month": date.month, "day": date.day}


def _reference(element: Element, defined: Iterable[int], what: str) -> int:
    number = element.integer(1, 0xFF)
    if number not in defined:
        raise element.error(f"names {what} {number}, which the request does not define")
    return number


def _numbered(profiles: list[Element], name: str, most: int) -> dict[int, Element]:
    found: dict[int, Element] = {}
    for profile in profiles:
        if found.setdefault(profile[name].integer(1, most), profile) is not profile:
            raise profile[name].error(f"repeats {profile[name].text}")
    return found


def _weeks(table: Element, most: int, days: Iterable[int]) -> dict[int, list[int]]:
    profiles = _numbered(table["WeekProfiles"].all("WeekProfile", 1, most), "WeekName", most)
    return {
        number: in_order(week, "ReferencedDayName", 7, lambda e: _reference(e, days, "day"), 7)
        for number, week in profiles.items()
    }


def switching_table(parent: Element, rate: Read) -> Fields:
    """An electricity tariff's. `rate` reads the action of a ProfileSchedule."""
    table = parent["SwitchingTable"]
    days = _numbered(table["DayProfiles"].all("DayProfile", 1, 16), "DayName", 16)
    weeks = _weeks(table, 4, days)
    return {
        "seasons": [
            {
                "name": printable(0, 8)(season["SeasonName"]),
                "start": date_pattern(season["SeasonStartDate"]),
                "week": _reference(season["ReferencedWeekName"], weeks, "week"),
            }
            for season in table["Seasons"].all("Season", 1, 4)
        ],
        "weeks": [
            {"week": number, **dict(zip(WEEKDAYS, week, strict=True))}
            for number, week in weeks.items()
        ],
        "days": [
            {
                "day": number,
                "switches": [
                    {"time_of_day": clock(switch["StartTime"]), "rate": rate(switch)}
                    for switch in day.all("ProfileSchedule", 1, 48)
                ],
            }
            for number, day in days.items()
        ],
        "special_days": [
            {
                "index": index,
                "date": date_pattern(special["Date"]),
                "day": _reference(special["ReferencedDayName"], days, "day"),
            }
            for index, special in enumerate(parent["SpecialDays"].all("SpecialDay", most=50), 1)
        ],
    }


def gas_calendar(
    table: Element,
    profiles: list[Element],
    day_name: str,
    switches: Read,
    seasons: Element,
    special_days: Element,
) -> Fields:
    """The parameters of the Calendar cluster's commands."""

    def start(element: Element) -> DatePattern:
        return DatePattern(**date_pattern(element, gas=True))

    days: dict[int, list[Switch]] = {
        number: switches(day) for number, day in _numbered(profiles, day_name, 5).items()
    }
    weeks = _weeks(table, 2, days)
    calendar = SwitchingTable(
        days=days,
        weeks=weeks,
        seasons=[
            Season(start(s["SeasonStartDate"]), _reference(s["ReferencedWeekName"], weeks, "week"))
            for s in seasons.all("Season", 1, 3)
        ],
        special_days=[
            SpecialDay(start(s["Date"]), _reference(s["ReferencedDayName"], days, "day"))
            for s in special_days.all("SpecialDay", most=MOST_SPECIAL_DAYS)
        ],
    )
    return calendar_parts(calendar, {})


def schedule_days(dates: dict[int, Element]) -> list[Fields]:
    """A schedule's special days. Each is a kind of day by itself."""
    return [{"index": n, "date": date_pattern(date), "day": n} for n, date in dates.items()]


def schedule_entry(
    entry: Element, period: Element, date: Read, wanted: dict[int, Element], defined: Iterable[int]
) -> Fields:
    """When a schedule's entry applies. `wanted` is the special days that it names."""
    for number, element in wanted.items():
        if number not in defined:
            raise element.error(f"names special day {number}, which the request does not define")
    named = entry.get("DaysOfWeekApplicability")
    days = named.all("DayOfWeekApplicability", most=7) if named else []
    return {
        "time_of_day": clock(period["SwitchTime"]),
        "weekdays": _bits({day["DayOfWeekID"].word(_WEEKDAY_NAMES) for day in days}, 7),
        "special_days": _bits(set(wanted), max(defined, default=0)),
        "start_date": date(period["StartDate"]),
        "end_date": date(period["EndDate"]),
    }


def _bits(numbers: set[int], count: int) -> str:
    return "".join("1" if number in numbers else "0" for number in range(1, count + 1))
