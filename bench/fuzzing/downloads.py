"""Consumption and price downloads. The first byte chooses the reader and the hints."""

import itertools
import json
import os
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from devices.basics.times import DAY
from devices.sources.downloads.consumption import read_consumption
from devices.sources.downloads.hints import Hints
from devices.sources.downloads.prices import read_prices

_HINTS = (
    Hints(),
    Hints(stamps="start", zone="uk", dates="day-first", duplicates="last", skip_bad_rows=True),
    Hints(stamps="end", zone="utc", dates="month-first", unit="m3"),
)
_FILE = os.memfd_create("download")
_HALF_HOUR = timedelta(minutes=30)
# The clocks go back among these.
_STARTS = [datetime(2025, 10, 25, 23, 30, tzinfo=UTC) + n * _HALF_HOUR for n in range(5)]
_FIRST = int(_STARTS[0].timestamp())
_READERS = (read_consumption, partial(read_prices, wanted=range(_FIRST, _FIRST + 31 * DAY)))
_CHOICES = list(itertools.product(_READERS, _HINTS))
_TABLES = (
    ("Consumption (kWh),Start,End", "0.25,{0:%FT%T}+00:00,{1:%FT%T}Z"),
    ("Date;Time;Import Wh;Export Wh", "{0:%d/%m/%Y};{0:%H:%M};1.250,5;0"),
    ("epoch timestamp\tgas m3", "{2}\t0.031"),
    ("valid_from,valid_to,price inc VAT (p/kWh)", '"{0:%d %b %Y %I:%M %p}",{1:%F %R},-2.5'),
    ("timestamp (UTC),meter reading (kWh)", "{0:%Y%m%d%H%M},{2}e-6"),
)


def _files() -> Iterator[bytes]:
    times = [(start, start + _HALF_HOUR, int(start.timestamp())) for start in _STARTS]
    for heading, row in _TABLES:
        text = "\r\n".join([heading, *(row.format(*each) for each in times)])
        yield from (text.encode(), text.encode("utf-16"))
    rows = [{"start": str(start), "end": str(end), "consumption": 0.1} for start, end, _ in times]
    prices = [{"valid_from": str(start), "value_inc_vat": 24.5} for start in _STARTS]
    pairs = {"units": "kWh", "data": [[epoch, 0.2] for *_, epoch in times]}
    for value in (rows, {"results": prices}, pairs, {"gas": {"data": rows}, "electricity": rows}):
        yield json.dumps(value).encode()


def seeds() -> Iterator[bytes]:
    return (bytes([choice]) + file for file in _files() for choice in range(len(_CHOICES)))


def parse(data: bytes) -> None:
    read, hints = _CHOICES[int.from_bytes(data[:1]) % len(_CHOICES)]
    os.ftruncate(_FILE, 0)
    os.pwrite(_FILE, data[1:], 0)
    read(Path(f"/proc/self/fd/{_FILE}"), hints)
