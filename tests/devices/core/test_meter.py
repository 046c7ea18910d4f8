import asyncio
import contextlib
import shutil
from datetime import date
from itertools import pairwise

import pytest

from devices.basics.errors import HanhubError
from devices.basics.times import DAY, HALF_HOUR, HOUR
from devices.core.store import Store
from devices.metering import privacy
from devices.metering.calendars import BillingCalendar
from devices.metering.tariff import Refused
from devices.metering.units import KWH, WH
from tests.support.metering import Rig, at, pence


async def test_backfill_fills_every_log_to_its_size_and_then_opens_the_account():
    rig = Rig(payment_mode="prepayment", prepayment={"balance_gbp": 7})
    rig.load.watts = 1000
    rig.meter.backfill()
    await rig.meter.catch_up()
    logs, history = rig.logs, rig.state.history
    sizes = [logs.profile, logs.daily_reads, logs.billing, logs.voltage[0], logs.daily_consumption]
    assert [len(log) for log in sizes] == [19056, 31, 12, 4320, 402]
    assert (len(history.days), len(history.weeks), len(history.months)) == (9, 6, 14)
    assert (history.months[13].start, history.months[13].energy) == (date(2023, 12, 1), 744 * KWH)
    assert (history.weeks[0].energy, history.weeks[1].energy) == (12 * KWH, 168 * KWH)
    assert (rig.account.balance, rig.state.supply.state, rig.events) == (pence(700), "enabled", [])
    assert all(one[1] == next_one[0] for one, next_one in pairwise(rig.load.spans))


async def test_a_history_is_made_a_few_days_at_a_time_and_carries_on_after_a_kill(tmp_path):
    def new_meter(store):
        rig = Rig(store=store, payment_mode="prepayment", prepayment={"balance_gbp": 1})
        rig.load.watts = 1000
        rig.meter.backfill(rig.clock.now() - 40 * DAY)
        rig.state.offset_number = 0
        return rig

    undisturbed = new_meter(Store.in_memory())
    undisturbed.meter.refresh()

    rig = new_meter(Store.open(tmp_path / "meter.db"))
    catching_up = asyncio.create_task(rig.meter.catch_up())
    for turn in range(1, 5):
        await asyncio.sleep(0)
        assert 0 < len(rig.logs.profile) <= turn * 3 * 48
    rig.meter.store.commit()
    await asyncio.sleep(0)
    catching_up.cancel()
    (tmp_path / "killed").mkdir()
    for file in tmp_path.glob("meter.db*"):
        shutil.copy(file, tmp_path / "killed")
    rig.meter.store.close()

    rig.start(Store.open(tmp_path / "killed/meter.db"))
    rig.meter.backfill()
    assert len(rig.logs.profile) == 4 * 3 * 48
    await rig.meter.catch_up()
    assert (rig.state, rig.events) == (undisturbed.state, [])
    for name, log in rig.logs.by_name.items():
        assert log.between() == undisturbed.logs.by_name[name].between()


def test_a_restart_resumes_and_meters_the_time_that_it_missed(tmp_path):
    rig = Rig(
        store=Store.open(tmp_path / "meter.db"), tariff={"unit_rate_p": 25, "standing_charge_p": 41}
    )
    rig.use(4)
    rig.meter.store.close()
    rig.load.watts = 1000
    rig.clock.advance(6 * HOUR)
    rig.start(Store.open(tmp_path / "meter.db"))
    rig.meter.backfill()
    rig.meter.refresh()
    assert rig.state.history.days[0].total_cost == pence(291)


def test_a_gap_is_not_recorded_as_no_use():
    rig = Rig("2025-01-06T00:00")
    for watts in (0, None, 500):
        rig.draw(watts)
        assert rig.state.power == watts
        rig.wait(DAY)
    assert [day.energy for day in rig.state.history.days[1:]] == [12 * KWH, None, 0]
    assert (len(rig.logs.profile), len(rig.logs.daily_consumption)) == (96, 2)


