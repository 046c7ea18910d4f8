"""A running meter: the metering rules, driven by a clock and fed by a source."""

import asyncio
import contextlib
import secrets
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeVar

from devices.basics.errors import HanhubError
from devices.basics.signal import Signal
from devices.basics.times import DAY, HALF_HOUR, MINUTE, local_date, local_midnight
from devices.core import meter_controls
from devices.core.meter_data import MeterData
from devices.core.meter_feed import Feed
from devices.core.source import Source
from devices.core.store import Store
from devices.gbcs.alerts import Alert
from devices.gbcs.utrn import UtrnError
from devices.metering import correction, engine, panel, privacy, recording, top_ups
from devices.metering.events import MeterEvent, SwitchCommand
from devices.metering.history import period_start
from devices.metering.records import VOLTAGE_LOGS, Cause, LogName, Origin
from devices.metering.setup import MeterSetup
from devices.metering.state import ControllerKind, MeterState
from devices.metering.step import Step
from devices.metering.tariff import Refused
from devices.metering.top_ups import Outcome
from devices.metering.units import PENNY, Fuel

if TYPE_CHECKING:
    from devices.core.device import Device

T = TypeVar("T")
P = ParamSpec("P")

TICK_SECONDS = 10
LARGEST_LOAD = 99_000
# A catch-up writes its logs at least this often, so that a jump of years needs little memory.
_LONGEST_STEP = 430 * DAY
_SLICE = 3 * DAY
"""How much a meter lives between turns of the event loop, when nothing is waiting for it."""
# However fast the clock runs, the meter takes no more turns than this allows.
_SHORTEST_REAL_SLEEP = 0.1


class Timekeeper(Protocol):
    @property
    def skipped(self) -> int: ...

    def now(self) -> int: ...

    async def sleep_until(self, instant: float, wake: asyncio.Event | None = None) -> None: ...


