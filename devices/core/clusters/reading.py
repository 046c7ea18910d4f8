"""What the tables of every cluster have in common."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import msgspec

from devices.basics.times import local_date
from devices.core.meter_data import MeterData, RecordLog
from devices.metering.history import Period
from devices.metering.records import Record
from devices.metering.state import MeterState
from devices.metering.units import NEVER, Fuel
from devices.zcl.model import PERIODS_KEPT, Fields, from_zigbee_time, period_name
from devices.zcl.model import Period as Span
from devices.zigbee.messages import Command

R = TypeVar("R", bound=Record)

MILLIPENCE = 0x50
"""As a trailing digit: money has five decimal places of a pound or euro."""
WHOLE = {"command_index": 0, "total_commands": 1}
"""No command is sent in parts, as the link fragments a long one."""
_LONGEST_TEXT = 254


@dataclass(frozen=True, slots=True)
class Reading:
    """A meter, or its mirror, as one reader sees it now."""

    data: MeterData
    state: MeterState
    now: int
    display: bool
    """A display gets nothing from an earlier tenancy, and no more than fits a message."""

    @classmethod
    def of(cls, data: MeterData, display: bool) -> "Reading":
        return cls(data, data.state, data.now(), display)

    @property
    def gas(self) -> bool:
        return self.state.fuel is Fuel.GAS

    def records(
        self, log: RecordLog[R], start: int = 0, end: int = NEVER, limit: int = -1
    ) -> list[R]:
        """Oldest first, with both ends included."""
        if self.display:
            return self.data.visible(log, start, end, limit)
        return log.between(start, end, limit)

    def period(self, span: Span, ago: int) -> Period | None:
        """Counted back from now, since a mirror's store lags until its meter next wakes."""
        history, today = self.state.history, local_date(self.now)
        periods = {"day": history.days, "week": history.weeks, "month": history.months}[span]
        if not periods:
            return None
        newest = periods[0].start
        if span == "month":
            lag = 12 * (today.year - newest.year) + today.month - newest.month
        else:
            lag = (today - newest).days // (1 if span == "day" else 7)
        return periods[ago - lag] if 0 <= ago - lag < len(periods) else None


Attribute: TypeAlias = Callable[[Reading], Any]
"""None means that this meter does not have it."""
Get: TypeAlias = Callable[[Reading, Fields], list[Command]]


def electricity_only(table: dict[str, Attribute]) -> dict[str, Attribute]:
    return {name: _unless(Fuel.GAS, value) for name, value in table.items()}


def gas_only(table: dict[str, Attribute]) -> dict[str, Attribute]:
    return {name: _unless(Fuel.ELECTRICITY, value) for name, value in table.items()}


def _unless(fuel: Fuel, value: Attribute) -> Attribute:
    return lambda reading: None if reading.state.fuel is fuel else value(reading)


def for_each_period(
    measure: str, value: Callable[[Period | None, Span], int | None]
) -> dict[str, Attribute]:
    """An attribute for each day, week and month of the store (SMETS2 5.7.5.12)."""

    def attribute(span: Span, ago: int) -> Attribute:
        return lambda reading: value(reading.period(span, ago), span)

    return {
        f"{period_name(span, ago)}_{measure}": attribute(span, ago)
        for span, kept in PERIODS_KEPT.items()
        for ago in range(kept + 1)
    }


def fingerprint(*settings: object) -> int:
    """An id that changes when the settings do, and is never one of the wildcards."""
    return zlib.crc32(msgspec.json.encode(settings)) >> 1


def octets(text: str, most: int = _LONGEST_TEXT) -> bytes:
    """Cut between characters, if it is too long."""
    return text.encode()[:most].decode(errors="ignore").encode()


def latest_time(seconds: int) -> int:
    """The end of a query's range, in which zero means no limit."""
    return from_zigbee_time(seconds) if seconds else NEVER
