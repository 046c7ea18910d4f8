"""The fields of an ESME's commands, from the metering rules' structures.

`at` is an instant for a future-dated command, or CANCEL to withdraw one.
"""

from devices.core.cosem import conversions as convert
from devices.gbcs.dlms.charges import BANDS, collection
from devices.gbcs.dlms.values import NEVER, NOW
from devices.gbcs.use_case import Fields
from devices.metering.calendars import BillingCalendar, Schedule, SwitchingTable
from devices.metering.state import Account
from devices.metering.tariff import Tariff
from devices.metering.units import POUND, to_scaled, wire_money

CANCEL = NEVER
When = int | str | None


def prices_field(tariff: Tariff) -> Fields:
    scale = tariff.price_scale
    return {
        "price_scale": scale,
        "tou": [to_scaled(price, scale) for price in tariff.tou_prices],
        "blocks": [[to_scaled(price, scale) for price in band] for band in tariff.block_prices],
    }


def secondary_prices_field(tariff: Tariff) -> Fields:
    scale = tariff.secondary_price_scale
    return {"price_scale": scale, "tou": [to_scaled(p, scale) for p in tariff.secondary_prices]}


def set_tariff(tariff: Tariff, at: When = None) -> Fields:
    """ECS01a."""
    thresholds = {
        f"thresholds_{band}": convert.thresholds_field(tariff.thresholds(band))
        for band in range(1, BANDS + 1)
    }
    return _table(tariff.table) | thresholds | {"currency": tariff.currency} | set_price(tariff, at)


def set_price(tariff: Tariff, at: When = None) -> Fields:
    """ECS01b."""
    charge = convert.charge_field(tariff.standing_charge, tariff.standing_charge_scale)
    return {"standing_charge": charge, "prices": prices_field(tariff)} | _dated(at)


def set_secondary_tariff(tariff: Tariff, at: When = None) -> Fields:
    """ECS01c."""
    table = _table(tariff.secondary_table, secondary=True)
    return {f"secondary_{n}": value for n, value in table.items()} | set_secondary_price(tariff, at)


def set_secondary_price(tariff: Tariff, at: When = None) -> Fields:
    """ECS01d."""
    return {"secondary_prices": secondary_prices_field(tariff)} | _dated(at)


def collection_field(account: Account, twin: bool) -> list[Fields]:
    suspensions = account.suspend_debt_disabled, account.suspend_debt_emergency
    return collection(account.prepayment, twin, *suspensions)


def set_payment_mode(account: Account, at: When = None, twin: bool = False) -> Fields:
    """ECS03 if the account is in Prepayment Mode, and otherwise ECS02."""
    fields: Fields = {"collection": collection_field(account, twin)}
    if account.prepayment:
        fields["disablement_threshold"] = wire_money(account.disablement_threshold)
    return fields | _dated(at)


def configure_prepayment(account: Account, at: When = None) -> Fields:
    """ECS08a."""
    calendar = account.non_disablement
    assert isinstance(calendar, Schedule), "this is a gas meter's account"
    return {
        "non_disablement_special_days": convert.schedule_days_field(calendar),
        "non_disablement_calendar": convert.schedule_field(calendar),
        "maximum_meter_balance": wire_money(account.max_balance),
        "maximum_credit": wire_money(account.max_credit),
        "debt_recovery_cap": account.recovery_cap // POUND,
        "debt_recovery_cap_period": account.recovery_cap_period,
        "low_credit_threshold": wire_money(account.low_credit_threshold),
        "emergency_credit_limit": wire_money(account.emergency_limit),
        "emergency_credit_threshold": wire_money(account.emergency_threshold),
    } | _dated(at)


def manage_debt(account: Account) -> Fields:
    """ECS07. It sets the rates, and adds the account's debts to those that the meter has."""
    fields: Fields = {
        "debt_recovery_per_payment": account.recovery_per_payment,
        "payment_debt_adjustment": wire_money(account.payment_debt),
    }
    for n, debt in enumerate(account.time_debts, 1):
        fields[f"debt_{n}_rate"] = convert.charge_field(debt.rate, debt.rate_scale)
        fields[f"debt_{n}_period"] = debt.period
        fields[f"time_debt_{n}_adjustment"] = wire_money(debt.amount)
    return fields


def set_billing_calendar(calendar: BillingCalendar) -> Fields:
    """ECS30a."""
    return {"billing_calendar": convert.billing_field(calendar)}


def set_daily_block_reset(daily: bool) -> Fields:
    """ECS48."""
    return {"block_counter_resets": [{"time_of_day": "00:00:00", "date": {}}] if daily else []}


def set_controller_calendar(
    schedule: Schedule, at: When = None, as_switches: bool = False
) -> Fields:
    """ECS46d, or with `as_switches` ECS46c."""
    return {
        "controller_special_days": convert.schedule_days_field(schedule),
        "controller_calendar": convert.schedule_field(schedule, as_switches),
    } | _dated(at)


def _table(table: SwitchingTable, secondary: bool = False) -> Fields:
    return {
        "seasons": convert.seasons_field(table.seasons),
        "weeks": convert.weeks_field(table.weeks),
        "days": convert.days_field(table.days, secondary),
        "special_days": convert.special_days_field(table.special_days),
    }


def _dated(at: When) -> Fields:
    return {"activation": NOW if at is None else at}
