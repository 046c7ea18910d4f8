"""`hanhub replay`: what a consumption download costs, by the meter's own rules."""

from decimal import Decimal
from pathlib import Path
from typing import Any

import click
import msgspec

from devices.basics.currency import symbols_of
from devices.core.tariff_toml import load_tariff
from devices.metering.costing import DayCost, cost_half_hours
from devices.metering.tariff_file import TariffSetup
from devices.metering.units import KWH, PENNY, Fuel, exact
from devices.sources.downloads.consumption import Consumption, read_consumption
from devices.sources.downloads.figures import counted
from devices.sources.downloads.hints import Hints
from devices.sources.downloads.numbers import parse_number
from devices.sources.downloads.prices import HIGHEST_PENCE, read_prices
from gateway.cli.common import FILE
from gateway.cli.download_options import download_options, price_options
from gateway.cli.output import json_option, print_json, wants_json
from gateway.cli.replay_summary import print_summary


def _pence(_ctx: click.Context, param: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    lowest = -HIGHEST_PENCE if param.name == "unit_rate" else 0
    number = parse_number(text)
    if number is None or not lowest <= number * (100 if "£" in text else 1) <= HIGHEST_PENCE:
        raise click.BadParameter(f"give pence from {lowest} to {HIGHEST_PENCE}, such as 24.5.")
    return float(number * (100 if "£" in text else 1))


@click.command()
@click.argument("file", type=FILE)
@click.option("--unit-rate", metavar="P", callback=_pence, help="A flat rate, in pence a kWh.")
@click.option("--tariff", type=FILE, help="A tariff file, as `supplier tariff` takes.")
@click.option("--prices", type=FILE, help="A download of half-hourly prices.")
@click.option("--standing-charge", metavar="P", callback=_pence, help="In pence a day.")
@click.option(
    "--fuel",
    type=click.Choice([fuel.value for fuel in Fuel], case_sensitive=False),
    help="Electricity, unless the file says gas.",
)
@json_option
@download_options
@price_options
def replay(
    file: Path,
    unit_rate: float | None,
    tariff: Path | None,
    prices: Path | None,
    standing_charge: float | None,
    fuel: str | None,
    hints: Hints,
    price_hints: Hints,
) -> None:
    """Run a half-hourly consumption download through the meter's rules.

    FILE is CSV or JSON, from any supplier. The options after --json are needed only when a
    file leaves something open, and the refusal then names the one to give.
    """
    pricings = sum(given is not None for given in (unit_rate, tariff, prices))
    if pricings > 1:
        raise click.UsageError("Give only one of --unit-rate, --tariff and --prices.")
    use = read_consumption(file, hints, Fuel(fuel) if fuel else None)
    setup = load_tariff(tariff) if tariff else TariffSetup(unit_rate_p=unit_rate or 0)
    if standing_charge is not None or not tariff:
        setup = msgspec.structs.replace(setup, standing_charge_p=standing_charge or 0)
    notes = list(use.notes)
    by_half_hour: dict[int, int] | None = None if pricings else {}
    if prices:
        wanted = range(use.start, use.end)
        listed = read_prices(prices, price_hints, lambda error: error.as_flag("price-"), wanted)
        by_half_hour = {start: exact(pence, PENNY) for start, pence in listed.pence.items()}
        notes += [f"Prices: {note}" for note in listed.notes]
    report = _report(use, cost_half_hours(use.imported, setup, use.fuel, by_half_hour), notes)
    if not pricings:
        notes.append("For the cost, give --unit-rate, --tariff or --prices.")
    elif unpriced := report["unpriced_half_hours"]:
        notes.append(f"The cost leaves out {counted(unpriced, 'half hour')} with no price.")
    if wants_json():
        print_json(report)
    else:
        print_summary(report, symbols_of(setup.currency))


def _report(use: Consumption, days: list[DayCost], notes: list[str]) -> dict[str, Any]:
    return {
        "fuel": use.fuel,
        **_totals(days),
        "missing_half_hours": use.missing,
        "export_kwh": _in(sum(use.exported.values()), KWH) if use.exported else None,
        "days": [{"date": day.date.isoformat(), **_totals([day])} for day in days],
        "notes": notes,
    }


def _totals(days: list[DayCost]) -> dict[str, float | None]:
    """A figure with nothing behind it is unknown, not zero."""
    read = sum(day.half_hours for day in days)
    unpriced = sum(day.unpriced_half_hours for day in days)
    return {
        "half_hours": read,
        "unpriced_half_hours": unpriced,
        "kwh": _in(sum(day.energy for day in days), KWH) if read else None,
        "cost_p": _in(sum(day.cost for day in days), PENNY) if read > unpriced else None,
        "standing_charge_p": _in(sum(day.standing_charge for day in days), PENNY),
    }


def _in(amount: int, unit: int) -> float:
    return float(Decimal(amount) / unit)
