"""Reads of either fuel's meter, turned into the same plain names and units.

A name ends with its unit: `_kwh`, `_m3`, `_w`, `_v`, or `_p` for pence.
"""

import json
from collections.abc import Awaitable, Callable, Iterator, Sequence
from typing import Any, NamedTuple

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType
from devices.basics.times import DAY, HALF_HOUR, iso_utc
from devices.core.gbz.conversions import PREPAYMENT_ENABLED
from devices.gbcs.gbz.results import answers, attribute_values
from devices.gbcs.use_case import Fields
from devices.metering.state import Account, TimeDebt, Variant
from devices.metering.units import MILLIPENNY, PENNY, from_scaled
from devices.zcl.model import from_zigbee_time
from gateway.headend.supplier.customer import Customer

_GAS_SUPPLY = ("disabled", "armed", "enabled")
_NO_SAMPLE = 0xFFFFFF
_NO_THRESHOLD = 0xFFFFFFFF
_MOST_SAMPLES = 19056
"""Thirteen months of half hours."""
_GAS_REGISTERS = range(1, 5)


class Request(NamedTuple):
    customer: Customer
    start: int | None = None
    end: int | None = None
    direct: bool = False
    """Ask a gas meter itself, and not the proxy that answers while it sleeps."""

    async def ask(self, use_case: str, fields: Fields | None = None) -> Fields:
        return await self.customer.read(use_case, fields, self.customer.gas and not self.direct)

    async def attributes(self, *use_cases: str) -> Fields:
        values: Fields = {}
        for use_case in use_cases:
            values |= attribute_values(await self.ask(use_case))
        return values

    def span(self, usual_length: int) -> tuple[int, int]:
        end = self.customer.headend.clock.now() if self.end is None else self.end
        start = end - usual_length if self.start is None else self.start
        if start > end:
            raise HanhubError("the period ends before it starts: swap --from and --to")
        return start, end


def _thousandths(amounts: Sequence[int], label: str) -> Fields:
    """The registers that have been used, each named by putting its number in `label`."""
    return {label.format(n): amount / 1000 for n, amount in enumerate(amounts, 1) if amount}


async def registers(request: Request) -> Fields:
    if request.customer.gas:
        values = await request.attributes("GCS13a", "GCS13c", "GCS13b")
        rates = [values[f"current_tier_{n}_summation_delivered"] for n in _GAS_REGISTERS]
        blocks = [values[f"current_no_tier_block_{n}_summation_delivered"] for n in _GAS_REGISTERS]
        total = {"reading_m3": values["current_summation_delivered"] / 1000}
        return total | _thousandths(rates, "rate_{}_m3") | _thousandths(blocks, "block_{}_m3")
    imported = (await request.ask("ECS17b"))["import_registers"]
    rates = (await request.ask("ECS17d"))["tou_registers"]
    matrices = (await request.ask("ECS17e"))["block_registers"]["matrices"]
    found = {"import_kwh": imported["active_import"] / 1000}
    found |= _thousandths(rates["tou"], "rate_{}_kwh")
    for block in range(1, 5):
        found |= _thousandths(matrices[f"block_{block}"], f"band_{{}}_block_{block}_kwh")
    if "secondary_active_import" in imported:
        found["secondary_import_kwh"] = imported["secondary_active_import"] / 1000
        found |= _thousandths(rates["secondary_tou"], "secondary_rate_{}_kwh")
    found["export_kwh"] = (await request.ask("ECS17a"))["active_export"] / 1000
    return found | {"power_w": (await request.ask("ECS17c"))["power"]["active_power"]}


