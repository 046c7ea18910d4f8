"""Moves a meter through time: measures each span, then does whatever has fallen due."""

from collections.abc import Callable

from devices.basics.times import DAY, HALF_HOUR, HOUR, MINUTE
from devices.metering import (
    auxiliary,
    gas,
    prepayment,
    pricing,
    privacy,
    recording,
    supply,
    voltage,
)
from devices.metering.calendars import next_midnight
from devices.metering.records import Cause
from devices.metering.state import NO_LOAD_LIMIT, Controller, MeterState, Phase, Variant
from devices.metering.step import Step
from devices.metering.units import KWH, WH, Fuel

Flows = Callable[[int, int], tuple[int, int] | None]
"""What is imported and exported in a span within one half hour, or None if that is unknown."""

Loads = Callable[[int], int | None]

# Credit that a hard-working home could spend in a half hour.
_NEARLY_SPENT = 15 * KWH


def start(step: Step) -> None:
    """Size a new meter's matrices, and open its first day."""
    state, profile = step.state, step.profile
    state.registers.tou = [0] * profile.tou_registers
    state.registers.secondary_tou = [0] * profile.secondary_registers
    state.registers.blocks = [[0] * profile.blocks for _ in range(profile.block_bands)]
    pricing.reset_block_counters(step)
    controllers = state.auxiliary.controllers
    controllers += [Controller() for _ in range(profile.controllers - len(controllers))]
    if state.fuel is Fuel.GAS:
        state.gas.battery_days = profile.battery_days
    else:
        count = 3 if state.variant is Variant.POLYPHASE else 1
        state.voltage.phases = [Phase() for _ in range(count)]
    now = step.now
    state.marks.next_midnight = next_midnight(now)
    state.marks.billed_at = state.voltage.averaged_to = state.account.debts_collected_to = now
    state.pricing.changed_at = state.supply.changed_at = state.account.balance_updated_at = now
    state.load_limit.counter_reset_at = now
    for peak in (state.demand.imported, state.demand.exported, state.demand.in_window):
        peak.reset_at = now
    settle(step)


def advance(step: Step, end: int, flows: Flows, loads: Loads | None = None) -> None:
    """Live until `end`. Each span is asked of `flows` once, in order."""
    state = step.state
    # Only commands change these, and none comes during a step.
    prepaying, watches_load = state.account.prepayment, state.load_limit.threshold < NO_LOAD_LIMIT
    while state.time < end:
        begin = state.time
        stop = min(end, state.due, begin - begin % HALF_HOUR + HALF_HOUR)
        if prepaying and could_run_out(state):
            stop = min(stop, begin - begin % MINUTE + MINUTE)
        flow = flows(begin, stop)
        state.time = stop
        _measure(step, flow, stop - begin)
        if stop % HALF_HOUR == 0:
            recording.close_half_hour(step)
        load_was = state.load
        if stop == end or watches_load or state.gas.flow_check_at is not None:
            state.load = state.fixed_load
            if state.load is None and loads:
                state.load = loads(stop)
        if stop >= state.due or state.load != load_was:
            settle(step, unprompted=True)
        elif prepaying:
            supply_was = state.supply.state
            state.due = min(state.due, prepayment.review(step, unprompted=True))
            if state.supply.state is not supply_was:
                settle(step)
    voltage.average_to_now(step)


def settle(step: Step, unprompted: bool = False) -> None:
    """Do all that is due now, and note when more will be. Doing it twice changes nothing."""
    state = step.state
    # A day's reads and a bill close before the charges that belong to the next.
    due = [_follow_reads(step), _follow_billing(step), _follow_charges(step)]
    due.append(privacy.follow_restriction(step))
    due += pricing.follow_tariff(step), prepayment.follow_non_disablement(step)
    due.append(prepayment.follow_hourly_debts(step))
    due.append(prepayment.review(step, unprompted))
    if state.fuel is Fuel.GAS:
        due.append(gas.follow_timers(step))
    else:
        # Switches add to the load, and the load limit can open the switches.
        due.append(auxiliary.follow_calendar(step))
        supply_was = state.supply.state
        due += supply.follow_load_limit(step), voltage.follow_excursions(step)
        if state.supply.state is not supply_was:
            due += auxiliary.follow_calendar(step), supply.follow_load_limit(step)
    state.due = min(due)