class Meter(MeterData):
    """A meter with no source, such as a SAPC's, measures nothing but keeps its calendars."""

    def __init__(
        self,
        store: Store,
        clock: Timekeeper,
        source: Source | None,
        setup: MeterSetup,
        fuel: Fuel = Fuel.ELECTRICITY,
    ) -> None:
        self.events: Signal[[MeterEvent]] = Signal()
        self.switch_commands: Signal[[SwitchCommand]] = Signal()
        self._clock, self._source, self._setup, self._fuel = clock, source, setup, fuel
        self._feed = Feed(source)
        self._device: Device | None = None
        self._wake = asyncio.Event()
        self._is_new = False
        super().__init__(store, clock, fuel, self._first_state, setup.version)

    def backfill(self, start: int | None = None) -> None:
        """On the first start only, go back to `start`, or else 13 months, for a history to live.

        `catch_up` lives it, or failing that the first `refresh`. After a kill, either carries on.
        """
        if not self._is_new:
            return
        self._is_new = False
        now = self.now()
        if start is None:
            start = local_midnight(period_start("month", local_date(now), 1 - self.profile.months))
        start = min(start - start % HALF_HOUR, now)
        self._state.value = self._setup.new_state(self._fuel, start, self.state.offset_number)
        self.state.skipped, self.state.backfilling = self._clock.skipped, True
        if now - start <= _SLICE:
            self.refresh()

    async def catch_up(self) -> None:
        """As `refresh`, but in slices: on a slow machine, months outlast the watchdog."""
        for _ in self._steps_to_now(_SLICE):
            await asyncio.sleep(0)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            if self._source:
                tasks.create_task(self._source.run(self._wake.set))
            while True:
                self.refresh()
                self._wake.clear()
                now, pace = self.now(), self._pace()
                # A clock that was set back must catch up with the meter before anything is due.
                due = max(min(self.state.due, now - now % pace + pace), now + 1)
                await asyncio.sleep(_SHORTEST_REAL_SLEEP)
                await self._clock.sleep_until(due, self._wake)

    def refresh(self) -> None:
        for _ in self._steps_to_now(_LONGEST_STEP):
            pass
        if self.state.fixed_load is None and self._feed.power(self.state.time) != self.state.load:
            self._settle(Step(self.state, self.profile))

    def fix_load(self, watts: int | None) -> None:
        """Hold the whole load steady, or with None follow the source again."""
        lowest = 0 if self._fuel is Fuel.GAS else -LARGEST_LOAD
        if watts is not None and not lowest <= watts <= LARGEST_LOAD:
            raise HanhubError(f"the load must be from {lowest} to {LARGEST_LOAD}")
        with self.store.transaction(), self.change() as state:
            state.fixed_load = watts

    def attach(
        self, device: "Device", alerts: Mapping[int, Callable[[MeterEvent], object]] | None = None
    ) -> None:
        """Log and alert through `device`, but leave to `alerts` the events that have a payload."""

        def report(event: MeterEvent) -> None:
            if alerts and event.code in alerts:
                alerts[event.code](event)
            else:
                device.report(event.code, meter_controls.describe(event), at=event.at)

        self._device = device
        self.events.connect(report)
        device.receiving.connect(self.refresh)
        device.supplier_changed.append(lambda new: self.do(_change_supplier, new.name))
        device.utrn_floor_set.append(lambda floor: self.do(top_ups.reset_counters, floor))

    def enter_utrn(self, digits: str, origin: Origin) -> Outcome:
        """Verify a top-up code and add its credit."""
        if self._device is None:
            raise Refused("this meter holds no keys, so it cannot check a top-up code")
        try:
            utrn = self._device.read_utrn(digits, self.state.account.highest_utrn_counter)
        except UtrnError as error:
            ours = error.alert_code != Alert.UTRN_WRONG_DEVICE
            return self.do(top_ups.reject_utrn, origin, ours)
        return self.do(top_ups.top_up, utrn.pence * PENNY, utrn.counter, origin, digits)

    def press(
        self, rule: Callable[Concatenate[Step, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """A User Interface Command (5.6.2), whose Outcome is logged even when it is refused."""
        self.refresh()
        try:
            with self.store.transaction(), self._stepping() as step:
                if rule in meter_controls.NEED_PIN and not privacy.has_access(step.state):
                    raise Refused("the meter asks for its Privacy PIN: enter that first")
                result = rule(step, *args, **kwargs)
                step.event(Alert.USER_COMMAND_SUCCEEDED)
        except Refused:
            with self.store.transaction():
                self.do(Step.event, Alert.USER_COMMAND_FAILED)
            raise
        return result

    def button(self, name: str) -> None:
        """Press a button by its name, with any value after a space or colon: `boost 30`."""
        meter_controls.press(self, name)

    def fault(self, name: str, value: str | float | None = None) -> None:
        with self.store.transaction():
            meter_controls.cause(self, name, value)

    def snapshot(self) -> dict[str, Any]:
        """The meter's own screen, and what can be seen by standing beside it."""
        self.refresh()
        state = self.state
        seen = panel.screen(state) | {"locked": state.supply.locked}
        if state.fuel is Fuel.GAS:
            return seen | {"flow_l_per_h": state.power}
        switches = [
            {"n": n, "kind": c.kind.value, "description": c.description, "level": c.output.level}
            for n, c in enumerate(state.auxiliary.controllers, 1)
            if c.kind is not ControllerKind.NONE
        ]
        return seen | {
            "variant": state.variant.value,
            "power_w": state.power,
            "volts": [
                p.voltage / 10 if p.interrupted_at is None else 0 for p in state.voltage.phases
            ],
            "switches": switches,
            "boost": state.auxiliary.boost_start is not None,
        }

    def _pace(self) -> int:
        """Only electricity is shown live. Gas is watched closely just as its credit ends."""
        if self._fuel is Fuel.ELECTRICITY and self._source:
            return TICK_SECONDS
        return MINUTE if engine.could_run_out(self.state) else HALF_HOUR

    def _first_state(self) -> MeterState:
        self._is_new = True
        state = self._setup.new_state(self._fuel, self.now(), secrets.randbelow(1001))
        state.skipped = self._clock.skipped
        step = Step(state, self.profile)
        self._setup.open_account(step)
        engine.settle(step)
        return state

    def _steps_to_now(self, longest: int) -> Iterator[None]:
        """It pauses between steps, where the state and the logs agree and may be committed."""
        self._is_new = False
        now = self.now()
        if self.state.skipped != self._clock.skipped:
            self._finish(self._skip(now))
        # A future-dated command that fell due during a jump must take effect at its own time.
        if self._device and (horizon := self._device.future.horizon) is not None:
            now = min(now, horizon)
        while self.state.time < now:
            step = Step(self.state, self.profile)
            until = min(now, step.now + longest)
            engine.advance(step, until, self._feed.flow, self._feed.power)
            self.store.after_commit(partial(self._feed.forget, until))
            if self.state.backfilling:
                self._drop_what_would_not_last(step, now - until)
            self._finish(step)
            yield
        if self.state.backfilling:
            self._end_backfill()

    def _drop_what_would_not_last(self, step: Step, seconds_to_come: int) -> None:
        """Most of a history's entries in these logs would be written only to be pushed out."""
        if seconds_to_come > self.profile.daily_read_log * DAY:
            step.records.pop(LogName.DAILY_READS, None)
        if seconds_to_come > self.profile.voltage_log * HALF_HOUR:
            for name in VOLTAGE_LOGS:
                step.records.pop(name, None)

    def _end_backfill(self) -> None:
        step = Step(self.state, self.profile)
        self._setup.open_account(step)
        self._settle(step)
        self.state.backfilling = False
        self.store.commit_batch()

    def _skip(self, now: int) -> Step:
        """The system's time was wrong and has been put right, which is nothing to bill for."""
        state, step = self.state, Step(self.state, self.profile)
        instant = min(state.time + self._clock.skipped - state.skipped, now)
        for log in self.logs.periodic:
            log.clear_after(instant)
        state.skipped, self._feed = self._clock.skipped, Feed(self._source)
        correction.skip_to(step, instant)
        return step

    @contextlib.contextmanager
    def _stepping(self) -> Iterator[Step]:
        self.refresh()
        step = Step(self.state, self.profile)
        yield step
        self._settle(step)
        self._wake.set()

    def _settle(self, step: Step) -> None:
        fixed = step.state.fixed_load
        step.state.load = self._feed.power(step.now) if fixed is None else fixed
        engine.settle(step)
        self._finish(step)

    def _finish(self, step: Step) -> None:
        # Reporting an event commits the state, so the records that go with it are written first.
        super()._finish(step)
        if step.state.backfilling:
            # Nobody is told of history: its alerts would all be stale.
            return
        for event in step.events:
            self.events.emit(event)
        for command in step.switch_commands.values():
            self.store.after_commit(partial(self.switch_commands.emit, command))


def _change_supplier(step: Step, name: str) -> None:
    recording.take_billing_snapshot(step, Cause.SUPPLIER)
    step.state.supplier_name = name or step.state.supplier_name
