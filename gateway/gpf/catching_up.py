"""Fetches from the gas meter what the mirror lacks, one request each time that the meter offers."""

from collections.abc import Mapping

from devices.basics.times import HALF_HOUR
from devices.core.clusters.flags import EVERY_DEBT, NO_VALUE_24
from devices.core.gbz import snapshots
from devices.gbcs.gbz.rows.row import PROFILE_DATA_LOG
from devices.metering.records import Cause, DebtPayment, LogName, Record, TopUp
from devices.metering.units import MILLIPENNY
from devices.zcl.metering import Notification
from devices.zcl.model import NEVER, Fields, from_zigbee_time, to_zigbee_time
from devices.zigbee.messages import Remote, StatusError
from devices.zigbee.port import Port
from gateway.gpf.mirror import DAILY_LOGS, Mirror

_HALF_HOURS_A_REQUEST = 8 * 48
_SNAPSHOT_REQUESTS = {
    LogName.DAILY_READS: ("metering", "get_snapshot"),
    LogName.BILLING: ("metering", "get_snapshot"),
    LogName.PREPAYMENT_DAILY_READS: ("prepayment", "get_prepay_snapshot"),
    LogName.PREPAYMENT_BILLING: ("prepayment", "get_prepay_snapshot"),
}
_PREPAYMENT_FLAGS = {
    LogName.PREPAYMENT_DAILY_READS: 1 << 6,
    LogName.PREPAYMENT_BILLING: 1 << 6,
    LogName.TOP_UPS: 1 << 7,
    LogName.DEBT_PAYMENTS: 1 << 9,
}


class CatchingUp:
    def __init__(self, mirror: Mirror, ports: Mapping[str, Port]) -> None:
        self._mirror = mirror
        self._ports = ports

    @property
    def flags(self) -> Notification:
        progress, flags = self._mirror.progress, Notification(0)
        if progress.history_wanted:
            flags |= Notification.PUSH_METERING_HISTORY | Notification.PUSH_PREPAYMENT_HISTORY
        if progress.static_wanted:
            flags |= Notification.PUSH_STATIC_METERING | Notification.PUSH_STATIC_PREPAYMENT
        if progress.gaps:
            flags |= Notification.GET_SAMPLED_DATA
        if progress.logs_wanted:
            flags |= Notification.GET_SNAPSHOT
        return flags

    @property
    def prepayment_flags(self) -> int:
        """The fourth set of flags."""
        wanted = self._mirror.progress.logs_wanted
        return sum({bit for name, bit in _PREPAYMENT_FLAGS.items() if name in wanted})

    async def fetch_next(self, meter: Remote) -> None:
        """Payments take one request, so they go first. Then half hours, the newest first."""
        progress = self._mirror.progress
        if payments := progress.logs_wanted - _SNAPSHOT_REQUESTS.keys():
            await self._fetch_payments(meter, min(payments))
            self._mirror.progress.logs_wanted.discard(min(payments))
        elif progress.gaps:
            await self._fetch_half_hours(meter, *progress.gaps[-1])
        elif progress.logs_wanted:
            name = min(progress.logs_wanted)
            if not await self._fetch_snapshot(meter, name):
                self._mirror.progress.logs_wanted.discard(name)

    async def _ask(self, meter: Remote, cluster: str, command: str, fields: Fields) -> Fields:
        """What a meter will not give is not asked for again, which would keep it from sleeping."""
        try:
            answer = await self._ports[cluster].request(meter, command, fields)
        except StatusError:
            return {}
        return answer.fields if answer else {}

    async def _fetch_half_hours(self, meter: Remote, oldest: int, end: int) -> None:
        start = max(oldest, end - _HALF_HOURS_A_REQUEST * HALF_HOUR)
        samples = await self._samples(meter, start, (end - start) // HALF_HOUR)
        inside = {at: litres for at, litres in samples.items() if start < at <= end}
        known = {at: litres for at, litres in inside.items() if litres != NO_VALUE_24}
        # A meter may send fewer than were asked for, and is then asked for the rest.
        self._mirror.add_half_hours(known, start, max(inside, default=end))
        if not inside and oldest < start:
            # Its log may simply be young. One more request says so, and saves dozens.
            first = min(await self._samples(meter, oldest, 1), default=end)
            self._mirror.add_half_hours({}, oldest, max(min(first - HALF_HOUR, start), oldest))

    async def _samples(self, meter: Remote, after: int, count: int) -> dict[int, int]:
        request = {
            "sample_id": PROFILE_DATA_LOG,
            "earliest_sample_time": to_zigbee_time(after + HALF_HOUR),
            "sample_type": 0,
            "number_of_samples": count,
        }
        answer = await self._ask(meter, "metering", "get_sampled_data", request)
        first = from_zigbee_time(answer.get("sample_start_time", 0))
        samples = [] if first % HALF_HOUR else answer.get("samples", [])
        return {first + index * HALF_HOUR: litres for index, litres in enumerate(samples)}

    async def _fetch_snapshot(self, meter: Remote, name: LogName) -> bool:
        """Fetch the one after the newest that is held, and say whether there may be more."""
        log = self._mirror.logs.by_name[name]
        newest = max((entry.at for entry in log.latest()), default=0)
        # Bills may share a second, and the meter may by now have dropped those that we hold.
        since, held = (newest + 1, 0) if name in DAILY_LOGS else (newest, len(log.between(newest)))
        entry = await self._snapshot(meter, name, since, 0)
        if entry and entry.at == since and held:
            entry = await self._snapshot(meter, name, since, held)
        if entry is None or entry.at < since:
            return False
        log.append(entry)
        return True

    async def _snapshot(
        self, meter: Remote, name: LogName, since: int, offset: int
    ) -> Record | None:
        request = {
            "earliest_start_time": to_zigbee_time(since),
            "latest_end_time": NEVER,
            "snapshot_offset": offset,
            "snapshot_cause": Cause.MIDNIGHT if name in DAILY_LOGS else sum(Cause) - Cause.MIDNIGHT,
        }
        answer = await self._ask(meter, *_SNAPSHOT_REQUESTS[name], request)
        return snapshots.parse(answer) if "snapshot_payload" in answer else None

    async def _fetch_payments(self, meter: Remote, name: LogName) -> None:
        """These logs are short, so each is fetched whole."""
        records: list[TopUp | DebtPayment] = []
        if name is LogName.TOP_UPS:
            request = {"latest_end_time": NEVER, "number_of_records": 0}
            answer = await self._ask(meter, "prepayment", "get_top_up_log", request)
            for entry in answer.get("top_ups", []):
                code = (entry["top_up_code"] or b"").decode(errors="ignore")
                at = from_zigbee_time(entry["top_up_time"])
                records.append(TopUp(at, entry["top_up_amount"] * MILLIPENNY, code=code))
        else:
            request = {"latest_end_time": NEVER, "number_of_debts": 0, "debt_type": EVERY_DEBT}
            answer = await self._ask(meter, "prepayment", "get_debt_repayment_log", request)
            for entry in answer.get("debts", []):
                amounts = (
                    entry["amount_collected"] * MILLIPENNY,
                    entry["outstanding_debt"] * MILLIPENNY,
                )
                records.append(DebtPayment(from_zigbee_time(entry["collection_time"]), *amounts))
        if records:
            log = self._mirror.logs.by_name[name]
            log.clear()
            log.extend(reversed(records))
