"""Where each attribute that a GSME reports goes in the mirror's copy of its state."""

from typing import Any

from devices.core.clusters.flags import (
    SUPPLY_OFF,
    SUPPLY_STATES,
    CreditStatus,
    MeterStatus,
    PrepaymentAlarm,
)
from devices.core.gbz.conversions import (
    DEBT_PERIODS,
    PREPAYMENT_ENABLED,
    take_debt_suspension,
)
from devices.gbcs.gbz.rows.row import BLOCKS, TIERS
from devices.metering.state import Account, MeterState, PaymentMode
from devices.metering.units import LITRE, MILLIPENNY
from devices.zcl.model import Fields

_LOCKED = PrepaymentAlarm.DISCONNECTED_BY_SUPPLIER | PrepaymentAlarm.DISCONNECTED_FOR_TAMPER

_MONEY = {
    "bill_to_date_delivered": "amount_due",
    "credit_remaining": "balance",
    "emergency_credit_remaining": "emergency_balance",
    "accumulated_debt": "accumulated_debt",
    "debt_amount_3": "payment_debt",
    "cut_off_value": "disablement_threshold",
    "overall_debt_cap": "recovery_cap",
    "emergency_credit_limit": "emergency_limit",
    "emergency_credit_threshold": "emergency_threshold",
    "low_credit_warning_level": "low_credit_threshold",
    "max_credit_limit": "max_balance",
    "max_credit_per_top_up": "max_credit",
}


def take_readings(state: MeterState, values: Fields) -> None:
    """What the batch leaves out stays as it was."""
    for name, value in values.items():
        _take(state, name, value)
    account = state.account
    account.balance_updated_at = state.time
    account.emergency_used = (
        max(account.emergency_limit - account.emergency_balance, 0)
        if account.emergency_active
        else 0
    )
    if "current_block" in values:
        # The mirror is told the block and not the energy in it, which is enough to know the price.
        passed = state.tariff.thresholds(1)[: max(values["current_block"] - 1, 0)]
        state.pricing.block_energy = [max(passed, default=0)]


def _take(state: MeterState, name: str, value: Any) -> None:
    account, registers = state.account, state.registers
    if name in _MONEY:
        setattr(account, _MONEY[name], value * MILLIPENNY)
    elif name in TIERS:
        registers.tou[TIERS.index(name)] = value * LITRE
    elif name in BLOCKS:
        block = BLOCKS.index(name)
        registers.block_counters[0][block] = registers.blocks[0][block] = value * LITRE
    match name:
        case "current_summation_delivered":
            registers.active_import = value * LITRE
        case "supply_status" if value in SUPPLY_STATES:
            state.supply.state = SUPPLY_STATES[value]
        case "status":
            state.supply.tampered = bool(value & MeterStatus.TAMPER)
        case "remaining_battery_life_in_days":
            state.gas.battery_days = value
        case "site_id":
            state.mpxn = value.decode(errors="ignore")
        case "customer_id_number":
            state.customer_id = value.decode(errors="ignore")
        case "supply_tamper_state":
            state.supply.lock_on_tamper = value == SUPPLY_OFF
        case "supply_depletion_state":
            state.gas.lock_on_depletion = value == SUPPLY_OFF
        case _:
            _take_prepayment(state, name, value)


def _take_prepayment(state: MeterState, name: str, value: int) -> None:
    account = state.account
    match name:
        case "payment_control_configuration":
            _take_payment_control(account, value)
        case "credit_status":
            account.low_credit = bool(value & CreditStatus.LOW_CREDIT)
            account.emergency_available = bool(value & CreditStatus.EMERGENCY_CREDIT_AVAILABLE)
            account.emergency_active = bool(value & CreditStatus.EMERGENCY_CREDIT_SELECTED)
        case "prepayment_alarm_status":
            account.disablement_suspended = bool(value & PrepaymentAlarm.FRIENDLY_CREDIT_IN_USE)
            state.supply.out_of_credit = bool(value & PrepaymentAlarm.DISCONNECTED_FOR_CREDIT)
            state.supply.locked = bool(value & _LOCKED)
        case "debt_recovery_top_up_percentage_3":
            account.recovery_per_payment = value
        case "debt_amount_1" | "debt_amount_2":
            account.time_debts[int(name[-1]) - 1].amount = value * MILLIPENNY
        case "debt_recovery_amount_1" | "debt_recovery_amount_2":
            account.time_debts[int(name[-1]) - 1].rate = value * MILLIPENNY
        case "debt_recovery_frequency_1" | "debt_recovery_frequency_2":
            debt = account.time_debts[int(name[-1]) - 1]
            debt.period = DEBT_PERIODS.get(value, debt.period)


def _take_payment_control(account: Account, control: int) -> None:
    account.mode = PaymentMode.PREPAYMENT if control & PREPAYMENT_ENABLED else PaymentMode.CREDIT
    if account.prepayment:
        take_debt_suspension(account, control)
