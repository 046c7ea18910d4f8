"""Times, days and dates as people write them in a tariff or home file."""

import re
from datetime import date, datetime
from typing import Annotated

from msgspec import Meta

from devices.basics.errors import HanhubError
from devices.basics.times import DAY, HOUR, LONDON, MINUTE, WEEKDAYS
from devices.metering.calendars import DatePattern

Pence = Annotated[float, Meta(ge=-10_000, le=10_000)]
Pounds = Annotated[float, Meta(ge=0, le=20_000)]
SignedPounds = Annotated[float, Meta(ge=-20_000, le=20_000)]
Words = str | list[str]

EVERY_DAY = (1, 2, 3, 4, 5, 6, 7)
_DAY_GROUPS = {"all": EVERY_DAY, "weekdays": EVERY_DAY[:5], "weekends": (6, 7), "weekend": (6, 7)}

_SECONDS = {"": 1, "s": 1, "m": MINUTE, "h": HOUR, "d": DAY, "w": 7 * DAY}
_DURATION = re.compile(r"([0-9]{1,9}(?:\.[0-9]+)?)(?:([smhdw])[a-z]*)?")
_FURTHEST = 9999 * DAY


class SetupError(HanhubError):
    """A tariff or a meter's settings cannot be understood."""


def listed(words: Words) -> list[str]:
    """A list, or one string with commas between its items."""
    items = words.split(",") if isinstance(words, str) else words
    return [item.strip() for item in items if item.strip()]


def parse_time(text: str) -> int:
    """Seconds after midnight."""
    match = re.fullmatch(r"([0-9]{1,2})[:.]([0-5][0-9])", text.strip())
    if not match or (seconds := int(match[1]) * HOUR + int(match[2]) * MINUTE) > DAY:
        raise SetupError(f"{text[:40]!r} is not a time of day: write it like 07:30")
    return seconds


def parse_span(text: str) -> tuple[int, int]:
    """The start and end of 00:30-07:30. An end that is not after the start is on the next day."""
    parts = re.split(r"-|\N{EN DASH}| to ", text)
    if len(parts) != 2:
        raise SetupError(f"{text[:40]!r} is not a span of time: write it like 00:30-07:30")
    return parse_time(parts[0]) % DAY, parse_time(parts[1]) or DAY


def within(second: int, span: tuple[int, int]) -> bool:
    start, end = span
    return start <= second < end if start < end else not end <= second < start


def parse_days(words: Words) -> tuple[int, ...]:
    """Weekdays, from 1 for Monday, out of names, ranges like mon-fri, and `weekends`."""
    days: set[int] = set()
    for word in listed(words):
        if word.lower() in _DAY_GROUPS:
            days.update(_DAY_GROUPS[word.lower()])
            continue
        first, _, last = word.partition("-")
        start, end = parse_day(first), parse_day(last or first)
        days.update((start - 1 + n) % 7 + 1 for n in range((end - start) % 7 + 1))
    return tuple(sorted(days))


def parse_day(word: str) -> int:
    word = word.strip().lower()
    for number, name in enumerate(WEEKDAYS, 1):
        if len(word) >= 3 and name.startswith(word):
            return number
    raise SetupError(f"{word[:40]!r} is not a day: use mon to sun, weekdays, weekends or all")


def parse_date(text: str) -> DatePattern:
    """12-25 is every year's, and 2027-03-26 one year's."""
    match = re.fullmatch(r"(?:([0-9]{4})-)?([0-9]{1,2})-([0-9]{1,2})", text.strip())
    try:
        if match:
            year = int(match[1]) if match[1] else None
            checked = date(year or 2000, int(match[2]), int(match[3]))
            return DatePattern(year, checked.month, checked.day)
    except ValueError:
        pass
    raise SetupError(f"{text[:40]!r} is not a date: write month-day, like 12-25, or 2027-03-26")


def parse_duration(text: str) -> int | None:
    """The seconds in 90, 30m, 1h30m or "2 weeks". Months differ in length, so they give None."""
    text = text.lower().replace(" ", "")
    if not text or _DURATION.sub("", text) or "mo" in text:
        return None
    return round(sum(float(number) * _SECONDS[unit] for number, unit in _DURATION.findall(text)))


def parse_instant(text: str, now: int) -> int:
    """`now`, a distance from it like +2h, or an ISO date and time, in UK time if it has no zone."""
    text = text.strip()
    if text.lower() == "now":
        return now
    if text.startswith(("+", "-")) and text[-1].isalpha():
        distance = parse_duration(text[1:])
        if distance is not None and distance <= _FURTHEST:
            return now + distance if text[0] == "+" else now - distance
    try:
        when = datetime.fromisoformat(text)
        if 2000 < when.year < 2100:
            return int(when.replace(tzinfo=when.tzinfo or LONDON).timestamp())
    except ValueError:
        pass
    raise SetupError(f"{text[:40]!r} is not a time: write it like 2027-01-31T09:00, +2h or -7d")
