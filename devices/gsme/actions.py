"""The Zigbee commands that make a GSME do something, beyond changing a setting (SMETS2 4.5.3)."""

from collections.abc import Callable
from typing import NamedTuple

from devices.core.clusters.flags import PAYMENT_DEBT, SUPPLY_STATUSES
from devices.core.clusters.requests import top_up_response
from devices.core.device import Device
from devices.core.gbz import event_logs
from devices.core.gbz.conversions import (
    DEBT_PERIODS,
    PREPAYMENT_ENABLED,
    take_debt_suspension,
)
from devices.core.gbz.execution import Answers
from devices.core.meter import Meter
from devices.gbcs.gbz.rows.row import NETWORK_DATA_LOG, NON_DISABLEMENT_CALENDAR_ID
from devices.gsme import event_settings
from devices.metering import gas, prepayment, privacy, supply
from devices.metering.records import Origin
from devices.metering.state import PaymentMode, SupplyState
from devices.metering.step import Step
from devices.metering.units import MILLIPENNY, wire_money
from devices.zcl.model import Fields, Status, to_zigbee_time
from devices.zigbee.messages import Command, StatusError


class Target(NamedTuple):
    meter: Meter
    device: Device
    use_case: str


def _change_supply(target: Target, fields: Fields) -> Answers:
    """A refusal to arm shows as the state that the supply is left in."""
    meter = target.meter
    if fields["proposed_supply_status"] == SUPPLY_STATUSES[SupplyState.DISABLED]:
        meter.do(supply.disable)
    else:
        meter.do(supply.arm)
    answer = {
        "provider_id": fields["provider_id"],
        "issuer_event_id": fields["issuer_event_id"],
        "implementation_date_time": to_zigbee_time(meter.now()),
        "supply_status": SUPPLY_STATUSES[meter.state.supply.state],
    }
    return [Command("supply_status_response", answer)]


def _change_payment_mode(target: Target, fields: Fields) -> Answers:
    meter, control = target.meter, fields["proposed_payment_control_configuration"]
    prepay = bool(control & PREPAYMENT_ENABLED)
    if prepay != (target.use_case == "GCS03"):
        raise StatusError(Status.INVALID_VALUE)

    def switch(step: Step) -> None:
        account = step.state.account
        if prepay:
            account.disablement_threshold = fields["cut_off_value"] * MILLIPENNY
            take_debt_suspension(account, control)
        prepayment.set_payment_mode(step, PaymentMode.PREPAYMENT if prepay else PaymentMode.CREDIT)

    meter.do(switch)
    account = meter.state.account
    answer = {
        "friendly_credit": int(not account.non_disablement.empty),
        "friendly_credit_calendar_id": NON_DISABLEMENT_CALENDAR_ID,
        "emergency_credit_limit": wire_money(account.emergency_limit),
        "emergency_credit_threshold": wire_money(account.emergency_threshold),
    }
    return [Command("change_payment_mode_response", answer)]


def _adjust_balance(target: Target, fields: Fields) -> Answers:
    """An adjustment is always credit, so in Credit Mode it comes off the amount due (GCS40c)."""
    prepay = target.use_case in ("GCS40a", "GCS40b")
    mode = PaymentMode.PREPAYMENT if prepay else PaymentMode.CREDIT
    amount = fields["credit_adjustment_value"] * MILLIPENNY
    if target.use_case in ("GCS40b", "GCS40d"):
        target.meter.do(prepayment.reset_balance, mode)
    else:
        target.meter.do(prepayment.adjust_balance, amount if prepay else -amount, mode)
    return None


def _change_debt(target: Target, fields: Fields) -> Answers:
    """Debts 1 and 2 are recovered by time, and debt 3 from payments."""
    index, incremental = divmod(fields["debt_amount_type"], 2)
    share, rate = fields["debt_recovery_balance_percentage"], fields["debt_recovery_amount"]
    if index > PAYMENT_DEBT or not incremental or share > prepayment.WHOLE_PAYMENT or rate < 0:
        raise StatusError(Status.INVALID_VALUE)
    if index != PAYMENT_DEBT and fields["debt_recovery_frequency"] not in DEBT_PERIODS:
        raise StatusError(Status.INVALID_VALUE)
    amounts = [0, 0, 0]
    amounts[index] = fields["debt_amount"] * MILLIPENNY
    target.meter.do(prepayment.adjust_debt, *amounts)
    with target.meter.change() as state:
        if index == PAYMENT_DEBT:
            state.account.recovery_per_payment = share
        else:
            debt = state.account.time_debts[index]
            debt.rate = rate * MILLIPENNY
            debt.period = DEBT_PERIODS[fields["debt_recovery_frequency"]]
    return None


def _top_up(target: Target, fields: Fields) -> Answers:
    meter = target.meter
    digits = (fields["top_up_code"] or b"").decode(errors="replace")
    origin: Origin = "ppmid" if target.use_case == "PCS01" else "wan"
    return [top_up_response(meter, meter.enter_utrn(digits, origin), origin)]


def _activate_emergency_credit(target: Target, fields: Fields) -> Answers:
    """It succeeds whenever Emergency Credit is active afterwards, even if it already was."""
    target.meter.do(prepayment.activate_emergency_credit)
    return None


def _disable_pin(target: Target, fields: Fields) -> Answers:
    target.meter.do(privacy.disable_pin)
    return None


def _start_sampling(target: Target, fields: Fields) -> Answers:
    target.meter.do(gas.record_network_data)
    return [Command("start_sampling_response", {"sample_id": NETWORK_DATA_LOG})]


def _clear_event_log(target: Target, fields: Fields) -> Answers:
    """4.4.10.5: no command deletes from the Security Log."""
    if fields["log_id"] != event_logs.EVENT_LOG:
        return event_logs.cleared(None)
    target.device.clear_event_log()
    return event_logs.cleared(event_logs.EVENT_LOG)


ACTIONS: dict[str, Callable[[Target, Fields], Answers]] = {
    "change_supply": _change_supply,
    "change_payment_mode": _change_payment_mode,
    "credit_adjustment": _adjust_balance,
    "change_debt": _change_debt,
    "consumer_top_up": _top_up,
    "select_available_emergency_credit": _activate_emergency_credit,
    "request_new_password_response": _disable_pin,
    "start_sampling": _start_sampling,
    "clear_event_log_request": _clear_event_log,
    "set_event_configuration": lambda target, fields: event_settings.configure(
        target.device, fields
    ),
    "get_event_configuration": lambda target, fields: event_settings.report(target.device, fields),
}
