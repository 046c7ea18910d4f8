"""Acting as the supplier, on the meter named by `device` or else the home's one for `fuel`.

Money is in pounds and a time is text such as 2027-01-31T09:00 or +2h. Where a command can be
future-dated, `at` may also be "cancel". A result has `text`, and says if it is `queued`.
"""

from typing import Annotated, Any, Literal, TypeVar, get_args

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import replace

from devices.basics.currency import symbols_of
from devices.basics.errors import HanhubError
from devices.basics.figures import money
from devices.basics.ids import Eui
from devices.basics.times import DAY, MINUTE, iso_utc
from devices.gbcs.use_case import Fields
from devices.metering.notation import Pounds, SignedPounds, parse_instant
from devices.metering.setup import DebtSetup, Level, TimeDebtSetup
from devices.metering.state import NO_LOAD_LIMIT, LoadLimit, PaymentMode, SupplyState
from devices.metering.tariff_file import TariffSetup
from devices.metering.units import PENNY, POUND, Fuel, exact
from gateway.control.api import action, query
from gateway.control.complaints import not_valid
from gateway.headend.headend import Headend
from gateway.headend.supplier import any_use_case, orders, readings
from gateway.headend.supplier.customer import METERS, Customer, asleep
from gateway.headend.supplier.setup import begin_prepayment

S = TypeVar("S", bound=Struct)
Seconds = Annotated[int, Meta(ge=1, le=DAY)]
Switch = Annotated[int, Meta(ge=1, le=5)]
Debt = Literal["time-1", "time-2", "payment"]

_USUAL = Fuel.ELECTRICITY
_SUPPLY = {"enable": SupplyState.ENABLED, "arm": SupplyState.ARMED, "disable": SupplyState.DISABLED}


def _updated(settings: S, changes: Fields) -> S:
    """Through the same checks as a home file's settings."""
    try:
        return msgspec.convert(msgspec.to_builtins(settings) | changes, type(settings))
    except msgspec.ValidationError as error:
        raise not_valid("that setting", error) from error


def _recovered(
    debts: DebtSetup, register: Debt, rate_gbp: float | None, per: str | None, percent: float | None
) -> DebtSetup:
    """With what was given of one debt's recovery, and the rest as it was."""
    pace = {k: v for k, v in {"rate_gbp": rate_gbp, "per": per}.items() if v is not None}
    is_mismatched = bool(pace) if register == "payment" else percent is not None
    if is_mismatched:
        raise HanhubError("a time debt takes a rate and a period, and the payment debt a share")
    if register == "payment":
        return debts if percent is None else _updated(debts, {"payment_percent": percent})
    unused = TimeDebtSetup(amount_gbp=0, rate_gbp=0)
    timed, index = [*debts.time, unused, unused][:2], get_args(Debt).index(register)
    timed[index] = _updated(timed[index], pace)
    return replace(debts, time=timed)


def _money(customer: Customer, pounds: float) -> str:
    return money(100 * pounds, symbols_of(customer.currency))


def _report(customer: Customer, what: str, at: int | None = None, **more: Any) -> Fields:
    """`what` completes "Done:" and "Queued:" alike."""
    if at == orders.CANCEL:
        what = f"cancel the dated command to {what}"
    elif at is not None:
        what += f", from {iso_utc(at)}"
    text = asleep(customer.device, what) if customer.queued else f"Done: {what}."
    sent = [each.use_case for each in customer.sent]
    return {"device": customer.device, "text": text, "queued": customer.queued, "sent": sent} | more


