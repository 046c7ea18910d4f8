"""Past use as the JSON of /api/v1/history, and as a file for a spreadsheet."""

import csv
import datetime as dt
import io
from collections.abc import Iterator

from msgspec import Struct, field

from devices.basics.times import LONDON, iso_utc, local_date
from devices.metering.history import period_start
from devices.metering.units import Fuel
from devices.zcl.model import Period as Span
from web.usage import Step, Usage, Use, add_up
from web.wire import Json, pence, thousands

# For each step: the periods that a page is made of, how many, and how far back its comparison is.
_PAGES: dict[Step, tuple[Span, int, int]] = {
    "half_hour": ("day", 1, 1),
    "day": ("day", 14, 14),
    "week": ("week", 8, 8),
    "month": ("month", 14, 12),
}
_CSV_DAYS_AT_ONCE = 31


class HistoryQuery(Struct, forbid_unknown_fields=True):
    fuel: Fuel = Fuel.ELECTRICITY
    by: Step = "day"
    date: dt.date | None = None


class CsvQuery(Struct, forbid_unknown_fields=True):
    fuel: Fuel = Fuel.ELECTRICITY
    by: Step = "half_hour"
    first: dt.date | None = field(default=None, name="from")
    last: dt.date | None = field(default=None, name="to")


def _uses(usage: Usage, by: Step, first: dt.date, last: dt.date) -> list[Use]:
    return usage.half_hours(first, last) if by == "half_hour" else usage.periods(by, first, last)


def _row(use: Use) -> Json:
    return {
        "start": iso_utc(use.start),
        "end": iso_utc(use.end),
        "kwh": thousands(use.wh),
        "export_kwh": thousands(use.exported_wh),
        "cost_p": pence(use.cost),
        "standing_charge_p": pence(use.standing_charge),
        "price_p": pence(use.price),
        "estimated": use.estimated,
        "partial": use.partial,
        "future": use.future,
    }


def _change_percent(uses: list[Use], previous: list[Use], now: int) -> float | None:
    """Like for like: only finished periods that are whole on both sides count."""
    pairs = [
        (use.wh, before.wh)
        for use, before in zip(uses, previous, strict=False)
        if use.wh is not None and before.wh is not None
        if use.end <= now and not (use.partial or before.partial)
    ]
    then = sum(before for _, before in pairs)
    return round(100 * sum(wh for wh, _ in pairs) / then - 100, 1) if then else None


def history_json(usage: Usage, query: HistoryQuery, now: int) -> Json:
    span, length, back = _PAGES[query.by]
    oldest, today = usage.first_day, usage.today
    day = min(max(query.date or today, period_start("month", today, -36)), today)
    first, last = period_start(span, day, 1 - length), period_start(span, day)
    end = period_start(span, last, 1) - dt.timedelta(1)
    uses = _uses(usage, query.by, first, last)
    previous = _uses(usage, query.by, *(period_start(span, edge, -back) for edge in (first, last)))
    return {
        "fuel": query.fuel,
        "by": query.by,
        "from": first,
        "to": min(end, today),
        "earlier": first - dt.timedelta(1) if first > oldest else None,
        "later": min(period_start(span, last, length), today) if end < today else None,
        "total": _row(add_up(usage.periods("day", day, day) if query.by == "half_hour" else uses)),
        "change_percent": _change_percent(uses, previous, now),
        "rows": [_row(use) for use in uses],
        "previous_rows": [_row(use) for use in previous],
    }


def history_csv(usage: Usage, query: CsvQuery) -> Iterator[str]:
    """In pieces, so that a year of half hours does not hold up the hub. A gap is left empty."""
    oldest = usage.first_day
    first, last = max(query.first or oldest, oldest), min(query.last or usage.today, usage.today)
    extra = "price_p" if query.by == "half_hour" else "standing_charge_p"
    columns = ["start", "end", "kwh", "cost_p", extra, "estimated"]
    if usage.has_exports:
        columns.append("export_kwh")
    yield ",".join(columns) + "\r\n"
    while first <= last:
        uses = _uses(usage, query.by, first, min(first + dt.timedelta(_CSV_DAYS_AT_ONCE), last))
        piece = io.StringIO()
        writer = csv.DictWriter(piece, columns, extrasaction="ignore")
        for use in uses:
            if not use.future:
                estimated = "yes" if use.estimated and use.cost is not None else "no"
                edges = {"start": _local(use.start, query.by), "end": _local(use.end, query.by)}
                writer.writerow(_row(use) | edges | {"estimated": estimated})
        yield piece.getvalue()
        first = local_date(uses[-1].end)


def _local(instant: int, by: Step) -> str:
    local = dt.datetime.fromtimestamp(instant, LONDON)
    return (local if by == "half_hour" else local.date()).isoformat()
