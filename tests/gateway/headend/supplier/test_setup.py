"""Settings sent by real commands to a meter that starts with none of them."""

import msgspec
import pytest

from devices.basics.errors import HanhubError
from devices.basics.signal import Signal
from devices.basics.times import DAY, HOUR
from devices.core.meter import Meter
from devices.core.store import Store
from devices.esme.device import Esme
from devices.gsme.device import Gsme
from devices.metering.calendars import changes
from devices.metering.setup import MeterSetup, SwitchSetup
from devices.metering.state import Variant
from devices.metering.tariff_file import TariffSetup
from devices.metering.units import Fuel
from gateway.headend.headend import Headend
from gateway.headend.inventory import Record
from gateway.headend.supplier import any_use_case, orders
from gateway.headend.supplier.customer import METERS, Customer
from gateway.headend.supplier.setup import apply_setup
from tests.support.bench import Bench
from tests.support.han import Han
from tests.support.metering import Load, at, pence

PREPAID = {
    "payment_mode": "prepayment",
    "mpxn": "1234567890",
    "supplier_name": "Tidal",
    "billing": "quarterly",
    "prepayment": {
        "balance_gbp": 3.5,
        "disablement_threshold_gbp": 1,
        "emergency_credit_gbp": 15,
        "weekly_debt_cap_gbp": 7,
        "friendly_hours": "18:00-09:00",
        "friendly_days": "sun",
        "friendly_dates": "01-07",
        "suspend_debt_emergency": True,
    },
    "debts": {
        "time": [
            {"amount_gbp": 120, "rate_gbp": 0.5},
            {"amount_gbp": 4, "rate_gbp": 0.02, "per": "hour"},
        ],
        "payment_gbp": 80,
        "payment_percent": 12.5,
    },
}
BLOCKS = [{"up_to_kwh": 10, "unit_rate_p": 9.5}, {"unit_rate_p": 6}]
SETUPS = {
    Fuel.ELECTRICITY: {
        "variant": "twin",
        "randomised_offset_limit_s": 600,
        "switches": [{"on": "00:30-07:30", "description": "Heaters", "boost": True}],
        "tariff": {
            "standing_charge_p": 53.35,
            "blocks": BLOCKS,
            "block_reset": "daily",
            "clock": "local",
            "rates": [{"unit_rate_p": -1.25, "times": "00:30-04:30"}],
            "secondary": {"unit_rate_p": 8},
        },
    },
    Fuel.GAS: {
        "calorific_value": 40.1,
        "tariff": {
            "standing_charge_p": 31.66,
            "blocks": BLOCKS,
            "rates": [{"unit_rate_p": 4, "days": "weekends"}],
        },
    },
}


class Wire:
    """Joins a head-end straight to one device."""

    def __init__(self, device):
        self.device, self.received = device, Signal()

    def send(self, data):
        self.device.receive(data)
        while row := self.device.outbox.first():
            self.device.outbox.remove(row.id)
            self.received.emit(row.value)


def blank_meter(fuel):
    bench = Bench()
    device = bench.device(METERS[fuel])
    context = Han(bench).context(device)
    if fuel is Fuel.GAS:
        meter = Gsme(context, Load(), MeterSetup(), bench.clock.now()).meter
    else:
        hardware = MeterSetup(variant=Variant.TWIN, switches=[SwitchSetup()])
        meter = Esme(context, Load(), hardware, bench.clock.now()).meter
    headend = Headend(bench.pki, Wire(device), Store.in_memory(), bench.clock)
    headend.inventory.add(Record(device.id, device.type))
    return headend, device.id, meter


def settings(state):
    """Calendars are compared by what they do, because the wire renumbers their parts."""
    account, tariff, now = state.account, state.tariff, state.time
    debts = [(debt.amount, debt.rate, debt.period) for debt in account.time_debts]
    blank = {"balance_updated_at": 0, "non_disablement": None, "time_debts": debts}
    return {
        "account": msgspec.structs.replace(account, amount_due=0, **blank),
        "friendly": list(changes(account.non_disablement.switches, now, now + 8 * DAY)),
        "prices": [
            (at, state.price_of(action))
            for at, action in changes(tariff.table.switches, now, now + 365 * DAY)
        ],
        "blocks": (tariff.thresholds(1), tariff.block_price(1, 2), state.pricing.daily_block_reset),
        "charges": (tariff.standing_charge, state.secondary_price),
        "bills": state.billing.next_after(now),
        "identity": (state.mpxn, state.supplier_name, state.offset_limit),
        "gas": (state.gas.calorific_value, state.gas.conversion_factor),
        "switches": [(each.description, each.boost) for each in state.auxiliary.controllers],
        "times": [(rule.at, rule.action) for rule in state.auxiliary.calendar.entries],
        "supply": state.supply.state,
    }


@pytest.mark.parametrize("fuel", list(Fuel))
async def test_a_meter_ends_as_if_made_from_the_setup_however_often_it_is_sent(fuel):
    setup = msgspec.convert(PREPAID | SETUPS[fuel], MeterSetup)
    headend, device, meter = blank_meter(fuel)
    expected = Meter(Store.in_memory(), headend.clock, None, setup, fuel).state
    for _ in range(2):
        await apply_setup(headend, device, setup)
        assert settings(meter.state) == settings(expected)


@pytest.mark.parametrize("fuel", list(Fuel))
async def test_an_adjustment_in_credit_mode_adds_to_the_amount_due(fuel):
    headend, device, meter = blank_meter(fuel)
    customer, before = Customer(headend, device), meter.state.account.amount_due
    await customer.send(orders.adjust_balance(customer, customer.mode, pence(250)))
    assert meter.state.account.amount_due == before + pence(250)


async def test_a_dated_tariff_waits_and_can_be_cancelled():
    headend, device, _ = blank_meter(Fuel.ELECTRICITY)
    customer, waiting = Customer(headend, device), headend._channel.device.future.pending
    flat = TariffSetup(unit_rate_p=30)
    await customer.send(*orders.tariff(customer, flat, headend.clock.now() + HOUR))
    assert waiting()
    await customer.send(*orders.tariff(customer, flat, orders.CANCEL))
    assert not waiting()


@pytest.mark.parametrize(
    ("fuel", "price", "complaint"),
    [
        (Fuel.ELECTRICITY, 35.123, r"round it to 35.12p"),
        (Fuel.GAS, 6.2345, r"round it to 6.234p"),
        (Fuel.GAS, -1, "negative"),
    ],
)
def test_a_price_that_would_be_changed_on_the_way_is_refused(fuel, price, complaint):
    headend, device, _ = blank_meter(fuel)
    with pytest.raises(HanhubError, match=complaint):
        orders.tariff(Customer(headend, device), TariffSetup(unit_rate_p=price))


async def test_any_use_case_takes_times_as_text_and_reports_a_refusal():
    headend, device, meter = blank_meter(Fuel.ELECTRICITY)
    fields = {"tenancy_start": "2026-01-05T00:00:00Z"}
    assert not (await any_use_case.send(headend, "ecs12", fields, None, device))["failure"]
    assert meter.state.hidden_before == at("2026-01-05T00:00")
    assert (await any_use_case.send(headend, "ECS09", {}, None, device))["failure"]
    for code, wrong in (("ECS99", {}), ("CS02b", {}), ("ECS10", {}), ("ECS10", {"message": [1]})):
        with pytest.raises(HanhubError):
            await any_use_case.send(headend, code, wrong, None, device)
