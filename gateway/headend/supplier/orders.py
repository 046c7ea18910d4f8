"""The commands for each thing that a supplier does, for whichever fuel the customer has.

`at` dates a command in the future, or is CANCEL to withdraw the one that is waiting.
"""

from collections.abc import Callable, Iterable, Sequence

from msgspec.structs import replace

from devices.basics.errors import HanhubError
from devices.basics.times import DAY, MINUTE
from devices.core.cosem import commands as dlms
from devices.core.gbz import commands as gbz
from devices.core.gbz.settings import LONGEST_MESSAGE
from devices.gbcs.use_case import Fields
from devices.gbcs.versions import lacks
from devices.metering.profile import profile_of
from devices.metering.setup import MeterSetup, SwitchSetup
from devices.metering.state import Account, LoadLimit, PaymentMode, SupplyState
from devices.metering.tariff import Tariff
from devices.metering.tariff_file import TariffSetup
from devices.metering.units import MILLIPENNY, PENNY, from_scaled, rounded, to_scaled
from gateway.headend.counters import from_utrn_counter
from gateway.headend.supplier.customer import Customer, Order

CANCEL = gbz.CANCEL
CLOCK_TOLERANCE = 5 * MINUTE
NEEDS_PREPAYMENT = "It must be in Prepayment Mode: see `hanhub supplier mode`."
_GAS_PRICE_SCALE = -5
"""A gas meter counts prices in thousandths of a penny."""


def _activation(at: int | None) -> dlms.When:
    return dlms.CANCEL if at == CANCEL else at


def tariff(customer: Customer, setup: TariffSetup, at: int | None = None) -> list[Order]:
    built = setup.build(profile_of(customer.fuel, customer.version))
    _check_prices(built, customer.gas)
    if customer.gas:
        return [Order("GCS01a", gbz.set_tariff(built, at))]
    orders = [Order("ECS01a", dlms.set_tariff(built, _activation(at)))]
    if customer.twin:
        orders.append(Order("ECS01c", dlms.set_secondary_tariff(built, _activation(at))))
    resets_daily = not lacks(customer.version, "ECS48")
    if setup.block_reset == "daily" and not resets_daily:
        raise HanhubError(f"a {customer.version.label} meter resets its blocks only when billed")
    if built.block_prices and at != CANCEL and resets_daily:
        orders.append(Order("ECS48", dlms.set_daily_block_reset(setup.block_reset == "daily")))
    return orders


def _check_prices(built: Tariff, gas: bool) -> None:
    """A price that GBCS cannot carry is refused, since rounding it would change the bill."""
    prices = [*built.tou_prices, *(price for band in built.block_prices for price in band)]
    if gas and min(prices) < 0:
        raise HanhubError("a gas meter cannot hold a negative price: use zero or more")
    for amounts, scale in (
        (prices, built.price_scale),
        (built.secondary_prices, built.secondary_price_scale),
        ([built.standing_charge], built.standing_charge_scale),
    ):
        for amount in amounts:
            held = _GAS_PRICE_SCALE if gas else scale
            if (nearest := from_scaled(to_scaled(amount, held), held)) != amount:
                raise HanhubError(
                    f"a meter cannot hold {amount / PENNY:.10g}p exactly: "
                    f"round it to {nearest / PENNY:.10g}p"
                )


def account_of(customer: Customer, setup: MeterSetup) -> Account:
    account = Account(setup.payment_mode)
    setup.prepayment.apply(account, customer.fuel)
    setup.debts.apply(account)
    return account


def payment_mode(customer: Customer, account: Account, at: int | None = None) -> Order:
    if customer.gas:
        return Order("GCS03" if account.prepayment else "GCS02", gbz.set_payment_mode(account, at))
    fields = dlms.set_payment_mode(account, _activation(at), customer.twin)
    return Order("ECS03" if account.prepayment else "ECS02", fields)


def prepayment_settings(customer: Customer, account: Account, at: int | None = None) -> Order:
    if customer.gas:
        return Order("GCS05", gbz.configure_prepayment(account, at))
    return Order("ECS08a", dlms.configure_prepayment(account, _activation(at)))


def debts(customer: Customer, rates: Account, time_1: int, time_2: int, payment: int) -> Order:
    """Adds to the meter's three debts, and sets the rates at which they are recovered."""
    first, second = rates.time_debts
    timed = [replace(first, amount=time_1), replace(second, amount=time_2)]
    changes = replace(rates, time_debts=timed, payment_debt=payment)
    if customer.gas:
        return Order("GCS04", gbz.manage_debt(changes), NEEDS_PREPAYMENT)
    return Order("ECS07", dlms.manage_debt(changes), NEEDS_PREPAYMENT)


def adjust_balance(customer: Customer, mode: PaymentMode, amount: int | None) -> Order:
    """An amount of None resets it. Only a gas meter can be told which mode's balance is meant."""
    if not customer.gas:
        if amount is None:
            return Order("ECS04b")
        return Order("ECS04a", {"balance_adjustment": rounded(amount, MILLIPENNY)})
    adjust, reset = ("GCS40a", "GCS40b") if mode is PaymentMode.PREPAYMENT else ("GCS40c", "GCS40d")
    if amount is None:
        return Order(reset)
    # The command gives credit, which in Credit Mode lessens the Meter Balance: the amount due.
    credit = amount if mode is PaymentMode.PREPAYMENT else -amount
    return Order(adjust, {"credit_adjustment_value": rounded(credit, MILLIPENNY)})


