"""The GPF's copy of its gas meter's data, and what it knows to be missing from that copy."""

import contextlib
from collections.abc import Iterator

import msgspec

from devices.basics.ids import Eui
from devices.basics.times import DAY, HALF_HOUR
from devices.core.clusters.flags import NO_VALUE_24
from devices.core.device import Device
from devices.core.gbz import mirrored
from devices.core.meter_data import MeterData
from devices.metering import gas, pricing
from devices.metering.calendars import next_midnight
from devices.metering.history import History
from devices.metering.records import Consumption, HalfHour, LogName
from devices.metering.state import MeterState
from devices.metering.step import Step
from devices.metering.units import LITRE, Fuel
from devices.zcl.model import Fields, from_zigbee_time
from gateway.gpf import history
from gateway.gpf.readings import take_readings

DAILY_LOGS = (LogName.DAILY_READS, LogName.PREPAYMENT_DAILY_READS)
BILLING_LOGS = (LogName.BILLING, LogName.PREPAYMENT_BILLING)
PAYMENT_LOGS = (LogName.TOP_UPS, LogName.DEBT_PAYMENTS)

_MOST_GAPS = 50
_SPAN_OF_HISTORY = 14 * 31 * DAY


class Progress(msgspec.Struct):
    meter: Eui | None = None
    firmware: bytes | None = None
    has_readings: bool = False
    has_tariff: bool = False
    boundary: int = 0
    """The last half hour that the meter has reported passing."""
    boundary_litres: int | None = None
    gaps: list[tuple[int, int]] = []
    """Oldest first. The half hours that end after the first instant and by the second."""
    logs_wanted: set[LogName] = set()
    history_wanted: bool = True
    static_wanted: bool = True
    withheld: history.Withheld = {}


class Mirror(MeterData):
    """Its state's `time` is that of the meter's last reading, and no rule of metering runs here."""

    def __init__(self, device: Device) -> None:
        super().__init__(device.store, device.clock, Fuel.GAS)
        self._progress = device.store.document("mirror", Progress, Progress)

    @property
    def progress(self) -> Progress:
        return self._progress.value

    def knows(self, cluster: str) -> bool:
        """Whether there is anything true to say, since a blank copy is all zeros."""
        if cluster in ("price", "calendar"):
            return self.progress.has_tariff
        return self.progress.has_readings or cluster not in mirrored.READINGS

    def adopt(self, meter: Eui | None) -> None:
        """Another meter's registers do not follow on from the last one's. The logs stay."""
        progress = self.progress
        if meter != progress.meter:
            progress.meter, progress.boundary_litres = meter, None
            progress.history_wanted = progress.static_wanted = True

    def refresh(self) -> None:
        """Only a change of tenancy can fall due, and any step puts that into effect."""
        starts = self.state.restriction_date
        if starts != self.state.hidden_before and starts <= self.now():
            with self.change():
                pass

    @contextlib.contextmanager
    def _stepping(self) -> Iterator[Step]:
        state = self.state
        step = Step(state, self.profile)
        yield step
        pricing.follow_tariff(step)
        # A tenancy ends on time, though the meter be asleep or gone.
        read_at, state.time = state.time, self.now()
        history.hide(step, self.progress.withheld)
        state.time = read_at
        self._finish(step)

    def take_report(self, values: Fields) -> None:
        """One whole batch of attributes."""
        progress = self.progress
        stamp = values.get("reading_snapshot_time")
        now = from_zigbee_time(stamp) if stamp else self.now()
        with self.change() as state:
            before, credit = state.time, state.account.balance
            self._move_to(state, now)
            take_readings(state, values)
            history.take_history(state, values, progress.withheld)
            progress.firmware = values.get("current_meter_id", progress.firmware)
            progress.static_wanted &= "site_id" not in values
            progress.history_wanted &= mirrored.energy_name("day", 1) not in values
            if "current_summation_delivered" not in values:
                return
            self._close_half_hour(now, values)
            if not progress.has_readings or now // DAY != before // DAY:
                progress.logs_wanted |= {*DAILY_LOGS, *BILLING_LOGS, *PAYMENT_LOGS}
            if state.billing.next_after(before) <= now:
                progress.logs_wanted.update(BILLING_LOGS)
            if state.account.balance > credit:
                progress.logs_wanted.update(PAYMENT_LOGS)
            progress.has_readings = True

    def add_half_hours(self, litres: dict[int, int], start: int, end: int) -> None:
        """All that the meter has of the half hours that end after `start` and by `end`."""
        conversion = self.state.gas
        self.logs.profile.extend(
            HalfHour(at, volume * LITRE, gas_energy=gas.to_energy(volume * LITRE, conversion))
            for at, volume in litres.items()
        )
        self.progress.gaps = [
            part
            for first, last in self.progress.gaps
            for part in ((first, min(last, start)), (max(first, end), last))
            if part[0] < part[1]
        ]
        self._total_days(start, end)

    def _move_to(self, state: MeterState, now: int) -> None:
        """History is laid out afresh after a clock that went back, or an absence of over a year."""
        ends = state.history.day_ends
        if not self.progress.has_readings or not ends - 2 * DAY < now < ends + _SPAN_OF_HISTORY:
            state.history = History()
            state.history.roll(now - _SPAN_OF_HISTORY, self.profile)
        if state.history.roll(now, self.profile):
            self.progress.history_wanted = True
        state.time = now

    def _close_half_hour(self, now: int, values: Fields) -> None:
        """Successive totals give the Profile Data Log. Where one was missed, it is fetched."""
        progress = self.progress
        boundary, since = now - now % HALF_HOUR, values.get(mirrored.INTERVAL_VOLUME, 0)
        if boundary == progress.boundary:
            return
        total = None if since == NO_VALUE_24 else values["current_summation_delivered"] - since
        previous, earlier = progress.boundary, progress.boundary_litres
        progress.boundary, progress.boundary_litres = boundary, total
        used = -1 if total is None or earlier is None else total - earlier
        if boundary - previous == HALF_HOUR and 0 <= used < NO_VALUE_24:
            self.add_half_hours({boundary: used}, previous, boundary)
        elif boundary > previous:
            oldest = boundary - self.profile.profile_log * HALF_HOUR
            gaps = [*progress.gaps, (previous, boundary)]
            if len(gaps) > _MOST_GAPS:
                gaps[:2] = [(gaps[0][0], gaps[1][1])]
            progress.gaps = [(max(first, oldest), last) for first, last in gaps if last > oldest]

    def _total_days(self, start: int, end: int) -> None:
        """Write the Daily Consumption Log for each UTC day that has ended and has no gap left."""
        progress = self.progress
        latest = min(end + DAY - 1, progress.boundary)
        for midnight in range(next_midnight(start), latest + 1, DAY):
            if any(first < midnight and last > midnight - DAY for first, last in progress.gaps):
                continue
            if entries := self.logs.profile.between(midnight - DAY + 1, midnight):
                volume = sum(entry.imported for entry in entries)
                energy = sum(entry.gas_energy for entry in entries)
                self.logs.daily_consumption.append(Consumption(midnight, volume, energy))
