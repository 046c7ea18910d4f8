"""The prepayment part of the view, with Debt to Clear worked out as SMETS2 7.4.3 asks."""

from typing import Literal

from devices.core.clusters.flags import CreditStatus, PrepaymentAlarm
from devices.ihd.heard import Heard
from devices.ihd.view import Debt, Prepayment
from devices.metering.prepayment import cap_period_start, debt_to_clear
from devices.metering.state import Account, MeterState, PaymentMode
from devices.zcl.model import from_zigbee_time

_PERIODS: dict[int | None, Literal["hour", "day", "week", "month", "quarter"]] = {
    0: "hour",
    1: "day",
    2: "week",
    3: "month",
    4: "quarter",
}


def prepayment_view(heard: Heard, now: int) -> Prepayment:
    status, alarms = heard.number("credit_status"), heard.number("prepayment_alarm_status")
    activated = bool(status and status & CreditStatus.EMERGENCY_CREDIT_SELECTED)
    left = heard.number("emergency_credit_remaining") if activated else None
    suspended = None if alarms is None else bool(alarms & PrepaymentAlarm.FRIENDLY_CREDIT_IN_USE)
    return Prepayment(
        low_credit=None if status is None else bool(status & CreditStatus.LOW_CREDIT),
        emergency_credit=None if status is None else _emergency_credit(status, left),
        emergency_credit_limit=heard.number("emergency_credit_limit"),
        emergency_credit_balance=left,
        disablement_threshold=heard.number("cut_off_value"),
        disablement_suspended=suspended,
        accumulated_debt=heard.number("accumulated_debt"),
        debts=_debts(heard),
        debt_to_clear=_debt_to_clear(heard, left, now),
    )


def _emergency_credit(
    status: int, left: int | None
) -> Literal["unavailable", "available", "active", "used_up"]:
    if status & CreditStatus.EMERGENCY_CREDIT_SELECTED:
        return "used_up" if left == 0 else "active"
    return "available" if status & CreditStatus.EMERGENCY_CREDIT_AVAILABLE else "unavailable"


def _debts(heard: Heard) -> tuple[Debt, ...]:
    debts = [
        Debt(
            "time",
            amount,
            heard.number(f"debt_recovery_amount_{number}"),
            _PERIODS.get(heard.number(f"debt_recovery_frequency_{number}")),
        )
        for number in (1, 2)
        if (amount := heard.number(f"debt_amount_{number}"))
    ]
    if amount := heard.number("debt_amount_3"):
        share = heard.number("debt_recovery_top_up_percentage_3")
        debts.append(Debt("payment", amount, basis_points=share))
    return tuple(debts)


def _debt_to_clear(heard: Heard, emergency_left: int | None, now: int) -> int | None:
    """The meter's own rule, on an account rebuilt from the clusters. The cap is taken as weekly."""
    balance, threshold = heard.number("credit_remaining"), heard.number("cut_off_value")
    if balance is None or threshold is None or balance > threshold:
        return None
    limit = heard.number("emergency_credit_limit") or 0
    account = Account(
        mode=PaymentMode.PREPAYMENT,
        balance=balance,
        disablement_threshold=threshold,
        emergency_used=0 if emergency_left is None else max(limit - emergency_left, 0),
        accumulated_debt=heard.number("accumulated_debt") or 0,
        payment_debt=heard.number("debt_amount_3") or 0,
        recovery_per_payment=heard.number("debt_recovery_top_up_percentage_3") or 0,
        recovery_cap=heard.number("overall_debt_cap") or 0,
    )
    account.recovered_since = cap_period_start(account, now)
    account.recovered = sum(
        payment["amount_collected"]
        for payment in heard.debt_payments
        if from_zigbee_time(payment["collection_time"]) >= account.recovered_since
    )
    return debt_to_clear(MeterState(account=account, time=now))
