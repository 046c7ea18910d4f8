"""The fields of the gas commands that carry a meter's settings, for a supplier to send.

`at` dates a command in the future, or cancels the one that is waiting.
"""

from devices.core.clusters.flags import BY_BLOCK, BY_TIER, PERCENTAGE_BASED, TIME_BASED
from devices.core.gbz.conversions import (
    BILLING_DURATIONS,
    CURRENCY_CODES,
    DEBT_FREQUENCIES,
    calendar_parts,
    payment_control,
)
from devices.metering.calendars import BillingCalendar, SwitchingTable
from devices.metering.state import Account, Gas
from devices.metering.tariff import BLOCK_ACTION, Tariff
from devices.metering.units import MILLIPENNY, WH, rounded, to_scaled
from devices.zcl.model import NEVER, Fields, from_zigbee_time

CANCEL = from_zigbee_time(NEVER)

# Prices are in these powers of ten of a pound. Any finer, and 32 bits would hold too little.
_USUAL_SCALE, _FINEST_SCALE = -5, -7
BLOCK_SCHEME = 0x10
_ADD_TO_DEBT = {1: 1, 2: 3, 3: 5}


def set_tariff(tariff: Tariff, at: int | None = None) -> Fields:
    """GCS01a. A day that is priced by block names no tier."""
    thresholds = [limit // WH for limit in tariff.thresholds(1)]
    by_block = {BLOCK_ACTION + 1: 0} | ({1: 0} if thresholds else {})
    tiers = [{"tier_number_of_block_thresholds": len(thresholds), "block_thresholds": thresholds}]
    return (
        calendar_parts(tariff.table, by_block)
        | {"publish_block_thresholds": [{"tiers": tiers}] if thresholds else []}
        | set_price(tariff, at)
    )


def set_price(tariff: Tariff, at: int | None = None) -> Fields:
    """GCS01b."""
    block_prices = tariff.block_prices[0] if tariff.block_prices else []
    scale = max(min(tariff.price_scale, tariff.standing_charge_scale, _USUAL_SCALE), _FINEST_SCALE)
    matrices = [
        {
            "sub_payload_control": control,
            "prices": [
                {"tier_block_id": number, "price": to_scaled(price, scale)}
                for number, price in enumerate(prices, first)
            ],
        }
        for control, first, prices in (
            (BY_BLOCK, 0, block_prices),
            (BY_TIER, 1, tariff.tou_prices),
        )
        if prices
    ]
    return _dated(at) | {
        "tariff_type_charging_scheme": BLOCK_SCHEME if tariff.thresholds(1) else 0,
        "tariff_label": tariff.name.encode()[:24].decode(errors="ignore"),
        "number_of_price_tiers_in_use": len(tariff.tou_prices),
        "number_of_block_thresholds_in_use": len(tariff.thresholds(1)),
        "currency": CURRENCY_CODES[tariff.currency],
        "price_trailing_digit": -scale << 4,
        "standing_charge": to_scaled(tariff.standing_charge, scale),
        "publish_price_matrix": matrices,
    }


def set_payment_mode(account: Account, at: int | None = None) -> Fields:
    """GCS03 for an account in Prepayment Mode, and otherwise GCS02."""
    if not account.prepayment:
        return _dated(at)
    return _dated(at) | {
        "proposed_payment_control_configuration": payment_control(account),
        "cut_off_value": _money(account.disablement_threshold),
    }


def configure_prepayment(account: Account, at: int | None = None) -> Fields:
    """GCS05."""
    calendar = account.non_disablement
    table = calendar if isinstance(calendar, SwitchingTable) else SwitchingTable()
    amounts = {
        "emergency_credit_limit": account.emergency_limit,
        "emergency_credit_threshold": account.emergency_threshold,
        "overall_debt_cap": account.recovery_cap,
        "low_credit_warning_level": account.low_credit_threshold,
        "maximum_credit_level": account.max_balance,
        "maximum_credit_per_top_up": account.max_credit,
    }
    money = {name: _money(amount) for name, amount in amounts.items()}
    return _dated(at) | money | calendar_parts(table, {})


def manage_debt(account: Account) -> Fields:
    """GCS04: adds the account's debts to the meter's, and sets their rates of recovery."""
    time_debts = [
        {
            "debt_amount": _money(debt.amount),
            "debt_recovery_method": TIME_BASED,
            "debt_amount_type": _ADD_TO_DEBT[number],
            "debt_recovery_frequency": DEBT_FREQUENCIES[debt.period],
            "debt_recovery_amount": _money(debt.rate),
        }
        for number, debt in enumerate(account.time_debts, 1)
    ]
    payment_debt = {
        "debt_amount": _money(account.payment_debt),
        "debt_recovery_method": PERCENTAGE_BASED,
        "debt_amount_type": _ADD_TO_DEBT[3],
        "debt_recovery_frequency": 1,
        "debt_recovery_balance_percentage": account.recovery_per_payment,
    }
    return {"change_debt": [*time_debts, payment_debt]}


def set_billing_calendar(calendar: BillingCalendar) -> Fields:
    """GCS25a. Blocks start again with each bill."""
    duration, kind = BILLING_DURATIONS[calendar.period]
    return {
        "at": _after_zigbee_epoch(calendar),
        "billing_period_duration": duration,
        "billing_period_duration_type": kind,
        "block_period_duration": duration,
        "block_period_duration_type": kind,
    }


def set_conversion(gas: Gas) -> Fields:
    """GCS23, in tenths of a megajoule and in hundred-thousandths."""
    return {
        "calorific_value": rounded(gas.calorific_value, 100_000),
        "conversion_factor": rounded(gas.conversion_factor, 10),
    }


def _after_zigbee_epoch(calendar: BillingCalendar) -> int:
    """Zigbee cannot say an earlier start, and reads its own first second as "now"."""
    epoch = from_zigbee_time(0)
    return calendar.start if calendar.start > epoch else calendar.next_after(epoch)


def _dated(at: int | None) -> Fields:
    return {} if at is None else {"at": at}


def _money(amount: int) -> int:
    return rounded(amount, MILLIPENNY)
