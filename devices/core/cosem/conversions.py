"""Between DLMS fields and the metering rules' tariffs and calendars, in both directions."""

from calendar import monthrange
from datetime import date
from typing import Any

from devices.basics.times import DAY, HOUR, MINUTE, WEEKDAYS
from devices.gbcs.dlms.charges import BLOCKS, NO_THRESHOLD
from devices.gbcs.use_case import Fields
from devices.metering.calendars import (
    BILLING_MONTHS,
    BillingCalendar,
    DatePattern,
    Schedule,
    ScheduleEntry,
    Season,
    SpecialDay,
    Switch,
    utc_date,
    utc_midnight,
)
from devices.metering.state import FULL
from devices.metering.tariff import BLOCK_ACTION, Refused
from devices.metering.units import WH, to_scaled

_FROM_MONTH_END = {0xFE: -1, 0xFD: -2}
_SUMMER_TIME_MONTHS = {0xFE: 3, 0xFD: 10}
# A billing calendar gives no start. This year began on a Monday.
_BILLING_YEAR = 2001


def charge_field(amount: int, scale: int) -> Fields:
    return {"price_scale": scale, "amount": to_scaled(amount, scale)}


def time_field(seconds: int) -> str:
    return f"{seconds // HOUR % 24:02}:{seconds // MINUTE % 60:02}:{seconds % 60:02}"


def time_from(text: str) -> int:
    hour, minute, second = (0 if n == "*" else int(n) for n in text.partition(".")[0].split(":"))
    if hour > 23 or minute > 59 or second > 59:
        raise Refused(f"{text} is not a time of day")
    return hour * HOUR + minute * MINUTE + second


def date_field(pattern: DatePattern) -> Fields:
    day = pattern.day and (pattern.day if pattern.day > 0 else 0xFF + pattern.day)
    parts = {"year": pattern.year, "month": pattern.month, "day": day, "weekday": pattern.weekday}
    return {name: number for name, number in parts.items() if number is not None}


def date_from(fields: Fields) -> DatePattern:
    year, month, day, weekday = (fields.get(n) for n in ("year", "month", "day", "weekday"))
    month, day = _SUMMER_TIME_MONTHS.get(month or 0, month), _FROM_MONTH_END.get(day or 0, day)
    for number, highest in ((year, date.max.year), (month, 12), (day, 31), (weekday, 7)):
        if number is not None and number > highest:
            raise Refused("a calendar has a date that cannot be")
    return DatePattern(year, month, day, weekday)


def seasons_field(seasons: list[Season]) -> list[Fields]:
    return [
        {"name": s.name, "start": date_field(s.start) | {"time_of_day": "00:00:00"}, "week": s.week}
        for s in seasons
    ]


def seasons_from(fields: list[Fields]) -> list[Season]:
    def start(value: Any) -> DatePattern:
        if isinstance(value, int):
            return DatePattern(*utc_date(value).timetuple()[:3])
        return date_from(value or {})

    return [Season(start(season["start"]), season["week"], season["name"]) for season in fields]


def weeks_field(weeks: dict[int, list[int]]) -> list[Fields]:
    return [{"week": n, **dict(zip(WEEKDAYS, days, strict=True))} for n, days in weeks.items()]


def weeks_from(fields: list[Fields]) -> dict[int, list[int]]:
    return {week["week"]: [week[day] for day in WEEKDAYS] for week in fields}


def days_field(days: dict[int, list[Switch]], secondary: bool = False) -> list[Fields]:
    def rate(action: int) -> Fields:
        if action > BLOCK_ACTION:
            return {"block_band": action - BLOCK_ACTION}
        return {"secondary_tou" if secondary else "tou": action}

    return [
        {
            "day": n,
            "switches": [{"time_of_day": time_field(s.at), "rate": rate(s.action)} for s in day],
        }
        for n, day in days.items()
    ]


def days_from(fields: list[Fields], secondary: bool = False) -> dict[int, list[Switch]]:
    def action(rate: Fields) -> int:
        ((kind, number),) = rate.items()
        if (kind == "secondary_tou") != secondary:
            raise Refused("the tariff switches to a register of the other element")
        return int(number) + (BLOCK_ACTION if kind == "block_band" else 0)

    return {
        day["day"]: [
            Switch(time_from(s["time_of_day"]), action(s["rate"])) for s in day["switches"]
        ]
        for day in fields
    }


def special_days_field(days: list[SpecialDay]) -> list[Fields]:
    return [{"index": n, "date": date_field(d.date), "day": d.day} for n, d in enumerate(days, 1)]


def special_days_from(fields: list[Fields]) -> list[SpecialDay]:
    return [SpecialDay(date_from(special["date"]), special["day"]) for special in fields]


