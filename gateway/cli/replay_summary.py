"""The result of `hanhub replay` for a person: totals, and a bar for each day, week or month."""

import sys
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import groupby
from typing import Any, NamedTuple

import click

from devices.basics.currency import Symbols
from devices.basics.figures import money
from gateway.cli.output import print_table, say

_WIDTH = 36
_MOST_DAYS, _MOST_DAYS_AS_WEEKS = 31, 26 * 7


class _Bar(NamedTuple):
    label: str
    kwh: float | None
    cost: float | None


def print_summary(report: dict[str, Any], currency: Symbols) -> None:
    days = report["days"]
    first, last = (date.fromisoformat(days[end]["date"]) for end in (0, -1))
    kwh, cost, standing = report["kwh"], report["cost_p"], report["standing_charge_p"]
    daily = kwh * 48 / report["half_hours"]
    rows = [
        ("Period", f"{first:%-d %b %Y} to {last:%-d %b %Y}, {report['half_hours']:,} half hours"),
        ("Gas used" if report["fuel"] == "gas" else "Used", f"{kwh:,.3f} kWh, {daily:,.1f} a day"),
    ]
    if report["export_kwh"] is not None:
        rows.append(("Exported", f"{report['export_kwh']:,.3f} kWh"))
    if cost is not None:
        whole = kwh and not report["unpriced_half_hours"]
        mean = f", {cost / kwh:.2f}{currency.minor} a kWh" if whole else ""
        rows.append(("Cost of energy", money(cost, currency) + mean))
    if standing:
        rows.append(("Standing charge", money(standing, currency)))
    if standing and cost is not None:
        rows.append(("Total", money(cost + standing, currency)))
    print_table(None, rows)
    click.echo()
    _print_chart(_bars(days), currency if cost is not None else None)
    if report["notes"]:
        click.echo()
    for note in report["notes"]:
        say(note)


def _bars(days: list[dict[str, Any]]) -> list[_Bar]:
    def label(day: dict[str, Any]) -> str:
        when = date.fromisoformat(day["date"])
        if len(days) <= _MOST_DAYS:
            return f"{when:%a %e %b}"
        if len(days) <= _MOST_DAYS_AS_WEEKS:
            return f"Week of {when - timedelta(when.weekday()):%e %b}"
        return f"{when:%b %Y}"

    groups = [(name, list(group)) for name, group in groupby(days, label)]
    return [
        _Bar(name, _sum(day["kwh"] for day in group), _sum(day["cost_p"] for day in group))
        for name, group in groups
    ]


def _print_chart(bars: list[_Bar], currency: Symbols | None) -> None:
    """Bars show cost if there is one, and else energy. What is negative lies left of the axis."""
    sizes = [(bar.cost if currency else bar.kwh) or 0 for bar in bars]
    scale = _WIDTH / (max(0, *sizes) - min(0, *sizes) or 1)
    left = round(-min(0, *sizes) * scale)
    block, axis = "█│" if "utf" in (sys.stdout.encoding or "").lower() else "#|"
    for bar, size in zip(bars, sizes, strict=True):
        figures = ("no readings" if bar.kwh is None else f"{bar.kwh:,.1f} kWh").rjust(12)
        if currency:
            figures += ("-" if bar.cost is None else money(bar.cost, currency)).rjust(10)
        length = round(size * scale)
        click.echo(f"{bar.label}{figures} {(block * -length).rjust(left)}{axis}{block * length}")


def _sum(figures: Iterable[float | None]) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return sum(known) if known else None
