"""Voltage quality and outages, on one phase or three (5.5.12, 5.17.2)."""

from collections.abc import Iterator

from devices.basics.times import MINUTE
from devices.gbcs.alerts import Alert
from devices.metering.records import VOLTAGE_LOGS, AverageVoltage
from devices.metering.state import Excursion, MeterState, Phase, Variant, VoltageLimit
from devices.metering.step import Step
from devices.metering.tariff import Refused
from devices.metering.units import NEVER

LONG_OUTAGE = 3 * MINUTE

# Setting, whether it is an upper limit, the event when it is breached, and when that ends.
_LIMITS = (
    ("extreme_over", True, Alert.EXTREME_OVER_VOLTAGE, Alert.EXTREME_OVER_VOLTAGE_ENDED),
    ("extreme_under", False, Alert.EXTREME_UNDER_VOLTAGE, Alert.EXTREME_UNDER_VOLTAGE_ENDED),
    ("swell", True, Alert.VOLTAGE_SWELL, Alert.VOLTAGE_SWELL_ENDED),
    ("sag", False, Alert.VOLTAGE_SAG, Alert.VOLTAGE_SAG_ENDED),
)


def set_voltage(step: Step, tenths: int, phase: int | None = None) -> None:
    for _, each in _phases(step.state, phase):
        each.voltage = tenths


def interrupt(step: Step, phase: int | None = None) -> None:
    for number, each in _phases(step.state, phase):
        if each.interrupted_at is None:
            each.interrupted_at, each.interruption_alerted = step.now, False
            step.event(Alert.SUPPLY_INTERRUPTED, phase=number)


def restore(step: Step, phase: int | None = None) -> None:
    for number, each in _phases(step.state, phase):
        began, each.interrupted_at = each.interrupted_at, None
        if began is None:
            continue
        step.event(Alert.OUTAGE_RESTORED + 2 * number, interrupted=began, restored=step.now)
        if step.now - began >= LONG_OUTAGE:
            code = Alert.LONG_OUTAGE_RESTORED + 2 * number
            step.event(code, interrupted=began, restored=step.now)


def _phases(state: MeterState, only: int | None = None) -> Iterator[tuple[int, Phase]]:
    """With each phase's number as event codes count it, which is 0 for a single phase."""
    phases = state.voltage.phases
    if only is not None and not 1 <= only <= len(phases):
        raise Refused(f"the meter has no phase {only}: it measures {len(phases)}")
    for number, phase in enumerate(phases, 1):
        if only in (None, number):
            yield (number if state.variant is Variant.POLYPHASE else 0), phase


def follow_excursions(step: Step) -> int:
    due = NEVER
    for number, phase in _phases(step.state):
        if phase.interrupted_at is not None:
            phase.excursions = {}
            due = min(due, _follow_lost_phase(step, number, phase, phase.interrupted_at))
            continue
        for name, upper, began, ended in _LIMITS:
            limit: VoltageLimit = getattr(step.state.voltage, name)
            beyond = phase.voltage > limit.threshold if upper else phase.voltage < limit.threshold
            if not beyond and name not in phase.excursions:
                continue
            excursion = phase.excursions.setdefault(name, Excursion())
            if beyond != excursion.reported:
                if excursion.differs_since is None:
                    excursion.differs_since = step.now
                if step.now <= excursion.differs_since + limit.period:
                    due = min(due, excursion.differs_since + limit.period + 1)
                    continue
                step.event((began if beyond else ended) + number, voltage=phase.voltage)
            excursion.reported, excursion.differs_since = beyond, None
            if not beyond:
                del phase.excursions[name]
    return due


def _follow_lost_phase(step: Step, number: int, phase: Phase, since: int) -> int:
    """A polyphase meter that still has power says when a phase has been gone three minutes."""
    if not number or phase.interruption_alerted or not step.state.powered:
        return NEVER
    if step.now < since + LONG_OUTAGE:
        return since + LONG_OUTAGE
    phase.interruption_alerted = True
    step.event(Alert.SUPPLY_INTERRUPTED + number, interrupted=since)
    return NEVER


def average_to_now(step: Step) -> None:
    """Close every averaging period that has ended, however many.

    Voltages change only by a rule, and this runs before any rule, so they have been steady.
    """
    start, step.state.voltage.averaged_to = step.state.voltage.averaged_to, step.now
    for number, phase in _phases(step.state):
        if phase.interrupted_at is not None or phase.average_period <= 0:
            continue
        period, reached = phase.average_period, start
        ends = range(start - start % period + period, step.now + 1, period)
        if ends:
            _accumulate(phase, ends[0] - start)
            _judge_average(step, number, phase, phase.volt_seconds // phase.seconds, ends[:1])
            _judge_average(step, number, phase, phase.voltage, ends[1:])
            phase.volt_seconds = phase.seconds = 0
            reached = ends[-1]
        _accumulate(phase, step.now - reached)


def _accumulate(phase: Phase, seconds: int) -> None:
    phase.volt_seconds += phase.voltage * seconds
    phase.seconds += seconds


def _judge_average(step: Step, number: int, phase: Phase, average: int, ends: range) -> None:
    """For a run of periods that all had this average."""
    if not ends:
        return
    kept = ends[-step.profile.voltage_log :]
    step.records[VOLTAGE_LOGS[max(number - 1, 0)]] += [AverageVoltage(end, average) for end in kept]
    over, under = average > phase.over_threshold, average < phase.under_threshold
    phase.over_counter += over * len(ends)
    phase.under_counter += under * len(ends)
    if over != phase.was_over:
        code = Alert.AVERAGE_OVER_VOLTAGE if over else Alert.AVERAGE_OVER_VOLTAGE_ENDED
        step.event(code + number, ends[0], voltage=average)
    if under != phase.was_under:
        code = Alert.AVERAGE_UNDER_VOLTAGE if under else Alert.AVERAGE_UNDER_VOLTAGE_ENDED
        step.event(code + number, ends[0], voltage=average)
    phase.was_over, phase.was_under = over, under
