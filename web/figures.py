"""The display's view as the JSON of /api/v1/display."""

from collections.abc import Mapping
from datetime import UTC, datetime

from msgspec.structs import asdict, replace

from devices.basics.times import DAY, HOUR, iso_utc
from devices.ihd.view import Debt, FuelView, Period, Prepayment, View
from devices.metering.units import Fuel
from devices.ppmid.outcome import Outcome, Result
from web.insights import days_left
from web.outcomes import outcome_json
from web.wire import Json, pence, stamp, thousands


def display_json(view: View, outcomes: Mapping[Fuel, Outcome], now: int, locked: bool) -> Json:
    figures: Json = {
        "time": datetime.fromtimestamp(now, UTC).isoformat(),
        "id": view.id,
        "link_quality": view.link_quality,
    }
    for fuel in Fuel:
        shown, outcome = view.of(fuel), outcomes.get(fuel)
        request = None
        if locked:
            shown = _without_personal_data(shown)
        elif outcome and now - outcome.at < (DAY if outcome.result is Result.ASLEEP else HOUR):
            request = outcome_json(outcome, shown)
        own = _electricity(shown) if fuel is Fuel.ELECTRICITY else _gas(shown)
        figures[fuel.value] = _either_fuel(shown) | own | {"request": request}
    return figures


def _without_personal_data(view: FuelView) -> FuelView:
    hidden = dict.fromkeys(("balance", "prepayment", "customer_number", "meter_point"))
    return replace(view, days=(), weeks=(), months=(), **hidden)


def _use(period: Period | None) -> Json:
    return {
        "kwh": thousands(period.wh) if period else None,
        "cost_p": pence(period.cost) if period else None,
    }


def _periods(periods: tuple[Period, ...]) -> list[Json]:
    return [{"date": period.start.isoformat(), **_use(period)} for period in periods]


def _either_fuel(view: FuelView) -> Json:
    coming = [{"from": iso_utc(c.at), "price_p": pence(c.price)} for c in view.coming_prices]
    message = view.message
    return {
        "joined": view.joined,
        "stale": view.stale,
        "read_at": stamp(view.read_at),
        "currency": view.currency,
        "price_p": pence(view.price),
        "next_price": coming[0] if coming else None,
        "coming_prices": coming,
        "standing_charge_p": pence(view.standing_charge),
        "payment_mode": view.payment_mode,
        "supply": view.supply,
        "balance_p": pence(view.balance),
        "prepayment": _prepayment(view, view.prepayment) if view.prepayment else None,
        "register_kwh": thousands(view.import_wh),
        "today": _use(view.today),
        "week": _use(view.week),
        "month": _use(view.month),
        "days": _periods(view.days),
        "weeks": _periods(view.weeks),
        "months": _periods(view.months),
        "message": {"text": message.text, "time": iso_utc(message.at)} if message else None,
        "supplier": {"name": view.supplier_name, "phone": view.supplier_phone},
        "customer_number": view.customer_number,
        "meter_point": view.meter_point,
    }


def _electricity(view: FuelView) -> Json:
    boost = view.boost
    return {
        "power_w": view.power_w,
        "power_level": view.power_level,
        "cost_per_hour_p": pence(view.cost_per_hour),
        "export_register_kwh": thousands(view.export_wh),
        "exported_today_kwh": thousands(view.exported_today_wh),
        "load_switches": [asdict(switch) for switch in view.load_switches],
        "boost": {"active": boost.active, "until": stamp(boost.until)} if boost else None,
    }


def _gas(view: FuelView) -> Json:
    return {"register_m3": thousands(view.volume_litres)}


def _prepayment(view: FuelView, credit: Prepayment) -> Json:
    return {
        "low_credit": credit.low_credit,
        "days_left": days_left(view),
        "emergency_credit": credit.emergency_credit,
        "emergency_credit_limit_p": pence(credit.emergency_credit_limit),
        "emergency_credit_balance_p": pence(credit.emergency_credit_balance),
        "disablement_threshold_p": pence(credit.disablement_threshold),
        "disablement_suspended": credit.disablement_suspended,
        "accumulated_debt_p": pence(credit.accumulated_debt),
        "debt_to_clear_p": pence(credit.debt_to_clear),
        "debts": [_debt(debt) for debt in credit.debts],
    }


def _debt(debt: Debt) -> Json:
    return {
        "kind": debt.kind,
        "amount_p": pence(debt.amount),
        "rate_p": pence(debt.rate),
        "per": debt.per,
        "percent": None if debt.basis_points is None else debt.basis_points / 100,
    }
