"""Registers, maximum demand and the logs of readings."""

from collections.abc import Callable
from typing import Any

from devices.core.cosem import conversions as convert
from devices.core.cosem.device_objects import span
from devices.core.cosem.executor import Entry
from devices.esme.objects.entries import MeterCall, Table, method, stored
from devices.gbcs.use_case import Fields
from devices.metering import recording
from devices.metering.records import Cause, HalfHour, LogName, PrepaymentSnapshot, Snapshot
from devices.metering.state import Registers
from devices.metering.tariff import Refused
from devices.metering.units import WH, wire_money

_PEAKS = {"import": "imported", "period_import": "in_window", "export": "exported"}


def _wh(energy: int) -> int:
    """A register rolls over, as a real one's 32 bits do."""
    return energy // WH & 0xFFFFFFFF


def _by_block(matrix: list[list[int]], suffix: str = "") -> Fields:
    columns = enumerate(zip(*matrix, strict=True), 1)
    return {f"block_{n}{suffix}": list(map(_wh, bands)) for n, bands in columns}


def _tou(registers: Registers, twin: bool) -> Fields:
    secondary = {"secondary_tou": list(map(_wh, registers.secondary_tou))} if twin else {}
    return {"tou": list(map(_wh, registers.tou))} | secondary


def _imported(primary: int, secondary: int, twin: bool) -> Fields:
    second = {"secondary_active_import": _wh(secondary)} if twin else {}
    return {"active_import": _wh(primary)} | second


def snapshot_row(snapshot: Snapshot, twin: bool) -> Fields:
    registers = snapshot.registers
    totals = _imported(registers.active_import, registers.secondary_import, twin)
    return {"time": snapshot.at} | totals | _tou(registers, twin) | _by_block(registers.blocks)


def _money_row(snapshot: PrepaymentSnapshot) -> Fields:
    amounts = {
        "meter_balance": snapshot.balance,
        "emergency_credit_balance": snapshot.emergency_balance,
        "payment_debt": snapshot.payment_debt,
        "time_debt_1": snapshot.time_debt_1,
        "time_debt_2": snapshot.time_debt_2,
        "accumulated_debt": snapshot.accumulated_debt,
    }
    return {name: wire_money(amount) for name, amount in amounts.items()}


def log(
    name: LogName,
    row: Callable[[Any, MeterCall], Fields],
    wanted: Callable[[Any], bool] = lambda record: True,
) -> Entry[MeterCall]:
    def read(call: MeterCall) -> list[Fields]:
        records = call.meter.logs.by_name[name].between(*span(call))
        return [{"time": record.at} | row(record, call) for record in records if wanted(record)]

    return Entry(read)


def _registers_row(snapshot: Snapshot, call: MeterCall) -> Fields:
    return snapshot_row(snapshot, call.twin)


def _change_row(snapshot: Snapshot, call: MeterCall) -> Fields:
    """A snapshot from Credit Mode has only an amount due to go beside it."""
    taken = call.meter.logs.prepayment_billing.between(snapshot.at, snapshot.at)
    in_credit = PrepaymentSnapshot(snapshot.at, snapshot.cause, snapshot.amount_due)
    money = next((each for each in taken if each.cause is snapshot.cause), in_credit)
    return snapshot_row(snapshot, call.twin) | _money_row(money)


def _from_calendar(snapshot: Snapshot | PrepaymentSnapshot) -> bool:
    return snapshot.cause is Cause.BILLING_PERIOD


def _payment_row(payment: Any, _: MeterCall) -> Fields:
    return {"amount": wire_money(payment.amount)}


def _export_row(entry: HalfHour, _: MeterCall) -> Fields:
    return {"active_export": _wh(entry.exported), "reactive_export": _wh(entry.reactive_export)}


def _import_registers(call: MeterCall) -> Fields:
    registers = call.state.registers
    totals = _imported(registers.active_import, registers.secondary_import, call.twin)
    return totals | {"reactive_import": _wh(registers.reactive_import)}


def _block_registers(call: MeterCall) -> Fields:
    registers = call.state.registers
    counters = _by_block(registers.block_counters, "_counters")
    return {"matrices": _by_block(registers.blocks) | counters}


def _power(call: MeterCall) -> Fields:
    if call.state.power is None:
        raise Refused("the meter's source gives no power at present")
    secondary = call.state.secondary_power
    primary = {"active_power": max(call.state.power - secondary, 0)}
    return primary | ({"secondary_power": secondary} if call.twin else {})


def _peak(kind: str, which: str) -> Table:
    return {
        f"maximum_{kind}": stored(f"demand.{which}.watts"),
        f"maximum_{kind}_time": stored(f"demand.{which}.at"),
        f"maximum_{kind}_since": stored(f"demand.{which}.reset_at"),
        f"reset_maximum_{kind}": method(recording.reset_peak, which),
    }


def _demand_period(call: MeterCall) -> list[Fields]:
    edges = {"start": call.state.demand.window_start, "stop": call.state.demand.window_end}
    return [
        {"index": index, "action": action, "time_of_day": convert.time_field(at)}
        for index, (action, at) in enumerate(edges.items())
    ]


def _set_demand_period(call: MeterCall, entries: list[Fields]) -> None:
    edges = {entry["action"]: convert.time_from(entry["time_of_day"]) for entry in entries}
    if len(entries) != 2 or edges.keys() != {"start", "stop"}:
        raise Refused("the maximum demand period has one start and one stop")
    call.state.demand.window_start, call.state.demand.window_end = edges["start"], edges["stop"]


OBJECTS: Table = {
    "import_registers": Entry(_import_registers),
    "active_export": stored("registers.active_export", _wh),
    "reactive_export": stored("registers.reactive_export", _wh),
    "tou_registers": Entry(lambda call: _tou(call.state.registers, call.twin)),
    "block_registers": Entry(_block_registers),
    "power": Entry(_power),
    **{name: entry for each in _PEAKS.items() for name, entry in _peak(*each).items()},
    "maximum_demand_period": Entry(_demand_period, _set_demand_period),
    "billing_log": log(LogName.BILLING, _registers_row, _from_calendar),
    "billing_prepayment_log": log(
        LogName.PREPAYMENT_BILLING, lambda snapshot, _: _money_row(snapshot), _from_calendar
    ),
    "change_log": log(LogName.BILLING, _change_row, lambda snapshot: not _from_calendar(snapshot)),
    "top_up_log": log(LogName.TOP_UPS, _payment_row),
    "debt_payment_log": log(LogName.DEBT_PAYMENTS, _payment_row),
    "daily_read_log": log(LogName.DAILY_READS, _registers_row),
    "prepayment_daily_read_log": log(
        LogName.PREPAYMENT_DAILY_READS, lambda snapshot, _: _money_row(snapshot)
    ),
    "daily_export_log": log(
        LogName.DAILY_READS, lambda day, _: {"active_export": _wh(day.registers.active_export)}
    ),
    "daily_consumption_log": log(
        LogName.DAILY_CONSUMPTION, lambda day, _: {"consumption": _wh(day.amount)}
    ),
    "import_profile": log(LogName.PROFILE, lambda e, c: _imported(e.imported, e.secondary, c.twin)),
    "export_profile": log(LogName.PROFILE, _export_row),
    "reactive_profile": log(
        LogName.PROFILE, lambda entry, _: {"reactive_import": _wh(entry.reactive_import)}
    ),
}
