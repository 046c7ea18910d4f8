"""Made-up files, one for each way in which a download can be laid out or be wrong."""

import contextlib
import json
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.basics.times import HALF_HOUR, LONDON
from devices.metering.units import KWH, WH, Fuel
from devices.sources.downloads import text
from devices.sources.downloads.consumption import read_consumption
from devices.sources.downloads.hints import DownloadError, Hints
from devices.sources.downloads.prices import read_prices

STEP = timedelta(minutes=30)
SUMMER = datetime(2024, 7, 13, 23, tzinfo=UTC)
SPRING = datetime(2024, 3, 31, tzinfo=UTC)
AUTUMN = datetime(2024, 10, 26, 23, tzinfo=UTC)
DAYS = [(SUMMER, 48), (SPRING, 46), (AUTUMN, 50)]


def lines(row, first=SUMMER, count=48):
    """Rows from a template: s and e are UK clock times, u and v are UTC, k is kWh."""
    for n in range(count):
        u, v, k = first + n * STEP, first + (n + 1) * STEP, (101 + n) / 1000
        yield row.format(
            s=u.astimezone(LONDON), e=v.astimezone(LONDON), u=u, v=v, k=k, n=n + 1, wh=101 + n,
            comma=str(k).replace(".", ","), epoch=int(u.timestamp()), kw=2 * k,
            serial=u.astimezone(LONDON).replace(tzinfo=UTC).timestamp() / 86400 + 25569,
        )  # fmt: skip


def expected(first=SUMMER, count=48):
    return {int(first.timestamp()) + n * HALF_HOUR: (101 + n) * WH for n in range(count)}


@pytest.fixture
def saved(tmp_path):
    def save(*rows, encoding="utf-8", newline="\n"):
        path = tmp_path / "download.csv"
        path.write_bytes((newline.join(rows) + newline).encode(encoding))
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda *rows, fuel=None, **hints: read_consumption(saved(*rows), Hints(**hints), fuel)


LAYOUTS = {
    "Consumption (kwh), Estimated Cost Inc. Tax (p), Standing Charge Inc. Tax (p), Start, End":
        "{k}, 3.1, 1.2, {s:%FT%T%z}, {e:%FT%T%z}",
    "timestamp (UTC),energyConsumption (kWh)": "{v:%F %H:%M},{k}",
    "From;To;Usage (kWh)": "{s:%d/%m/%Y %H:%M};{e:%d/%m/%Y %H:%M};{comma}",
    "Period ending\tImport kWh": "{e:%d.%m.%y %H:%M:%S}\t{k}",
    "Date,Time,kWh": "{s:%d %b %Y},{s:%-I:%M %p},{k}",
    "Date,Start time,End time,Energy used": "{s:%d/%m/%Y},{s:%H:%M},{e:%H:%M},{k}",
    "Day,Slot,Consumption": "{s:%F},{s:%H:%M}-{e:%H:%M},{k}",
    "Settlement Date,Settlement Period,kWh": "{s:%d/%m/%Y},{n},{k}",
    "MPAN,Read time,Export kWh,Import kWh,Cost (£)": "1200012345678,{s:%F %T},0,{k},0.03",
    "time|Wh": "{epoch}000|{wh}",
    "Start,Average power (kW)": "{s:%F %H:%M},{kw}",
    "Start,Value,Unit": "{serial:.8f},{wh},Wh",
    "Start,kWh": '"{s:%m/%d/%Y %H:%M}","{comma}"',
    "Start,Use (k Wh),Cost\n,,£": "{s:%F %H:%M},{k} kWh,£0.03",
    "": "{u:%FT%TZ},{k}",
}  # fmt: skip


@pytest.mark.parametrize("heading", LAYOUTS)
@pytest.mark.parametrize("day", DAYS, ids=["summer", "spring", "autumn"])
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_columns_are_found_by_meaning_on_any_day_in_either_order(read, heading, day, order):
    rows = list(lines(LAYOUTS[heading], *day))[::order]
    assert read(heading, *rows).imported == expected(*day)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_spreadsheet_may_resave_it_with_a_title_and_empty_rows(saved, encoding, newline):
    rows = list(lines("{s:%d/%m/%Y %H:%M};{comma};0,03;"))
    title = ["sep=;", "British Gas: my use;;;", "Exported;15/07/2024;;", ";;;"]
    body = [*title, "Start;kWh;Cost (£);", *rows[:9], ";;;", *rows[9:], "Total;5,976;;", ";;;"]
    path = saved(*body, encoding=encoding, newline=newline)
    assert read_consumption(path, Hints(), Fuel.ELECTRICITY).imported == expected()


@pytest.mark.parametrize("figure", ["1,250", "1.250", "1 250", "1.250,0"])
def test_watt_hours_may_have_their_digits_grouped(read, figure):
    use = read("Start;Wh", f"2024-01-20T10:00Z;{figure}", "2024-01-20T10:30Z;750")
    assert sum(use.imported.values()) == 2 * KWH


