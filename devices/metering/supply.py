"""The Supply State, tampering and load limiting (5.4, 5.5.6, 5.6.3.7 to 5.6.3.14).

Two causes can hold the Supply Disabled, a lock and a want of credit. It returns when both are gone.
"""

from devices.gbcs.alerts import Alert
from devices.metering.state import SupplyState
from devices.metering.step import Step
from devices.metering.tariff import Refused
from devices.metering.units import NEVER, Fuel


def move(step: Step, to: SupplyState) -> None:
    """Every change of state comes through here, and cancels what was waiting on the old one."""
    state = step.state
    if state.supply.state is not to:
        state.supply.state, state.supply.changed_at = to, step.now
    state.load_limit.restore_at = state.gas.flow_check_at = state.gas.valve_test_until = None


def disable(step: Step) -> None:
    step.state.supply.locked = True
    move(step, SupplyState.DISABLED)


def arm(step: Step) -> bool:
    """Unlock. False if the Supply stays Disabled for want of credit."""
    return _unlock(step, SupplyState.ARMED)


def enable(step: Step) -> bool:
    """Unlock. False if the Supply stays Disabled for want of credit."""
    if step.state.fuel is Fuel.GAS:
        raise Refused("gas cannot be enabled remotely: arm it, then press the meter's button")
    return _unlock(step, SupplyState.ENABLED)


def _unlock(step: Step, to: SupplyState) -> bool:
    step.state.supply.locked = False
    if step.state.supply.out_of_credit and not step.profile.arms_without_credit:
        return False
    move(step, to)
    return True


def enable_if_armed(step: Step) -> None:
    """The consumer's own command (5.6.2.5, 5.6.3.14, 4.5.2.6)."""
    state = step.state
    if state.supply.state is not SupplyState.ARMED:
        raise Refused(f"the supply is {state.supply.state}, and only an armed one can be enabled")
    move(step, SupplyState.ENABLED)
    if state.fuel is Fuel.GAS:
        wait = state.gas.stabilisation_period + state.gas.measurement_period
        state.gas.flow_check_at = step.now + wait


def lose_credit(step: Step) -> None:
    if not step.state.supply.out_of_credit:
        step.state.supply.out_of_credit = True
        move(step, SupplyState.DISABLED)
        step.event(Alert.BELOW_DISABLEMENT_THRESHOLD)


def regain_credit(step: Step, cause: Alert | None = None) -> None:
    supply = step.state.supply
    if not supply.out_of_credit:
        return
    supply.out_of_credit = False
    if not supply.locked and supply.state is SupplyState.DISABLED:
        move(step, SupplyState.ARMED)
        if cause:
            step.event(cause)
        step.event(Alert.SUPPLY_ARMED)


def tamper(step: Step) -> None:
    step.state.supply.tampered = True
    step.event(Alert.TAMPER)
    if step.state.supply.lock_on_tamper:
        step.event(Alert.LOCKED_BY_TAMPER)
        disable(step)


def end_tamper(step: Step) -> None:
    if step.state.supply.tampered:
        step.state.supply.tampered = False
        step.event(Alert.METER_COVER_CLOSED)


def reset_load_limit_counter(step: Step) -> None:
    step.state.load_limit.counter, step.state.load_limit.counter_reset_at = 0, step.now


def follow_load_limit(step: Step) -> int:
    state, limit = step.state, step.state.load_limit
    if limit.restore_at is not None and step.now >= limit.restore_at:
        move(step, SupplyState.ENABLED)
        limit.disables = False
        step.event(Alert.ENABLED_AFTER_LOAD_LIMIT)
    if (state.power or 0) <= limit.threshold:
        limit.over_since, limit.counted = None, False
    elif not limit.counted:
        if limit.over_since is None:
            limit.over_since = step.now
        period = step.profile.fixed_load_limit_period or limit.period
        if step.now < limit.over_since + period:
            return limit.over_since + period
        _exceed_load_limit(step)
    return NEVER if limit.restore_at is None else limit.restore_at


def _exceed_load_limit(step: Step) -> None:
    limit = step.state.load_limit
    limit.counter += 1
    limit.counted = True
    step.event(Alert.LOAD_LIMIT_EXCEEDED)
    if limit.disables:
        move(step, SupplyState.ARMED)
        limit.over_since, limit.counted = None, False
        if step.profile.fixed_load_limit_period is None:
            limit.restore_at = step.now + max(limit.restoration_period, 1)
        step.event(Alert.ARMED_BY_LOAD_LIMIT)
