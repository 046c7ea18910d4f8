import csv
import json
from decimal import Decimal

import pytest

from devices.basics.errors import HanhubError
from devices.core.tariff_toml import load_tariff
from devices.metering.costing import cost_half_hours
from devices.metering.profile import SMETS2_GSME
from devices.metering.tariff_file import TariffSetup, best_scale
from devices.metering.units import KWH, PENNY, exact
from tests.support.metering import at, pence
from tests.support.outside import reference

TEXT = """name = "Économie 7"
unit_rate_p = 30.1
[[rates]]
unit_rate_p = 12.5
times = "00:30-07:30"
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "tariff.toml").write_bytes(text.encode(encoding))
        return load_tariff(tmp_path / "tariff.toml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(load, encoding):
    assert load(TEXT.replace("\n", "\r\n"), encoding) == load(TEXT)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("unit_rate = 3", "unknown field `unit_rate`"),
        ("unit_rate_p = nan", "unit_rate_p"),
        ("unit_rate_p = ", "not valid TOML"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("standing_charge_p = 3", "either unit_rate_p or blocks"),
        (TEXT.replace("07:30", "07:45"), "half hour"),
        (TEXT.replace("07:30", "7am"), "not a time of day"),
        (TEXT + 'days = "mondaze"', "not a day"),
        (TEXT + 'season = "winter"', "no start"),
        (TEXT + '[special_days]\n"25-12" = "sun"', "not a date"),
        (TEXT.replace("unit_rate_p = 30.1", ""), "some times have no rate"),
        ("blocks = [{unit_rate_p = 1}, {unit_rate_p = 2, up_to_kwh = 5}]", "rising"),
    ],
)
def test_mistakes_are_named(load, text, complaint):
    with pytest.raises(HanhubError, match=complaint):
        load(text).build()


def test_gas_cannot_change_rate_during_the_day(load):
    with pytest.raises(HanhubError, match="only at midnight"):
        load(TEXT).build(SMETS2_GSME)


def test_prices_get_a_scale_that_fits_sixteen_bits():
    assert [best_scale([pence(p)]) for p in (24.5, 53.35, 1.2345, 400)] == [-5, -4, -6, -3]


def test_half_hourly_prices_give_the_published_total_exactly():
    check = json.loads(reference("household/index.json").read_text())["cost_checks"][0]

    def column(name, stamp, value, unit):
        with reference(f"household/{name}").open() as file:
            rows = csv.DictReader(file)
            return {at(row[stamp].rstrip("Z")): exact(row[value], unit) for row in rows}

    readings = column(check["consumption"], "interval_start", "consumption", KWH)
    prices = column(check["prices"], "valid_from", "value_inc_vat", PENNY)
    days = cost_half_hours(readings, TariffSetup(), prices=prices)
    assert sum(day.cost for day in days) == Decimal(check["cost_pence_unrounded"]) * PENNY
    assert {day.half_hours for day in days} == {48, 50}


def test_costing_keeps_empty_days_and_counts_what_has_no_price():
    first, last = at("2025-01-06T10:00"), at("2025-01-08T10:00")
    tariff = TariffSetup(standing_charge_p=41)
    days = cost_half_hours({first: KWH, last: KWH}, tariff, prices={last: 0})
    assert [(day.half_hours, day.unpriced_half_hours) for day in days] == [(1, 1), (0, 0), (1, 0)]
    assert sum(day.cost + day.standing_charge for day in days) == pence(123)
