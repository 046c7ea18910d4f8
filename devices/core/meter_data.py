"""A meter's state and logs in a store. The Gas Proxy Function's mirror is one, with no Meter."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, ClassVar, Concatenate, Generic, ParamSpec, Protocol, TypeVar

from devices.basics.signal import Signal
from devices.basics.versions import LATEST, Version
from devices.core.store import Log, Series, Store
from devices.metering import engine
from devices.metering.profile import Profile, profile_of
from devices.metering.records import (
    VOLTAGE_LOGS,
    AverageVoltage,
    BoostPeriod,
    Consumption,
    ControllerEvent,
    DebtPayment,
    HalfHour,
    LogName,
    PrepaymentSnapshot,
    Record,
    Snapshot,
    TopUp,
)
from devices.metering.state import MeterState
from devices.metering.step import Step
from devices.metering.units import NEVER, Fuel

R = TypeVar("R", bound=Record)
T = TypeVar("T")
P = ParamSpec("P")


class TellsTime(Protocol):
    def now(self) -> int: ...


class RecordLog(Generic[R]):
    """A circular buffer of stamped records."""

    def __init__(self, rows: Log[R] | Series[R]) -> None:
        self._rows = rows

    def __len__(self) -> int:
        return len(self._rows)

    def between(self, start: int = 0, end: int = NEVER, limit: int = -1) -> list[R]:
        """Oldest first, with both ends included."""
        return [entry.value for entry in self._rows.read(start, end + 1, limit=limit)]

    def latest(self, count: int = 1, end: int = NEVER) -> list[R]:
        """Newest first."""
        return [e.value for e in self._rows.read(end=end + 1, limit=count, newest_first=True)]

    def append(self, record: R) -> None:
        self._rows.append(record.at, record)

    def extend(self, records: Iterable[R]) -> None:
        kept = sorted(records, key=lambda record: record.at)[-(self._rows.capacity or 0) :]
        self._rows.extend((record.at, record) for record in kept)

    def clear(self) -> None:
        self._rows.clear()

    def clear_after(self, instant: int) -> None:
        self._rows.clear_after(instant)


class MeterLogs:
    """Periodic logs hold one record for an instant, so writing one again replaces it."""

    def __init__(self, store: Store, sizes: Profile) -> None:
        self.by_name: dict[LogName, RecordLog[Any]] = {}

        def log(name: LogName, kind: type[R], size: int, periodic: bool = True) -> RecordLog[R]:
            rows = store.series(name, kind, size) if periodic else store.log(name, kind, size)
            return self.by_name.setdefault(name, RecordLog(rows))

        self.profile = log(LogName.PROFILE, HalfHour, sizes.profile_log)
        self.daily_reads = log(LogName.DAILY_READS, Snapshot, sizes.daily_read_log)
        self.prepayment_daily_reads = log(
            LogName.PREPAYMENT_DAILY_READS, PrepaymentSnapshot, sizes.daily_read_log
        )
        self.daily_consumption = log(
            LogName.DAILY_CONSUMPTION, Consumption, sizes.daily_consumption_log
        )
        self.network = log(LogName.NETWORK, Consumption, sizes.network_log)
        self.voltage = [log(name, AverageVoltage, sizes.voltage_log) for name in VOLTAGE_LOGS]
        self.periodic = list(self.by_name.values())
        self.billing = log(LogName.BILLING, Snapshot, sizes.billing_log, False)
        self.prepayment_billing = log(
            LogName.PREPAYMENT_BILLING, PrepaymentSnapshot, sizes.billing_log, False
        )
        self.top_ups = log(LogName.TOP_UPS, TopUp, sizes.top_up_log, False)
        self.debt_payments = log(LogName.DEBT_PAYMENTS, DebtPayment, sizes.debt_payment_log, False)
        self.auxiliary = log(LogName.AUXILIARY, ControllerEvent, sizes.auxiliary_log, False)
        self.boost = log(LogName.BOOST, BoostPeriod, sizes.boost_log, False)


class MeterData:
    fixed_attributes: ClassVar[Mapping[str, object]] = {}
    """Served to displays in place of what the state would give. None withholds one."""

    def __init__(
        self,
        store: Store,
        clock: TellsTime,
        fuel: Fuel,
        first_state: Callable[[], MeterState] | None = None,
        version: Version = LATEST,
    ) -> None:
        self.store = store
        self.profile = profile_of(fuel, version)
        self.now = clock.now
        self.changed: Signal[[]] = Signal()
        own = store.section("meter")
        self.logs = MeterLogs(own, self.profile)
        self._state = own.document("state", MeterState, first_state or (lambda: self._blank(fuel)))

    @property
    def state(self) -> MeterState:
        """Do not keep it: a rollback replaces it."""
        return self._state.value

    def refresh(self) -> None:
        """Bring the state up to now. A mirror's changes only when it is told."""

    def visible(
        self, log: RecordLog[R], start: int = 0, end: int = NEVER, limit: int = -1
    ) -> list[R]:
        """What a display may have of a log, which is nothing from an earlier tenancy."""
        return log.between(max(start, self.state.hidden_before + 1), end, limit)

    def do(self, rule: Callable[Concatenate[Step, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Run one of the metering rules now, and act on its effects."""
        with self._stepping() as step:
            return rule(step, *args, **kwargs)

    @contextlib.contextmanager
    def change(self) -> Iterator[MeterState]:
        """For settings, which need no rule of their own."""
        with self._stepping() as step:
            yield step.state

    @contextlib.contextmanager
    def _stepping(self) -> Iterator[Step]:
        self.state.time = self.now()
        step = Step(self.state, self.profile)
        yield step
        self._finish(step)

    def _finish(self, step: Step) -> None:
        for name, records in step.records.items():
            self.logs.by_name[name].extend(records)
        self.store.after_commit(self.changed.emit)

    def _blank(self, fuel: Fuel) -> MeterState:
        step = Step(MeterState(fuel, time=self.now()), self.profile)
        engine.start(step)
        return step.state