def thresholds_field(thresholds: list[int]) -> list[int]:
    return [*(threshold // WH for threshold in thresholds), NO_THRESHOLD][: BLOCKS - 1]


def thresholds_from(fields: list[int]) -> list[int]:
    return [threshold * WH for threshold in fields if threshold != NO_THRESHOLD]


def schedule_days_field(schedule: Schedule) -> list[Fields]:
    return special_days_field([SpecialDay(when, n) for n, when in schedule.special_days.items()])


def schedule_days_from(fields: list[Fields], most: int) -> dict[int, DatePattern]:
    days = {special.day: special.date for special in special_days_from(fields)}
    if len(days) != len(fields) or len(days) > most:
        raise Refused(f"a calendar holds {most} special days, each with an id of its own")
    return days


def schedule_field(schedule: Schedule, as_switches: bool = False) -> list[Fields]:
    """`as_switches` gives controllers' rules in the form that came before levels."""

    def action(entry: ScheduleEntry) -> Any:
        if not entry.controller:
            return "start" if entry.action else "stop"
        if as_switches:
            switching = "close" if entry.action == FULL else "open"
            return {"controller": entry.controller, "switching": switching}
        direction = "input" if entry.input else "output"
        return {"controller": entry.controller, "direction": direction, "level": entry.action}

    special_ids = max(schedule.special_days, default=0)
    return [
        {
            "index": index,
            "action": action(entry),
            "time_of_day": time_field(entry.at),
            "weekdays": _bits(entry.weekdays, 7),
            "special_days": _bits(entry.special_days, special_ids),
            "start_date": date_field(entry.start),
            "end_date": date_field(entry.end),
        }
        for index, entry in enumerate(schedule.entries, 1)
    ]


def schedule_from(fields: list[Fields]) -> list[ScheduleEntry]:
    return [_entry(entry) for entry in fields if entry.get("enabled", True)]


def _entry(entry: Fields) -> ScheduleEntry:
    action, controller, is_input = entry["action"], 0, False
    if action in ("start", "stop"):
        level = int(action == "start")
    elif isinstance(action, dict) and (
        action.get("switching") in ("close", "open") or action.get("level", FULL + 1) <= FULL
    ):
        level = action.get("level", FULL if action.get("switching") == "close" else 0)
        controller, is_input = action["controller"], action.get("direction") == "input"
    else:
        raise Refused("a calendar has an action that the meter does not know")
    return ScheduleEntry(
        at=time_from(entry["time_of_day"]),
        action=level,
        weekdays=_numbers(entry["weekdays"]),
        special_days=_numbers(entry["special_days"]),
        start=date_from(entry["start_date"]),
        end=date_from(entry["end_date"]),
        controller=controller,
        input=is_input,
    )


def _bits(numbers: tuple[int, ...], count: int) -> str:
    return "".join("01"[n in numbers] for n in range(1, max([count, *numbers]) + 1))


def _numbers(bits: str) -> tuple[int, ...]:
    return tuple(n for n, bit in enumerate(bits, 1) if bit == "1")


def billing_field(calendar: BillingCalendar) -> list[Fields]:
    first, step = utc_date(calendar.start), BILLING_MONTHS.get(calendar.period)
    dates: list[Fields]
    if step is None:
        dates = [{"weekday": first.isoweekday()} if calendar.period == "weekly" else {}]
    elif step == 1:
        dates = [{"day": first.day}]
    else:
        months = [(first.month - 1 + n) % 12 + 1 for n in range(0, 12, step)]
        dates = [{"month": month, "day": first.day} for month in months]
    return [{"time_of_day": time_field(calendar.start % DAY), "date": when} for when in dates]


def billing_from(fields: list[Fields]) -> BillingCalendar:
    refusal = Refused("a billing calendar must repeat daily, weekly, or every 1, 3, 6 or 12 months")
    if not fields:
        raise refusal
    first, time = date_from(fields[0]["date"]), time_from(fields[0]["time_of_day"])
    if first.day is None:
        period: Any = "weekly" if first.weekday else "daily"
    else:
        step = 12 / len(fields) if first.month else 1
        period = next((name for name, months in BILLING_MONTHS.items() if months == step), None)
    month = first.month or 1
    last = monthrange(_BILLING_YEAR, month)[1]
    day = first.day or first.weekday or 1
    start = date(_BILLING_YEAR, month, last if day < 0 else min(day, last))
    calendar = BillingCalendar(utc_midnight(start) + time, period)
    months = {entry["date"].get("month") for entry in fields}
    if period is None or months != {e["date"].get("month") for e in billing_field(calendar)}:
        raise refusal
    return calendar