async def prepayment_registers(customer: Customer, direct: bool = True) -> Account:
    request = Request(customer, direct=direct)
    if customer.gas:
        values = await request.attributes("GCS14")
        names = ["credit_remaining", "emergency_credit_remaining", "accumulated_debt"]
        names += ["debt_amount_3", "debt_amount_1", "debt_amount_2"]
    else:
        values = (await request.ask("ECS19"))["prepayment_registers"]
        names = ["meter_balance", "emergency_credit_balance", "accumulated_debt"]
        names += ["payment_debt", "time_debt_1", "time_debt_2"]
    balance, emergency, accumulated, payment, *timed = (values[n] * MILLIPENNY for n in names)
    return Account(
        balance=balance,
        emergency_balance=emergency,
        accumulated_debt=accumulated,
        payment_debt=payment,
        time_debts=[TimeDebt(amount) for amount in timed],
    )


async def account(request: Request) -> Fields:
    if request.customer.gas:
        values = await request.attributes("GCS21j", "GCS33", "GCS60a")
        prepaid = bool(values["payment_control_configuration"] & PREPAYMENT_ENABLED)
        supply = _GAS_SUPPLY[values["supply_status"]]
        balance = values["credit_remaining" if prepaid else "bill_to_date_delivered"]
    else:
        prepaid = (await request.ask("ECS26j"))["payment_mode"]["mode"] == "prepayment"
        supply = (await request.ask("ECS45"))["supply"]
        balance = (await request.ask("ECS82"))["meter_balance"]
    mode = "prepayment" if prepaid else "credit"
    found = {"supply": supply, "payment_mode": mode, "balance_p": balance / 1000}
    if not prepaid:
        return found
    held = await prepayment_registers(request.customer, request.direct)
    return found | {
        "emergency_credit_p": held.emergency_balance / PENNY,
        "accumulated_debt_p": held.accumulated_debt / PENNY,
        "payment_debt_p": held.payment_debt / PENNY,
        **{f"time_debt_{n}_p": debt.amount / PENNY for n, debt in enumerate(held.time_debts, 1)},
    }


async def summary(request: Request) -> Fields:
    return await registers(request) | await account(request)


async def tariff(request: Request) -> Fields:
    if request.customer.gas:
        values = await request.attributes("GCS21f")
        rates = [values[f"tier_{n}_block_1_price"] for n in _GAS_REGISTERS]
        blocks = [values[f"no_tier_block_{n}_price"] for n in _GAS_REGISTERS]
        return {
            "standing_charge_p": values["standing_charge"] / 1000,
            **_thousandths(rates, "rate_{}_price_p"),
            **_thousandths(blocks, "block_{}_price_p"),
        }
    held = await request.ask("ECS24")
    prices, standing = held["prices"], held["standing_charge"]
    actions = [switch["rate"] for day in held["days"] for switch in day["switches"]]
    found = {
        "currency": held["currency"],
        "standing_charge_p": from_scaled(standing["amount"], standing["price_scale"]) / PENNY,
    }
    amounts = {f"rate_{a['tou']}": prices["tou"][a["tou"] - 1] for a in actions if "tou" in a}
    for band in sorted({action["block_band"] for action in actions if "block_band" in action}):
        count = 1 + sum(limit < _NO_THRESHOLD for limit in held[f"thresholds_{band}"])
        in_use = enumerate(prices["blocks"][band - 1][:count], 1)
        amounts |= {f"band_{band}_block_{n}": amount for n, amount in in_use}
    scale = prices["price_scale"]
    return found | {
        f"{n}_price_p": from_scaled(a, scale) / PENNY for n, a in sorted(amounts.items())
    }


def _rows(entries: list[Fields] | Fields, **columns: str) -> Fields:
    """A DLMS log. Each keyword is a column, and names the field that is a thousand times it."""
    rows = [
        {"time": iso_utc(entry["time"])}
        | {column: entry[name] / 1000 for column, name in columns.items() if name in entry}
        for entry in (entries if isinstance(entries, list) else [])
    ]
    return {"rows": rows}


def samples_in(response: Fields, period: int | None = None) -> Iterator[tuple[int, int]]:
    """The times and litres of a gas log. A day is too long a `period` for the response to say."""
    for part in answers(response, "get_sampled_data_response"):
        first = from_zigbee_time(part["sample_start_time"])
        for n, litres in enumerate(part["samples"]):
            if litres != _NO_SAMPLE:
                yield first + n * (period or part["sample_request_interval"]), litres


