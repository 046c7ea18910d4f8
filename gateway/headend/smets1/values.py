"""The pieces from which responses are put together, and the Unsupported Values (clause 15)."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from devices.basics.times import iso_utc
from devices.gbcs.use_case import Fields
from devices.metering.calendars import DatePattern
from gateway.headend.duis.documents import Tree
from gateway.headend.smets1.events import mandated

# DUIS defines these, and its text was not available: each is the most that its field can hold.
UNSUPPORTED = 2**32 - 1
UNSUPPORTED_PRICE = 2**15 - 1
UNSUPPORTED_SCALE = 127
UNSUPPORTED_TIME = "3000-12-31T00:00:00Z"

LIMITS = dict.fromkeys(("CreditMaxCreditThreshold", "MaxCreditMaxMeterBalance"), UNSUPPORTED)
"""17.27."""

TIME_STATUSES = {"reliable": 0, "invalid": 1, "unreliable": 2}
_STATUS_CODES = {"success": 0, "trustAnchorNotFound": 25, "other": 127} | TIME_STATUSES
_FROM_MONTH_END = {-1: "LastDayOfMonth", -2: "SecondLastDayOfMonth"}


def indexed(values: Iterable[Any]) -> list[Tree]:
    """Repeated elements that number themselves from 1."""
    return [
        {"@index": n} | (value if isinstance(value, dict) else {"#text": value})
        for n, value in enumerate(values, 1)
    ]


def renamed(fields: Fields, **names: str) -> Tree:
    return {element: fields[name] for element, name in names.items()}


def decimal(number: int, places: int = 3) -> str:
    return f"{Decimal(number).scaleb(-places):f}"


def state(locked: object) -> str:
    """Table 6."""
    return "Locked" if locked else "Unchanged"


def date(when: DatePattern, gas: bool = False) -> Tree:
    tree = {}
    parts = {"Year": when.year, "Month": when.month, "DayOfMonth": when.day}
    for name, number in (parts | {"DayOfWeek": when.weekday}).items():
        if number is None or (gas and number < 0):
            prefix = "Gas" if gas and name == "DayOfMonth" else ""
            choice: Tree = {f"{prefix}NonSpecified{name}": {}}
        else:
            choice = {_FROM_MONTH_END[number]: {}} if number < 0 else {f"Specified{name}": number}
        tree[f"Gas{name}WithWildcards" if gas else name] = choice
    return tree


def event_log(entries: Iterable[tuple[int, int]]) -> Tree:
    """From times and codes. It has only Mandated Events, and no other information (8.8, 8.9)."""
    rows = [
        {
            "Timestamp": iso_utc(time),
            "LogCode": f"{event.code:04X}",
            "LogMeaning": event.description,
        }
        for time, code in entries
        if (event := mandated(code)) and event.log
    ]
    return {"Log": {"LogEntry": rows}}


def status(name: str = "success") -> Tree:
    return {"@ResponseCode": _STATUS_CODES[name], "ASN1Status": name}