def test_whole_watt_hours_in_the_profile_add_up_to_the_register():
    rig = Rig()
    rig.draw(333)
    rig.wait(5 * HALF_HOUR)
    assert [entry.imported / WH for entry in rig.logs.profile.between()] == [166, 167] * 2 + [166]


def test_export_and_maximum_demand():
    rig = Rig("2025-01-06T15:00")
    for watts in (-2000, 4000, 1000, 3000):
        rig.meter.fix_load(watts)
        rig.wait(HALF_HOUR)
    demand = rig.state.demand
    assert (demand.exported.watts, rig.state.registers.active_export) == (2000, KWH)
    assert (demand.imported.watts, demand.imported.at) == (4000, at("2025-01-06T16:00"))
    assert (demand.in_window.watts, rig.state.power_level) == (3000, "high")
    rig.meter.fix_load(None)
    assert rig.state.power == 0


def test_a_rollback_loses_no_energy():
    rig = Rig()
    with contextlib.suppress(OSError), rig.meter.store.transaction():
        rig.use(3)
        raise OSError
    rig.use(1)
    assert rig.state.registers.active_import == 4 * KWH


def test_a_clock_set_back_repeats_nothing():
    rig = Rig(tariff={"unit_rate_p": 10, "standing_charge_p": 50})
    rig.draw(1000)
    for seconds in (DAY, -DAY, DAY):
        rig.wait(seconds)
    assert rig.account.amount_due == pence(100 + 240)


def test_a_monthly_bill_on_the_31st_falls_on_the_last_day_of_a_short_month():
    calendar = BillingCalendar(at("2024-01-31T06:00"), "monthly")
    assert calendar.next_after(at("2024-01-31T06:00")) == at("2024-02-29T06:00")
    assert calendar.next_after(at("2024-03-01T00:00")) == at("2024-03-31T06:00")


def test_a_change_of_tenancy_hides_the_past_from_displays_but_not_from_the_supplier():
    rig = Rig("2025-01-06T00:00")
    rig.draw(1000)
    rig.do(privacy.set_message, "Goodbye")
    rig.do(privacy.restrict_data, at("2025-01-08T00:00"))
    rig.wait(DAY)
    assert len(rig.meter.visible(rig.logs.profile)) == 48
    rig.wait(2 * DAY)
    assert (len(rig.meter.visible(rig.logs.profile)), len(rig.logs.profile)) == (48, 144)
    history = rig.state.history
    assert [day.energy for day in history.days[1:]] == [24 * KWH, None, None]
    assert (history.months[0].energy, rig.state.message) == (24 * KWH, "")


def test_the_privacy_pin_guards_the_screen_and_buttons_for_all_but_five_minutes():
    rig = Rig()
    rig.meter.button("set-pin 0420")
    assert "balance_p" not in rig.meter.snapshot()
    for button in ("disable-pin", "pin 1111"):
        with pytest.raises(Refused, match="PIN"):
            rig.meter.button(button)
    rig.meter.button("pin 0420")
    assert rig.meter.snapshot()["balance_p"] == 0
    rig.wait(300)
    assert rig.meter.snapshot()["pin_needed"]


def test_the_dial_rounds_down_and_rolls_over():
    rig = Rig()
    rig.use(123_456.9)
    assert rig.meter.snapshot()["reading"] == "23456"


@pytest.mark.parametrize(("name", "value"), [("flood", None), ("voltage", "nan"), ("outage", 2)])
def test_an_impossible_fault_is_explained(name, value):
    with pytest.raises(HanhubError, match=r"no fault|a number|no phase"):
        Rig().meter.fault(name, value)


async def test_a_running_meter_follows_the_clock_and_its_source():
    rig = Rig()
    changed = asyncio.Event()
    rig.meter.changed.connect(changed.set)
    running = asyncio.create_task(rig.meter.run())
    while not hasattr(rig.load, "changed"):
        await asyncio.sleep(0)
    changed.clear()
    rig.load.watts = 2000
    rig.load.changed()
    await changed.wait()
    assert rig.state.power == 2000
    changed.clear()
    rig.clock.advance(HOUR)
    await changed.wait()
    assert rig.state.registers.active_import == 2 * KWH
    running.cancel()