def top_up(customer: Customer, code: str, counter: int) -> Order:
    hint = "It must be in Prepayment Mode, and the amount within its limits."
    if customer.gas:
        return Order("CS01b", {"top_up_code": code}, hint, from_utrn_counter(counter))
    return Order("CS01a", {"utrn": code}, hint, from_utrn_counter(counter))


def emergency_credit(customer: Customer) -> Order:
    hint = "It must be in Prepayment Mode, low on credit, and without Emergency Credit already."
    return Order("GCS06" if customer.gas else "ECS09", hint=hint)


def supply(customer: Customer, state: SupplyState) -> Order:
    if state is SupplyState.DISABLED:
        return Order("GCS32" if customer.gas else "ECS43")
    hint = "A meter that is out of credit needs a top-up first."
    if state is SupplyState.ARMED:
        return Order("GCS39" if customer.gas else "ECS44", hint=hint)
    if customer.gas:
        raise HanhubError("gas cannot be enabled remotely: arm it, then press the meter's button")
    return Order("ECS42", hint=hint)


def message(customer: Customer, text: str) -> Order:
    if (size := len(text.encode(errors="replace"))) > LONGEST_MESSAGE:
        raise HanhubError(f"the message is {size} bytes: shorten it to {LONGEST_MESSAGE}")
    return Order("GCS07" if customer.gas else "ECS10", {"message": text})


def _contact(customer: Customer, setup: MeterSetup) -> Order:
    name, telephone = setup.supplier_name, setup.supplier_telephone
    if customer.gas:
        fields = {"proposed_provider_name": name, "proposed_provider_contact_details": telephone}
        return Order("GCS44", fields)
    return Order("ECS16", {"supplier_name": name, "supplier_telephone": telephone})


def _meter_point(customer: Customer, setup: MeterSetup) -> Order:
    if customer.gas:
        return Order("GCS41", {"site_id": setup.mpxn})
    return Order("ECS39a", {"mpans": setup.mpxn})


def _billing(customer: Customer, setup: MeterSetup) -> Order:
    if customer.gas:
        return Order("GCS25a", gbz.set_billing_calendar(setup.billing_calendar()))
    return Order("ECS30a", dlms.set_billing_calendar(setup.billing_calendar()))


def _conversion(customer: Customer, setup: MeterSetup) -> Order:
    return Order("GCS23", gbz.set_conversion(setup.conversion()))


def _offset_limit(customer: Customer, setup: MeterSetup) -> Order:
    return Order("ECS38", {"randomised_offset_limit": setup.randomised_offset_limit_s})


SETTINGS: dict[str, Callable[[Customer, MeterSetup], Order]] = {
    "supplier_name": _contact,
    "supplier_telephone": _contact,
    "mpxn": _meter_point,
    "billing": _billing,
    "calorific_value": _conversion,
    "conversion_factor": _conversion,
    "randomised_offset_limit_s": _offset_limit,
}


def settings(customer: Customer, setup: MeterSetup, names: Iterable[str]) -> list[Order]:
    """The fewest commands that carry these fields of `setup`."""
    builders = dict.fromkeys(SETTINGS.get(name) for name in names)
    if not builders or None in builders:
        raise HanhubError(f"name one or more of these settings: {', '.join(SETTINGS)}")
    return [build(customer, setup) for build in builders if build]


def tenancy(customer: Customer, start: int) -> Order:
    if customer.gas:
        return Order("GCS09", {"at": start}, to_proxy=True)
    return Order("ECS12", {"tenancy_start": start})


def clear_pin(customer: Customer) -> Order:
    return Order("GCS11" if customer.gas else "ECS14")


def set_clock(customer: Customer, now: int) -> Order:
    """The window is wide because a gas meter may sleep long before it has the command."""
    return clock_within(customer.gas, now - CLOCK_TOLERANCE, now + DAY)


def clock_within(gas: bool, earliest: int, latest: int) -> Order:
    """The meter takes the hub's time, if that lies between these."""
    window = {"earliest": earliest, "latest": latest}
    return Order("GCS28", window) if gas else Order("ECS70", {"window": window})


def load_limit(limit: LoadLimit, at: int | None = None) -> Order:
    fields: Fields = {
        "load_limit_disables": limit.disables,
        "load_limit_threshold": limit.threshold,
        "load_limit_period": limit.period,
        "load_limit_restoration_period": limit.restoration_period,
        "activation": _activation(at) or "now",
    }
    return Order("ECS28a", fields)


def switch_level(n: int, level: int, start: int, end: int) -> Order:
    action = {"controller": n, "direction": "output", "level": level}
    hint = "`hanhub supplier read switches` lists them, and a period is at most 24 hours."
    return Order("ECS47a", {"start": start, "end": end, "action": action}, hint)


def switch_calendar(setup: MeterSetup) -> Order:
    older = lacks(setup.version, "ECS46d")
    fields = dlms.set_controller_calendar(setup.switch_calendar(), as_switches=older)
    return Order("ECS46c" if older else "ECS46d", fields)


def switch_names(switches: Sequence[SwitchSetup]) -> Order:
    return Order("ECS46a", {f"description_{n}": s.description for n, s in enumerate(switches, 1)})


def switch_identities(switches: Sequence[SwitchSetup]) -> Order:
    """Only the older form of the calendar's command can say which HCALCS is which controller."""
    numbered = enumerate(switches, 1)
    remote = {f"controller_{n}": each.build().device for n, each in numbered if each.device}
    return Order("ECS46c", remote | {"controller_calendar": []})


def boost_controls(switches: Sequence[SwitchSetup]) -> Order:
    return Order("ECS62", {f"boost_controls_{n}": s.boost for n, s in enumerate(switches, 1)})
