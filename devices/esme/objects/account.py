"""Payment Mode, credit and debt."""

from devices.basics.times import DAY, HOUR
from devices.core.cosem import conversions as convert
from devices.core.cosem.commands import collection_field
from devices.core.cosem.device_objects import ACCEPTED
from devices.core.cosem.executor import Entry
from devices.esme.objects.entries import MeterCall, Table, bounded, method, money, stored
from devices.esme.objects.tariff import scale_of
from devices.gbcs.dlms.charges import debt_suspensions
from devices.gbcs.use_case import Fields
from devices.metering import prepayment
from devices.metering.calendars import Schedule
from devices.metering.state import PaymentMode
from devices.metering.tariff import Refused
from devices.metering.top_ups import Outcome
from devices.metering.units import MILLIPENNY, POUND, from_scaled, wire_money

_MOST_NON_DISABLEMENT_RULES = 22
"""As DUIS allows."""


def _set_mode(call: MeterCall, payment_mode: Fields) -> None:
    mode = PaymentMode.PREPAYMENT if call.use_case == "ECS03" else PaymentMode.CREDIT
    if payment_mode["mode"] != mode:
        raise Refused(f"{call.use_case} can set only {mode} mode")
    prepayment.set_payment_mode(call.step, mode)


def _set_collection(call: MeterCall, entries: list[Fields]) -> None:
    account = call.state.account
    if account.prepayment:
        account.suspend_debt_disabled, account.suspend_debt_emergency = debt_suspensions(entries)


def _activate_emergency_credit(call: MeterCall, _: None) -> None:
    """GBCS counts it a success if Emergency Credit was activated already."""
    if not (call.state.account.prepayment and call.state.account.emergency_active):
        prepayment.activate_emergency_credit(call.step)


def _debt_adjustment(debt: str) -> Entry[MeterCall]:
    """Of nothing, it is allowed in Credit Mode too, so that the rates can be set beforehand."""

    def write(call: MeterCall, millipence: int) -> None:
        if millipence:
            prepayment.adjust_debt(call.step, **{debt: millipence * MILLIPENNY})

    return Entry(write=write)


def _time_debt(n: int) -> Table:
    def read_rate(call: MeterCall) -> Fields:
        debt = call.state.account.time_debts[n - 1]
        return convert.charge_field(debt.rate, debt.rate_scale)

    def write_rate(call: MeterCall, rate: Fields) -> None:
        debt = call.state.account.time_debts[n - 1]
        debt.rate_scale = scale_of(rate)
        debt.rate = from_scaled(rate["amount"], debt.rate_scale)

    return {
        f"debt_{n}_rate": Entry(read_rate, write_rate),
        f"debt_{n}_rate_again": Entry(read_rate),
        f"debt_{n}_period": stored(f"account.time_debts.{n - 1}.period", from_field=_debt_period),
        f"activate_debt_{n}_rate": ACCEPTED,
        f"time_debt_{n}_adjustment": _debt_adjustment(f"time_{n}"),
    }


def _debt_period(seconds: int) -> int:
    if seconds not in (HOUR, DAY):
        raise Refused("a debt is recovered hourly or daily")
    return seconds


def _calendar(call: MeterCall) -> Schedule:
    calendar = call.state.account.non_disablement
    assert isinstance(calendar, Schedule)
    return calendar


def _set_calendar(call: MeterCall, entries: list[Fields]) -> None:
    if len(entries) > _MOST_NON_DISABLEMENT_RULES:
        raise Refused(f"the Non-Disablement Calendar holds {_MOST_NON_DISABLEMENT_RULES} rules")
    _calendar(call).entries = convert.schedule_from(entries)


def _set_special_days(call: MeterCall, days: list[Fields]) -> None:
    most = call.step.profile.non_disablement_special_days
    _calendar(call).special_days = convert.schedule_days_from(days, most)


def _registers(call: MeterCall) -> Fields:
    account = call.state.account
    amounts = {
        "meter_balance": account.meter_balance,
        "emergency_credit_balance": account.emergency_balance,
        "accumulated_debt": account.accumulated_debt,
        "payment_debt": account.payment_debt,
        "time_debt_1": account.time_debts[0].amount,
        "time_debt_2": account.time_debts[1].amount,
    }
    return {name: wire_money(amount) for name, amount in amounts.items()}


OBJECTS: Table = {
    "utrn": Entry(write=lambda call, code: call.meter.enter_utrn(code, "wan") is Outcome.ACCEPTED),
    "payment_mode": Entry(
        lambda call: {"mode": call.state.account.mode.value, "account_status": "active"}, _set_mode
    ),
    "collection": Entry(lambda c: collection_field(c.state.account, c.twin), _set_collection),
    "meter_balance": money("account.meter_balance"),
    "prepayment_registers": Entry(_registers),
    "balance_adjustment": Entry(
        write=lambda call, amount: prepayment.adjust_balance(call.step, amount * MILLIPENNY)
    ),
    "reset_meter_balance": method(prepayment.reset_balance),
    # The rule above resets these two as well (SMETS2 5.6.3.29).
    "reset_emergency_credit_balance": ACCEPTED,
    "reset_accumulated_debt": ACCEPTED,
    "activate_emergency_credit": Entry(write=_activate_emergency_credit),
    "disablement_threshold": money("account.disablement_threshold"),
    "disablement_thresholds": stored(
        "account.disablement_threshold", lambda amount: [wire_money(amount)]
    ),
    "low_credit_threshold": money("account.low_credit_threshold"),
    "emergency_credit_limit": money("account.emergency_limit"),
    "emergency_credit_threshold": money("account.emergency_threshold"),
    "maximum_credit": money("account.max_credit"),
    "maximum_meter_balance": money("account.max_balance"),
    "debt_recovery_cap": stored("account.recovery_cap", lambda m: m // POUND, lambda n: n * POUND),
    "debt_recovery_cap_period": bounded("account.recovery_cap_period", HOUR, 366 * DAY),
    "debt_recovery_per_payment": bounded("account.recovery_per_payment", 0, 10_000),
    "payment_debt_adjustment": _debt_adjustment("payment"),
    **_time_debt(1),
    **_time_debt(2),
    "non_disablement_calendar": Entry(
        lambda c: convert.schedule_field(_calendar(c)), _set_calendar
    ),
    "non_disablement_special_days": Entry(
        lambda call: convert.schedule_days_field(_calendar(call)), _set_special_days
    ),
}