def could_run_out(state: MeterState) -> bool:
    """Near the end of credit, spans are short, so that a jump in time cuts the supply on time."""
    account = state.account
    if not account.prepayment or account.in_non_disablement or not state.flowing:
        return False
    left = max(account.balance - account.disablement_threshold, 0) + account.emergency_balance
    return left * KWH < _NEARLY_SPENT * max(state.price, state.secondary_price)


def _measure(step: Step, flow: tuple[int, int] | None, seconds: int) -> None:
    state = step.state
    flowing = state.flowing
    if not flowing:
        flow = 0, 0
    elif state.fixed_load is not None:
        steady = _steady(state, abs(state.fixed_load), seconds)
        flow = (steady, 0) if state.fixed_load >= 0 else (0, steady)
    elif flow is None:
        return
    if state.fuel is Fuel.GAS:
        cost = _measure_gas(state, flow[0])
    else:
        cost = _measure_electricity(state, flow, state.controlled_load if flowing else 0, seconds)
    marks = state.marks
    marks.half_hour_known = marks.day_known = True
    if cost:
        marks.half_hour_cost += cost
        prepayment.charge(step, cost)


def _measure_gas(state: MeterState, volume: int) -> int:
    """Returns the cost."""
    energy = gas.convert(state.gas, volume)
    state.registers.gas_energy += energy
    cost = pricing.register_use(state, volume, energy, 0)
    state.history.add(energy, cost, 0, volume)
    return cost


def _measure_electricity(
    state: MeterState, flow: tuple[int, int], controlled_watts: int, seconds: int
) -> int:
    """Returns the cost. Controlled loads use up any export first, or have the second element."""
    (imported, exported), secondary = flow, 0
    if controlled_watts:
        extra = _steady(state, controlled_watts, seconds)
        if state.variant is Variant.TWIN:
            secondary = extra
        else:
            spare = min(extra, exported)
            imported, exported = imported + extra - spare, exported - spare
    registers = state.registers
    registers.reactive_import += (imported + secondary) * state.reactive_share // 1000
    if exported:
        registers.active_export += exported
        registers.reactive_export += exported * state.reactive_share // 1000
    cost = pricing.register_use(state, imported, imported, secondary)
    state.history.add(imported + secondary, cost, exported)
    return cost


def _steady(state: MeterState, watts: int, seconds: int) -> int:
    amount, state.load_remainder = divmod(watts * seconds * WH + state.load_remainder, HOUR)
    return amount


def _follow_reads(step: Step) -> int:
    state = step.state
    if step.now >= state.marks.next_midnight:
        state.marks.next_midnight = next_midnight(step.now)
        recording.close_day(step)
        if state.pricing.daily_block_reset:
            pricing.reset_block_counters(step)
        if state.fuel is Fuel.GAS:
            gas.set_battery(step, state.gas.battery_days - 1)
    return state.marks.next_midnight


def _follow_billing(step: Step) -> int:
    """5.5.9.3."""
    state = step.state
    if state.billing.next_after(step.now - 1) == step.now > state.marks.billed_at:
        state.marks.billed_at = step.now
        recording.take_billing_snapshot(step, Cause.BILLING_PERIOD)
        pricing.reset_block_counters(step)
        if not state.account.prepayment:
            state.account.amount_due = 0
    return state.billing.next_after(step.now)


def _follow_charges(step: Step) -> int:
    """Daily charges fall as each local Day begins, once whether it has 23, 24 or 25 hours."""
    state = step.state
    if state.history.roll(step.now, step.profile):
        state.history.add_standing_charge(state.tariff.standing_charge)
        prepayment.charge(step, state.tariff.standing_charge, periodic=True)
        prepayment.collect_time_debts(step, DAY)
    return state.history.day_ends
