"""A download of unit prices, as the price of each half hour."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from devices.basics.times import HALF_HOUR
from devices.sources.downloads.figures import (
    Wording,
    bad_row,
    by_half_hour,
    choose_column,
    numeric_columns,
    opened,
    read_figures,
)
from devices.sources.downloads.hints import DownloadError, Hints, Unsettled
from devices.sources.downloads.table import MOST_ROWS, Table, words
from devices.sources.downloads.time_columns import find_time_columns
from devices.sources.downloads.timeline import Timeline, span_in_words

HIGHEST_PENCE = 1000

_ALL_TIME = range(2**40)
_PRICE = {"price", "prices", "rate", "rates", "tariff", "vat", "p", "pence", "£", "gbp", "agile"}
_NOT_PRICE = {"standing", "consumption", "usage", "id", "region", "cost"}


@dataclass(frozen=True)
class Prices:
    pence: dict[int, Decimal]
    """For each kWh, by the start of the half hour."""
    notes: list[str]


def read_prices(
    path: Path, hints: Hints, wording: Wording = Unsettled.as_flag, wanted: range = _ALL_TIME
) -> Prices:
    """Of several columns, the import price with VAT is taken.

    A price that holds for years is spread only over the `wanted` instants.
    """
    with opened(path, wording) as tables:
        table = max(tables, key=lambda each: len(each.rows))
        times = find_time_columns(table)
        scores = {i: _score(table.headings[i]) for i in numeric_columns(table, times.used)}
        column = choose_column(table, scores, hints, "a unit price")
        figures = read_figures(table, column, hints)
        scale = _pence_per_unit(table, column, figures, hints)
        pence = [None if figure is None else figure * scale for figure in figures]
        for row, price in enumerate(pence):
            if price is not None and abs(price) > HIGHEST_PENCE:
                pence[row] = bad_row(table, row, f"{price:.10g}p a kWh is not believable", hints)
        timeline = Timeline(table, times, pence, hints)
        prices = by_half_hour(table, _half_hours(table, timeline, pence, wanted), hints)
    if _excludes_vat(words(table.headings[column])):
        table.notes.append("These prices leave out VAT.")
    return Prices(prices, table.notes)


def _score(heading: str) -> int:
    said = words(heading)
    per_kwh = "kwh" in said and bool(said & {"p", "pence", "£", "gbp", "per"})
    if not per_kwh and (said & _NOT_PRICE or (said & {"kwh", "m3"} and not said & _PRICE)):
        return -1
    score = 8 + 8 * bool(said & _PRICE) + bool(said & {"inc", "incl", "including"})
    return score - 2 * _excludes_vat(said) - 4 * bool(said & {"export", "outgoing"})


def _excludes_vat(said: frozenset[str]) -> bool:
    return bool(said & {"exc", "ex", "excl", "excluding"})


def _pence_per_unit(
    table: Table, column: int, figures: list[Decimal | None], hints: Hints
) -> Decimal:
    if hints.unit:
        return Decimal(100 if hints.unit == "pounds" else 1)
    said = words(table.headings[column]) | words("".join(table.sample(column)[:1])[:2])
    if said & {"£", "gbp", "pounds"}:
        return Decimal("0.1") if "mwh" in table.headings[column].lower() else Decimal(100)
    # Octopus's value_inc_vat is pence.
    stated = said & {"p", "pence", "vat"}
    if not stated and 0 < max((abs(figure) for figure in figures if figure), default=0) < 2:
        raise Unsettled("its prices could be pounds or pence", "unit", "pounds", "pence")
    return Decimal(1)


def _half_hours(
    table: Table, timeline: Timeline, pence: list[Decimal | None], wanted: range
) -> Iterator[tuple[int, int, Decimal]]:
    """A price that holds for longer, as on a two-rate tariff, covers each of its half hours."""
    allowed = MOST_ROWS
    for row, (start, price) in enumerate(zip(timeline.starts, pence, strict=True)):
        if start is None or price is None:
            continue
        length = timeline.length(row) or HALF_HOUR
        count = round(length / HALF_HOUR)
        if count < 1:
            raise DownloadError(
                f"{table.where(row)} covers {span_in_words(length)}: give half-hourly prices"
            )
        end = start + count * HALF_HOUR
        # A row with nothing wanted still counts once, so that the file is not taken for empty.
        starts = range(max(start, wanted.start), min(end, wanted.stop), HALF_HOUR) or [start]
        if (allowed := allowed - len(starts)) < 0:
            raise DownloadError(f"it covers more than {MOST_ROWS:,} half hours: check its dates")
        for instant in starts:
            yield row, instant, price
