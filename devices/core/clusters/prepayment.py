"""The Prepayment cluster's attributes. Money is in thousandths of a penny."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter

from devices.basics.times import DAY, MINUTE
from devices.core.clusters.flags import PERCENTAGE_BASED, TIME_BASED, CreditStatus, PrepaymentAlarm
from devices.core.clusters.reading import MILLIPENCE, Attribute, Reading, for_each_period, octets
from devices.core.gbz.conversions import CURRENCY_CODES, DEBT_FREQUENCIES, payment_control
from devices.metering.calendars import changes
from devices.metering.history import Period
from devices.metering.records import Origin, TopUp
from devices.metering.units import MILLIPENNY, rounded, wire_money
from devices.zcl.model import NEVER, to_zigbee_time
from devices.zcl.model import Period as Span

ORIGINS: dict[Origin, int] = {"wan": 0, "keypad": 1, "ppmid": 2}

_AMOUNTS = {
    "credit_remaining": "balance",
    "emergency_credit_remaining": "emergency_balance",
    "accumulated_debt": "accumulated_debt",
    "overall_debt_cap": "recovery_cap",
    "emergency_credit_limit": "emergency_limit",
    "emergency_credit_threshold": "emergency_threshold",
    "max_credit_limit": "max_balance",
    "max_credit_per_top_up": "max_credit",
    "low_credit_warning_level": "low_credit_threshold",
    "cut_off_value": "disablement_threshold",
    "debt_amount_3": "payment_debt",
}
_TOP_UP_PARTS: dict[str, Callable[[TopUp], object]] = {
    "top_up_date_time": lambda entry: to_zigbee_time(entry.at),
    "top_up_amount": lambda entry: wire_money(entry.amount),
    "top_up_originating_device": lambda entry: ORIGINS[entry.origin],
    "top_up_code": lambda entry: octets(entry.code),
}


def _amount(name: str) -> Attribute:
    value = attrgetter(f"state.account.{name}")
    return lambda reading: wire_money(value(reading))


def _credit_status(reading: Reading) -> int:
    account = reading.state.account
    if not account.prepayment:
        return 0
    spent = account.balance < account.disablement_threshold and account.emergency_balance <= 0
    in_use = account.emergency_balance > 0 and account.balance <= account.disablement_threshold
    return (
        CreditStatus.CREDIT_OK * (not account.low_credit and not spent)
        | CreditStatus.LOW_CREDIT * account.low_credit
        | CreditStatus.EMERGENCY_CREDIT_ENABLED * (account.emergency_limit > 0)
        | CreditStatus.EMERGENCY_CREDIT_AVAILABLE * account.emergency_available
        | CreditStatus.EMERGENCY_CREDIT_SELECTED * account.emergency_active
        | CreditStatus.EMERGENCY_CREDIT_IN_USE * in_use
        | CreditStatus.CREDIT_EXHAUSTED * spent
    )


def _alarms(reading: Reading) -> int:
    account, supply = reading.state.account, reading.state.supply
    by_tamper = supply.locked and supply.tampered and supply.lock_on_tamper
    return (
        PrepaymentAlarm.LOW_CREDIT * account.low_credit
        | PrepaymentAlarm.FRIENDLY_CREDIT_IN_USE * account.disablement_suspended
        | PrepaymentAlarm.EMERGENCY_CREDIT_AVAILABLE * account.emergency_available
        | PrepaymentAlarm.DISCONNECTED_FOR_CREDIT * supply.out_of_credit
        | PrepaymentAlarm.DISCONNECTED_FOR_TAMPER * by_tamper
        | PrepaymentAlarm.DISCONNECTED_BY_SUPPLIER * (supply.locked and not by_tamper)
        | PrepaymentAlarm.PHYSICAL_ATTACK * supply.tampered
    )


def _non_disablement_week(reading: Reading) -> list[tuple[int, int | None]]:
    calendar = reading.state.account.non_disablement
    if calendar.empty:
        return [(reading.now, None)]
    return list(changes(calendar.switches, reading.now, reading.now + 7 * DAY))


def _friendly_minutes_left(reading: Reading) -> int:
    (_, in_period), *later = _non_disablement_week(reading)
    end = next((instant for instant, action in later if not action), reading.now + 7 * DAY)
    return (end - reading.now) // MINUTE if in_period else 0


def _next_friendly_period(reading: Reading) -> int:
    starts = (instant for instant, action in _non_disablement_week(reading)[1:] if action)
    return next(map(to_zigbee_time, starts), NEVER)


def _top_up(number: int, part: Callable[[TopUp], object], reading: Reading) -> object:
    entries = reading.records(reading.data.logs.top_ups)
    return part(entries[-number]) if number <= len(entries) else None


def _time_debt(number: int) -> dict[str, Attribute]:
    index = number - 1
    return {
        f"debt_amount_{number}": lambda r: wire_money(r.state.account.time_debts[index].amount),
        f"debt_recovery_method_{number}": lambda r: TIME_BASED,
        f"debt_recovery_frequency_{number}": lambda r: DEBT_FREQUENCIES.get(
            r.state.account.time_debts[index].period
        ),
        f"debt_recovery_amount_{number}": lambda r: wire_money(
            r.state.account.time_debts[index].rate
        ),
    }


def _cost(period: Period | None, _span: Span) -> int | None:
    """With the standing charge, as a household would reckon it."""
    if period is None or (period.energy is None and not period.total_cost):
        return None
    return rounded(period.total_cost, MILLIPENNY)


ATTRIBUTES: dict[str, Attribute] = {
    "payment_control_configuration": lambda r: payment_control(r.state.account),
    "credit_status": _credit_status,
    "prepayment_alarm_status": _alarms,
    "credit_remaining_timestamp": lambda r: to_zigbee_time(r.state.account.balance_updated_at),
    "remaining_friendly_credit_time": _friendly_minutes_left,
    "next_friendly_credit_period": _next_friendly_period,
    **{name: _amount(own) for name, own in _AMOUNTS.items()},
    **_time_debt(1),
    **_time_debt(2),
    "debt_recovery_method_3": lambda r: PERCENTAGE_BASED,
    "debt_recovery_top_up_percentage_3": lambda r: r.state.account.recovery_per_payment,
    **{
        f"{name}_{number}": partial(_top_up, number, part)
        for name, part in _TOP_UP_PARTS.items()
        for number in range(1, 6)
    },
    "currency": lambda r: CURRENCY_CODES[r.state.tariff.currency],
    "consumption_unit_of_measurement": lambda r: 0,
    # Five digits to the right of the point, in the low three bits.
    "historical_cost_consumption_formatting": lambda r: MILLIPENCE >> 4,
    **for_each_period("cost_consumption_delivered", _cost),
}