def test_a_column_that_cannot_be_read_is_not_passed_over_for_another(saved):
    path = saved("Start,Import price,Export price", *lines("{u:%FT%TZ},${wh},15"))
    with pytest.raises(DownloadError, match="line 2"):
        read_prices(path, Hints())


def test_a_row_for_each_day_is_read_across(read):
    times = ",".join(lines("{e:%H:%M}"))
    use = read(f"Date,{times},Total", f"14/07/2024,{','.join(lines('{k}'))},5.976")
    assert use.imported == expected()


def test_a_running_total_gives_its_steps(read):
    totals = [f"{5000 + n * (n + 201) / 2000:.3f}" for n in range(49)]
    rows = map(",".join, zip(lines("{u:%FT%TZ}", count=49), totals, strict=True))
    assert read("Time,Meter reading (kWh)", *rows).imported == expected()


@pytest.mark.parametrize("unit", ["m³", "m3"])
def test_cubic_metres_are_gas_and_become_kwh(read, unit):
    rows = f"Consumption ({unit}), Start, End", "6.5, 2024-01-02T00:00Z, 2024-01-02T00:30Z"
    use = read(*rows)
    assert (use.fuel, round(use.imported[use.start] / KWH, 3)) == (Fuel.GAS, 72.934)
    assert round(read(*rows, calorific_value=38.0).imported[use.start] / KWH, 3) == 70.164
    with pytest.raises(DownloadError, match="holds gas, not electricity"):
        read(*rows, fuel=Fuel.ELECTRICITY)


def test_a_file_of_both_fuels_gives_the_one_asked_for(read):
    long = ["Fuel,Start,kWh", *lines("Gas,{u:%FT%TZ},{k}"), *lines("Electricity,{u:%FT%TZ},1")]
    wide = ["Start,Electricity (kWh),Gas (kWh)", *lines("{u:%FT%TZ},1,{k}")]
    for rows in (long, wide):
        assert read(*rows, fuel=Fuel.GAS).imported == expected()
        assert set(read(*rows).imported.values()) == {KWH}


def test_export_is_kept_apart(read):
    use = read("Start,Import (kWh),Export (kWh)", *lines("{u:%FT%TZ},0,{k}"))
    assert (set(use.imported.values()), use.exported) == ({0}, expected())


@pytest.mark.parametrize(
    "code",
    ["", "Null", "N/A", "16777.215", "16777215", "4294967.295", "-8388.608", "-1", "188250.6"],
)
def test_a_code_for_no_reading_is_a_gap(read, code):
    rows = list(lines("{u:%FT%TZ},{k}", count=3))
    use = read("Start,kWh", rows[0], f"2024-07-13T23:30:00Z,{code}", rows[2])
    assert (use.missing, sum(use.imported.values())) == (1, 204 * WH)


def test_overlapping_downloads_count_each_half_hour_once(read):
    rows = ["Start,kWh", *lines("{s:%F %H:%M},{k}", AUTUMN, 50)]
    use = read(*rows, *rows)
    assert use.imported == expected(AUTUMN, 50)
    assert use.notes == ["50 rows repeated a half hour, which counts once."]


def test_pages_of_a_reply_may_be_saved_one_after_another(read):
    entries = [json.loads(f"{{{row}}}") for row in lines('"from":"{u:%FT%TZ}","kwh":{k}')]
    pages = [json.dumps({"next": None, "results": part}) for part in (entries[24:], entries[:24])]
    assert read(*pages).imported == read(f"[{','.join(pages)}]").imported == expected()


def test_a_file_cut_off_in_its_last_row_loses_only_that_row(tmp_path):
    path = tmp_path / "cut.csv"
    path.write_text("\n".join(["kWh,Start,End", *lines("{k},{u:%FT%T%z},{v:%FT%T%z}")])[:-30])
    use = read_consumption(path, Hints())
    assert use.imported == expected(count=47) and "cut off in line 49" in use.notes[0]


NOON = datetime(2024, 1, 20, 12, tzinfo=UTC)
MARCH = datetime(2024, 3, 1, tzinfo=UTC)
SKIP = {"skip_bad_rows": True}
GOOD = list(lines("{u:%FT%TZ},{k}"))