class SupplierMethods:
    def __init__(self, headend: Headend) -> None:
        self._headend = headend

    def _customer(self, device: Eui | None, fuel: Fuel) -> Customer:
        headend = self._headend
        return Customer(headend, device or headend.inventory.find(METERS[fuel]))

    def _when(self, text: str) -> int:
        return parse_instant(text, self._headend.clock.now())

    def _dated(self, at: str | None) -> int | None:
        if at is None or at == "cancel":
            return orders.CANCEL if at else None
        instant = self._when(at)
        return instant if instant > self._headend.clock.now() else None

    @action
    async def tariff(
        self,
        tariff: TariffSetup,
        at: str | None = None,
        device: Eui | None = None,
        fuel: Fuel = _USUAL,
        keep_standing_charge: bool = False,
    ) -> Fields:
        customer, when = self._customer(device, fuel), self._dated(at)
        if keep_standing_charge:
            held = customer.setup.tariff_for(customer.fuel)
            charge = held.standing_charge_p
            # The gas mirror knows nothing of a tariff that is still queued, so it is not asked.
            if not customer.gas:
                charge = (await readings.tariff(readings.Request(customer)))["standing_charge_p"]
            tariff = replace(tariff, standing_charge_p=charge, currency=held.currency)
        await customer.send(*orders.tariff(customer, tariff, when))
        if when is None:
            customer.remember(replace(customer.setup, tariff=tariff))
        return _report(customer, f"set the {customer.fuel} tariff", when)

    @action
    async def mode(
        self,
        mode: PaymentMode,
        credit_gbp: Pounds = 0,
        at: str | None = None,
        device: Eui | None = None,
        fuel: Fuel = _USUAL,
    ) -> Fields:
        customer, when = self._customer(device, fuel), self._dated(at)
        account = orders.account_of(customer, replace(customer.setup, payment_mode=mode))
        what = f"put the {customer.fuel} meter in {mode.capitalize()} Mode"
        if not credit_gbp:
            await customer.send(orders.payment_mode(customer, account, when))
        elif account.prepayment and when is None:
            await customer.send(*begin_prepayment(customer, account, exact(credit_gbp, POUND)))
            what += f" and add {_money(customer, credit_gbp)}"
        else:
            raise HanhubError("opening credit goes only with an immediate change to prepayment")
        customer.remember_mode(mode, when)
        report = _report(customer, what, when)
        if account.prepayment and not credit_gbp and when is None:
            report["text"] += " With no credit its supply will be cut: see `supplier top-up`."
        return report

    @action
    async def top_up(
        self, amount_gbp: Pounds, send: bool = True, device: Eui | None = None, fuel: Fuel = _USUAL
    ) -> Fields:
        """Without `send` the code is only made, for the household to enter."""
        customer = self._customer(device, fuel)
        pence, odd = divmod(exact(amount_gbp, POUND), PENNY)
        if odd or not pence:
            raise HanhubError("a top-up is a whole number of pence, and at least one")
        counter, amount = customer.next_utrn_counter(), _money(customer, amount_gbp)
        code = self._headend.pki.utrn(customer.device, pence, counter)
        if send:
            await customer.send(orders.top_up(customer, code, counter))
        what = f"top up {customer.fuel} by {amount}" if send else f"make a {amount} top-up code"
        return _report(customer, f"{what}, code {code}", utrn=code)

    @action
    async def supply(
        self,
        state: Literal["enable", "arm", "disable"],
        device: Eui | None = None,
        fuel: Fuel = _USUAL,
    ) -> Fields:
        customer = self._customer(device, fuel)
        await customer.send(orders.supply(customer, _SUPPLY[state]))
        return _report(customer, f"{state} the {customer.fuel} supply")

    @action
    async def message(self, text: str, device: Eui | None = None, fuel: Fuel = _USUAL) -> Fields:
        customer = self._customer(device, fuel)
        await customer.send(orders.message(customer, text))
        return _report(customer, "show the message" if text else "clear the message")

    @action
    async def read(
        self,
        topic: str = "summary",
        start: str | None = None,
        end: str | None = None,
        direct: bool = False,
        device: Eui | None = None,
        fuel: Fuel = _USUAL,
    ) -> Fields:
        """An action, because reading a household's consumption should leave a record."""
        customer = self._customer(device, fuel)
        span = [None if text is None else self._when(text) for text in (start, end)]
        found = await readings.read(topic, readings.Request(customer, span[0], span[1], direct))
        return {
            "device": customer.device,
            "fuel": customer.fuel,
            "currency": customer.currency,
        } | found

    @action
    async def emergency_credit(self, device: Eui | None = None, fuel: Fuel = _USUAL) -> Fields:
        customer = self._customer(device, fuel)
        await customer.send(orders.emergency_credit(customer))
        return _report(customer, "activate Emergency Credit")

    @action
    async def adjust(
        self, amount_gbp: SignedPounds | None, device: Eui | None = None, fuel: Fuel = _USUAL
    ) -> Fields:
        """None resets the Meter Balance."""
        customer = self._customer(device, fuel)
        amount = None if amount_gbp is None else exact(amount_gbp, POUND)
        await customer.send(orders.adjust_balance(customer, customer.mode, amount))
        if amount_gbp is None:
            return _report(customer, "reset the Meter Balance")
        return _report(customer, f"add {_money(customer, amount_gbp)} to the Meter Balance")

    @action
    async def debt(
        self,
        register: Debt,
        add_gbp: SignedPounds = 0,
        rate_gbp: Pounds | None = None,
        per: Literal["day", "hour"] | None = None,
        percent: float | None = None,
        device: Eui | None = None,
        fuel: Fuel = _USUAL,
    ) -> Fields:
        customer = self._customer(device, fuel)
        setup = replace(
            customer.setup, debts=_recovered(customer.setup.debts, register, rate_gbp, per, percent)
        )
        amounts = [exact(add_gbp, POUND) if each == register else 0 for each in get_args(Debt)]
        await customer.send(orders.debts(customer, orders.account_of(customer, setup), *amounts))
        customer.remember(setup)
        return _report(customer, f"add {_money(customer, add_gbp)} to the {register} debt")

    @action
    async def prepayment(
        self,
        settings: Fields,
        at: str | None = None,
        device: Eui | None = None,
        fuel: Fuel = _USUAL,
    ) -> Fields:
        """`settings` has the keys of a home file's [prepayment] table. The rest are kept."""
        customer, when = self._customer(device, fuel), self._dated(at)
        before = customer.setup.prepayment
        setup = replace(customer.setup, prepayment=_updated(before, settings))
        account = orders.account_of(customer, replace(setup, payment_mode=customer.mode))
        await customer.send(orders.prepayment_settings(customer, account, when))
        # These three travel in the command that sets Prepayment Mode.
        with_mode = {"disablement_threshold_gbp", "suspend_debt_disabled", "suspend_debt_emergency"}
        if account.prepayment and with_mode & settings.keys():
            await customer.send(orders.payment_mode(customer, account, when))
        if when != orders.CANCEL:
            customer.remember(setup)
        return _report(customer, "change the prepayment settings", when)

    @action
    async def configure(
        self, settings: Fields, device: Eui | None = None, fuel: Fuel = _USUAL
    ) -> Fields:
        """`settings` has some of a home file's keys for a meter: see `orders.SETTINGS`."""
        customer = self._customer(device, fuel)
        setup = _updated(customer.setup, settings)
        await customer.send(*orders.settings(customer, setup, settings))
        customer.remember(setup)
        return _report(customer, f"set {', '.join(settings).replace('_', ' ')}")

    @action
    async def load_limit(
        self,
        watts: Annotated[int, Meta(ge=0, le=NO_LOAD_LIMIT)] | None,
        period_s: Seconds = 60,
        restore_s: Seconds = 300,
        disable: bool = False,
        at: str | None = None,
        device: Eui | None = None,
    ) -> Fields:
        customer, when = self._customer(device, _USUAL), self._dated(at)
        limit = LoadLimit(NO_LOAD_LIMIT if watts is None else watts, period_s, restore_s, disable)
        await customer.send(orders.load_limit(limit, when))
        what = "lift the load limit" if watts is None else f"limit the load to {watts} W"
        return _report(customer, what, when)

    @action
    async def switch(
        self,
        number: Switch,
        level: Level | None,
        minutes: Annotated[int, Meta(ge=1, le=1440)] = 60,
        at: str = "now",
        device: Eui | None = None,
    ) -> Fields:
        """A level of None hands the switch back to its calendar."""
        customer = self._customer(device, _USUAL)
        if level is None:
            # A period that has already ended returns a switch to its calendar (SMETS2 5.6.3.33).
            past = self._headend.clock.now() - DAY
            await customer.send(orders.switch_level(number, 0, past, past + MINUTE))
            return _report(customer, f"return switch {number} to its calendar")
        start = self._when(at)
        end = start + minutes * MINUTE
        await customer.send(orders.switch_level(number, level, start, end))
        state = {0: "off", 100: "on"}.get(level, f"at {level}%")
        return _report(customer, f"hold switch {number} {state} until {iso_utc(end)}")

    @action
    async def switch_times(
        self, number: Switch, times: str, days: str = "all", device: Eui | None = None
    ) -> Fields:
        customer = self._customer(device, _USUAL)
        switches = list(customer.setup.switches)
        if number > len(switches):
            raise HanhubError(f"the meter was installed with {len(switches)} switches")
        switches[number - 1] = replace(switches[number - 1], on=times, days=days)
        setup = replace(customer.setup, switches=switches)
        await customer.send(orders.switch_calendar(setup))
        customer.remember(setup)
        return _report(customer, f"set the times of switch {number}")

    @action
    async def tenancy(
        self, at: str = "now", device: Eui | None = None, fuel: Fuel = _USUAL
    ) -> Fields:
        customer, start = self._customer(device, fuel), self._when(at)
        await customer.send(orders.tenancy(customer, start))
        return _report(customer, f"hide {customer.fuel} data before {iso_utc(start)} from displays")

    @action
    async def clear_pin(self, device: Eui | None = None, fuel: Fuel = _USUAL) -> Fields:
        customer = self._customer(device, fuel)
        await customer.send(orders.clear_pin(customer))
        return _report(customer, "remove the meter's Privacy PIN")

    @action
    async def clock(self, device: Eui | None = None, fuel: Fuel = _USUAL) -> Fields:
        customer = self._customer(device, fuel)
        response = await customer.send(orders.set_clock(customer, self._headend.clock.now()))
        if response and response.get("clock_status", response.get("time_status")) != "reliable":
            raise HanhubError("the meter could not get the hub's time: check `hanhub status`")
        return _report(customer, "set the meter's clock from the hub's")

    @action
    async def send(
        self,
        use_case: str,
        fields: Fields | None = None,
        role: str | None = None,
        device: Eui | None = None,
    ) -> Fields:
        return await any_use_case.send(self._headend, use_case, fields or {}, role, device)

    @query
    async def use_cases(self) -> list[Fields]:
        return any_use_case.listing()