async def _gas_samples(request: Request, use_case: str, period: int, usual_length: int) -> Fields:
    start, end = request.span(usual_length)
    wanted = {"from": start, "number_of_samples": min((end - start) // period + 1, _MOST_SAMPLES)}
    samples = samples_in(await request.ask(use_case, wanted), period)
    entries = [{"time": time, "litres": litres} for time, litres in samples if time <= end]
    return _rows(entries, used_m3="litres")


async def _dlms_log(request: Request, use_case: str, name: str, usual_length: int) -> Any:
    start, end = request.span(usual_length)
    return (await request.ask(use_case, {"from": start, "to": end}))[name]


async def profile(request: Request) -> Fields:
    if request.customer.gas:
        return await _gas_samples(request, "GCS17", HALF_HOUR, DAY)
    entries = await _dlms_log(request, "ECS22b", "import_profile", DAY)
    return _rows(entries, import_kwh="active_import", secondary_kwh="secondary_active_import")


async def daily(request: Request) -> Fields:
    if request.customer.gas:
        return await _gas_samples(request._replace(direct=False), "GCS61", DAY, 31 * DAY)
    entries = await _dlms_log(request, "ECS66", "daily_consumption_log", 31 * DAY)
    return _rows(entries, used_kwh="consumption")


async def top_ups(request: Request) -> Fields:
    if not request.customer.gas:
        entries = await _dlms_log(request, "ECS20d", "top_up_log", 3650 * DAY)
        return _rows(entries, amount_p="amount")
    entries = [
        {"time": from_zigbee_time(entry["top_up_time"]), "amount": entry["top_up_amount"]}
        for part in answers(await request.ask("GCS15e"), "publish_top_up_log")
        for entry in part["top_ups"]
    ]
    return _rows(sorted(entries, key=lambda entry: entry["time"]), amount_p="amount")


async def voltage(request: Request) -> Fields:
    phases = (1, 2, 3) if request.customer.setup.variant is Variant.POLYPHASE else (1,)
    start, end = request.span(DAY)
    held = await request.ask("ECS23b" if len(phases) > 1 else "ECS23", {"from": start, "to": end})
    rows: dict[int, Fields] = {}
    for n in phases:
        for entry in held[f"voltage_log_{n}"]:
            row = rows.setdefault(entry["time"], {"time": iso_utc(entry["time"])})
            row[f"phase_{n}_v"] = entry["voltage"] / 10
    return {"rows": [rows[time] for time in sorted(rows)]}


async def switches(request: Request) -> Fields:
    held = await request.ask("ECS61d") | await request.ask("ECS61e")
    rows = [
        {
            "switch": n,
            "kind": kind if kind in ("alcs", "apc") else "hcalcs",
            "description": held[f"description_{n}"],
            "level": json.loads(held[f"state_{n}"])["outputState"],
            "device": None if kind in ("alcs", "apc") else kind,
        }
        for n in range(1, 6)
        if (kind := held.get(f"controller_{n}", "none")) != "none"
    ]
    return {"rows": rows}


TOPICS: dict[str, Callable[[Request], Awaitable[Fields]]] = {
    "summary": summary,
    "registers": registers,
    "account": account,
    "tariff": tariff,
    "profile": profile,
    "daily": daily,
    "top-ups": top_ups,
    "voltage": voltage,
    "switches": switches,
}


async def read(topic: str, request: Request) -> Fields:
    if topic not in TOPICS:
        raise HanhubError(f"there is no reading {topic[:30]!r}: use {', '.join(TOPICS)}")
    if request.customer.gas and topic in ("voltage", "switches"):
        raise HanhubError(f"a gas meter has no {topic}: leave out --fuel gas")
    if request.customer.type is DeviceType.SAPC and topic == "summary":
        topic = "switches"
    return await TOPICS[topic](request)