@pytest.mark.parametrize(
    ("rows", "message", "hint", "count"),
    [
        (
            ["Time,kWh", *lines("{u:%F %R},{k}", NOON, 4)],
            "--stamps start or --stamps end",
            {"stamps": "end"},
            4,
        ),
        (
            ["Start,kWh", *lines("{u:%F %R},{k}", SPRING)],
            "line 4.*skipped.*--zone utc",
            {"zone": "utc"},
            48,
        ),
        (
            ["Start,kWh", *lines("{u:%m/%d/%Y %R},{k}", MARCH, 96)],
            "--dates month-first",
            {"dates": "month-first"},
            96,
        ),
        (["Start,Gas use", *GOOD], "--unit m3 or --unit kwh", {"unit": "m3"}, 48),
        (["Start,Use", *lines("{u:%FT%TZ},{wh}")], "--unit wh", {"unit": "wh"}, 48),
        (
            ["Start,A,B", *lines("{u:%FT%TZ},{k},1")],
            "--column 'A' or --column 'B'",
            {"column": "b"},
            48,
        ),
        (
            ["Start,kWh", *GOOD, "2024-07-13T23:00Z,9"],
            "line 2 and line 50.*--duplicates",
            {"duplicates": "last"},
            48,
        ),
        (
            ["Start,kWh", *GOOD, "2024-07-15T00:00Z,lots"],
            "line 50: 'lots'.*--skip-bad-rows",
            SKIP,
            48,
        ),
        (["Start,kWh", *GOOD, "2024-07-15T00:00Z,-0.2"], "below zero", SKIP, 48),
        (["Start,kWh", *GOOD, "2024-07-15T00:00Z,0,2"], "more figures than headings", SKIP, 48),
        (["Start,kWh", *GOOD, "2024-07-15T00:10Z,0.2"], "not on the hour", SKIP, 48),
        (["Start,kWh", "2024-02-30T00:00Z,0.2", *GOOD], "line 2.*not a date", SKIP, 48),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_flag_that_settles_it(
    read, rows, message, hint, count
):
    with pytest.raises(DownloadError, match=message):
        read(*rows)
    assert len(read(*rows, **hint).imported) == count


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["Start,kWh", *GOOD[::2]], "not half-hourly.*an hour apart"),
        (["Date,kWh", "13/01/2024,9", "14/01/2024,8", "15/01/2024,7"], "a day apart"),
        (["Date,kWh", "13/01/2024,9"], "not half-hourly"),
        (["Start,kWh", *(f"2024-01-20T10:{m:02}Z,1" for m in (0, 15, 30, 45))], "15 minutes apart"),
        (["Start,End,kWh", "2024-01-20T10:00Z,2024-01-20T11:00Z,1"], "line 2 covers an hour"),
        (["Start,Price (p/kWh)", *GOOD], "--prices"),
        (["Start,kWh", *GOOD, "2094-01-01T00:00Z,1"], "more than 25 years"),
        (["Start,kWh"], "no rows with a date"),
        ([""], "empty"),
        (["<!doctype html>"], "web page"),
        (["PK\x03\x04"], "save the readings as CSV"),
        (['{"results": [{"consumption": 1,'], "JSON is broken at line 2"),
        (['{"detail": "Not found."}'], "no list of dated readings"),
        (["[" * 100_000], "nested"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_cause(read, rows, message):
    with pytest.raises(DownloadError, match=message):
        read(*rows)


def test_an_oversized_file_is_refused(read, monkeypatch):
    monkeypatch.setattr(text, "LARGEST_FILE", 1000)
    with pytest.raises(DownloadError, match="larger than"):
        read("Start,kWh", *GOOD)


def test_prices_in_pounds_and_for_long_spans(saved):
    path = saved("From,To,Rate (£/kWh)", "2024-01-20T00:30Z,2024-01-20T07:30Z,0.079")
    assert [str(p) for p in read_prices(path, Hints()).pence.values()] == ["7.900"] * 14


@pytest.mark.parametrize("end", ["2040-10-26 00:30", "2099-12-31 00:00"])
def test_a_price_that_holds_for_years_is_spread_only_where_it_is_wanted(saved, end):
    """Fuzzing found the first: a mistyped year made 260,000 prices."""
    path = saved(
        "valid_from,valid_to,price inc VAT (p/kWh)",
        '"24 Oct 2025 11:30 PM",2025-10-25 11:00,20',
        f'"25 Oct 2025 11:30 PM",{end},-2.5',
    )
    new_year = 1_767_225_600
    pence = read_prices(path, Hints(), wanted=range(new_year, new_year + 3600)).pence
    assert list(pence.items())[1:] == [(new_year, -2.5), (new_year + 1800, -2.5)]


def test_prices_that_could_be_pounds_or_pence_are_refused(saved):
    path = saved("Start,Price", *GOOD)
    with pytest.raises(DownloadError, match="pounds or pence"):
        read_prices(path, Hints())
    assert float(min(read_prices(path, Hints(unit="pounds")).pence.values())) == 10.1


SAMPLES = [
    *("\n".join([heading, *lines(row, AUTUMN, 7)]) for heading, row in LAYOUTS.items()),
    json.dumps({"units": "kWh", "data": [[1729983600 + 1800 * n, n] for n in range(5)]}),
]


@given(st.sampled_from(SAMPLES), st.data())
def test_damage_gives_a_result_or_a_refusal_and_nothing_else(tmp_path_factory, sample, data):
    at = data.draw(st.integers(0, len(sample)))
    noise = data.draw(st.text(',;:"\n-.09e[{²', max_size=4))
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(sample[:at] + noise + sample[at + data.draw(st.integers(0, 40)) :])
    with contextlib.suppress(DownloadError):
        assert min(read_consumption(path, Hints()).imported.values()) >= 0
    with contextlib.suppress(DownloadError):
        assert read_prices(path, Hints()).pence
