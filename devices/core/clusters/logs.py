"""A meter's logs as the Metering and Prepayment clusters give them."""

from collections.abc import Callable
from typing import Any

from devices.basics.times import DAY, HALF_HOUR
from devices.core.clusters.flags import EVERY_DEBT, NO_VALUE_24, PAYMENT_DEBT
from devices.core.clusters.metering import HALF_HOURLY, MOST_PROFILE_PERIODS
from devices.core.clusters.reading import WHOLE, Reading, latest_time, octets
from devices.core.gbz.snapshots import publish
from devices.core.meter_data import RecordLog
from devices.metering.gas import SAMPLE_PERIOD
from devices.metering.records import HalfHour
from devices.metering.units import WH, wire_money
from devices.zcl.model import Fields, from_zigbee_time, to_zigbee_time
from devices.zigbee.messages import Command

MOST_SAMPLES = 400
"""In one answer to a display: 1,200 bytes, which any link that carries GBCS can take."""

_PROFILE, _DAILY, _NETWORK = range(3)
_HALF_HOUR_CHANNELS: dict[int, Callable[[HalfHour], int]] = {
    0: lambda entry: entry.imported + entry.secondary,
    1: lambda entry: entry.exported,
    2: lambda entry: entry.reactive_import,
    3: lambda entry: entry.reactive_export,
}
_CHANNEL_NOT_SUPPORTED, _NO_INTERVALS = 2, 5


def get_sampled_data(reading: Reading, asked: Fields) -> list[Command]:
    """Each sample is stamped with the end of its period. One that is missing is all ones."""
    channel = asked["sample_type"]
    source = _sample_source(reading, asked["sample_id"], channel)
    if source is None:
        return []
    log, interval, amount = source
    most = asked["number_of_samples"]
    if reading.display:
        most = min(most, MOST_SAMPLES)
    earliest = max(from_zigbee_time(asked["earliest_sample_time"]), _first_end(reading, interval))
    entries = reading.records(log, earliest, limit=most)
    if not entries:
        return []
    placed = {(entry.at - entries[0].at) // interval: amount(entry) for entry in entries}
    count = 1 + max(place for place in placed if place < most)
    fields = {
        "sample_id": asked["sample_id"],
        "sample_start_time": to_zigbee_time(entries[0].at),
        "sample_type": channel,
        # Sixteen bits cannot say a day, so the Daily Consumption Log gives the most that they can.
        "sample_request_interval": min(interval, 0xFFFF),
        "number_of_samples": count,
        "samples": [_sample(placed.get(place)) for place in range(count)],
    }
    return [Command("get_sampled_data_response", fields)]


def get_profile(reading: Reading, asked: Fields) -> list[Command]:
    """The older way to the Profile Data Log, which runs newest first."""
    log, channel = reading.data.logs.profile, asked["interval_channel"]
    status, end, intervals = _CHANNEL_NOT_SUPPORTED, 0, []
    if _has_channel(reading, channel):
        newest = log.latest(1, latest_time(asked["end_time"]))
        end = newest[0].at if newest else 0
        count = min(asked["number_of_periods"], MOST_PROFILE_PERIODS)
        start = max(end - (count - 1) * HALF_HOUR, _first_end(reading, HALF_HOUR))
        found = {e.at: _HALF_HOUR_CHANNELS[channel](e) for e in reading.records(log, start, end)}
        if found:
            intervals = [_sample(found.get(at)) for at in range(end, min(found) - 1, -HALF_HOUR)]
        status = 0 if intervals else _NO_INTERVALS
    fields = {
        "end_time": to_zigbee_time(end),
        "status": status,
        "profile_interval_period": HALF_HOURLY,
        "intervals": intervals,
    }
    return [Command("get_profile_response", fields)]


def get_snapshot(reading: Reading, asked: Fields) -> list[Command]:
    logs = reading.data.logs
    return _snapshot(reading, asked, logs.daily_reads, logs.billing)


def get_prepay_snapshot(reading: Reading, asked: Fields) -> list[Command]:
    logs = reading.data.logs
    return _snapshot(reading, asked, logs.prepayment_daily_reads, logs.prepayment_billing)


def get_top_up_log(reading: Reading, asked: Fields) -> list[Command]:
    log = reading.data.logs.top_ups
    top_ups = [
        {
            "top_up_code": octets(entry.code),
            "top_up_amount": wire_money(entry.amount),
            "top_up_time": to_zigbee_time(entry.at),
        }
        for entry in _newest(reading, log, asked["latest_end_time"], asked["number_of_records"])
    ]
    return [Command("publish_top_up_log", WHOLE | {"top_ups": top_ups})] if top_ups else []


def get_debt_repayment_log(reading: Reading, asked: Fields) -> list[Command]:
    """SMETS logs only the payments of payment-based debt."""
    log = reading.data.logs.debt_payments
    debts = [
        {
            "collection_time": to_zigbee_time(entry.at),
            "amount_collected": wire_money(entry.amount),
            "debt_type": PAYMENT_DEBT,
            "outstanding_debt": wire_money(entry.outstanding),
        }
        for entry in _newest(reading, log, asked["latest_end_time"], asked["number_of_debts"])
        if asked["debt_type"] in (PAYMENT_DEBT, EVERY_DEBT)
    ]
    return [Command("publish_debt_log", WHOLE | {"debts": debts})] if debts else []


def _sample_source(
    reading: Reading, sample_id: int, channel: int
) -> tuple[RecordLog[Any], int, Callable[[Any], int]] | None:
    logs = reading.data.logs
    if sample_id == _PROFILE and _has_channel(reading, channel):
        return logs.profile, HALF_HOUR, _HALF_HOUR_CHANNELS[channel]
    if (sample_id, channel) == (_DAILY, 0):
        return logs.daily_consumption, DAY, lambda entry: entry.amount
    if (sample_id, channel) == (_NETWORK, 0):
        return logs.network, SAMPLE_PERIOD, lambda entry: entry.amount
    return None


def _has_channel(reading: Reading, channel: int) -> bool:
    return channel == 0 or (channel in _HALF_HOUR_CHANNELS and not reading.gas)


def _first_end(reading: Reading, interval: int) -> int:
    """A period that began before a change of tenancy is partly the earlier tenant's."""
    return reading.state.hidden_before + interval if reading.display else 0


def _sample(amount: int | None) -> int:
    return NO_VALUE_24 if amount is None else min(amount // WH, NO_VALUE_24 - 1)


def _newest(reading: Reading, log: RecordLog[Any], end: int, count: int) -> list[Any]:
    return reading.records(log, end=latest_time(end))[::-1][: count or None]


def _snapshot(reading: Reading, asked: Fields, *logs: RecordLog[Any]) -> list[Command]:
    """One of those that match, oldest first. The reader steps through them by the offset."""
    start = from_zigbee_time(asked["earliest_start_time"])
    end = latest_time(asked["latest_end_time"]) - 1
    entries = (entry for log in logs for entry in reading.records(log, start, end))
    found = sorted((e for e in entries if e.cause & asked["snapshot_cause"]), key=lambda e: e.at)
    chosen = found[asked["snapshot_offset"] :][:1]
    return [Command(*publish(entry, len(found))) for entry in chosen]
