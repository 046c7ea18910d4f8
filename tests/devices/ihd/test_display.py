from datetime import date

import msgspec
import pytest

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType
from devices.basics.times import DAY, HALF_HOUR, HOUR
from devices.core.clusters import news, server
from devices.core.device_log import Partner
from devices.esme.device import Esme
from devices.ihd import follower
from devices.ihd.device import Ihd
from devices.ihd.view import Boost, FuelView, LoadSwitch, Period, PriceChange
from devices.metering import prepayment, pricing, privacy
from devices.metering.setup import MeterSetup
from devices.metering.state import PaymentMode
from devices.metering.tariff_file import TariffSetup
from devices.ppmid.device import Ppmid
from tests.support.bench import Bench
from tests.support.display import ECONOMY_7, Home
from tests.support.han import Han
from tests.support.metering import Load, at
from tests.support.waiting import until


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(follower, "QUIET_SECONDS", 0.1)
    monkeypatch.setattr(follower, "RETRY_SECONDS", 0.1)


async def test_shows_the_items_of_section_6_4_4():
    async with Home(days=20, mpxn="1234567890123") as home:
        view = home.view

    assert not view.stale
    assert (view.power_w, view.price, view.standing_charge) == (1000, 25_000, 41_000)
    assert (view.currency, view.payment_mode, view.supply) == ("GBP", "credit", "enabled")
    assert view.today == Period(date(2025, 1, 15), 12_000, 341_000)
    assert view.days == tuple(Period(date(2025, 1, day), 24_000, 641_000) for day in range(7, 15))
    assert view.week == Period(date(2025, 1, 13), 60_000, 1_623_000)
    assert view.weeks[-1] == Period(date(2025, 1, 6), 168_000, 7 * 641_000)
    assert view.months[-1].wh == 6 * 24_000
    assert view.months[0] == Period(date(2023, 12, 1), None, None)
    assert (view.supplier_name, view.meter_point) == ("Bench Energy", "1234567890123")
    assert view.import_wh == 20 * 24_000 + 12_000
    assert view.prepayment is None


async def test_changes_are_pushed_without_being_asked_for(monkeypatch):
    monkeypatch.setattr(follower, "QUIET_SECONDS", 3600)
    async with Home() as home:
        home.meter.fix_load(9000)
        await until(lambda: (home.view.power_w, home.view.power_level) == (9000, "high"))
        home.meter.fix_load(-750)
        await until(lambda: home.view.power_w == -750)
        await home.wait(HOUR)
        assert home.view.exported_today_wh == home.view.export_wh == 750
        home.meter.do(privacy.set_message, "Prices change in April")
        await until(lambda: home.view.message)
        assert home.view.message.text == "Prices change in April"
        home.meter.do(privacy.set_message, "")
        await until(lambda: home.view.message is None)


@pytest.mark.parametrize("meter_is_ticking", [True, False])
async def test_a_push_that_is_acknowledged_and_then_lost_is_made_good(
    monkeypatch, meter_is_ticking
):
    monkeypatch.setattr(follower, "QUIET_SECONDS", 3600)
    monkeypatch.setattr(news, "REPEAT_AFTER_S", 0)
    monkeypatch.setattr(server, "LONGEST_REPEAT_WAIT_S", 3600 if meter_is_ticking else 0)
    async with Home(days=0) as home:
        hub, lost = home.han.network.hub, []
        hear = hub.hear

        def hear_all_but_the_first_of_each(message):
            for telltale in {b"Kept safe", (777).to_bytes(3, "little")}.difference(lost):
                if telltale in message.payload:
                    return lost.append(telltale)
            return hear(message)

        hub.hear = hear_all_but_the_first_of_each
        home.meter.fix_load(777)
        home.meter.do(privacy.set_message, "Kept safe")
        await until(lambda: len(lost) == 2)
        if meter_is_ticking:
            home.clock.advance(10)
        await until(lambda: home.view.power_w == 777 and home.view.message)


async def test_a_meter_with_no_reading_shows_unknown_power_and_a_gap():
    async with Home() as home:
        home.load.watts = None
        await home.wait(HOUR)
        assert (home.view.power_w, home.view.power_level) == (None, None)
        home.load.watts = 1000
        await home.wait(HALF_HOUR)
        slots = home.history.half_hours(at("2025-01-15T11:30"), home.clock.now())
        assert [slot.wh for slot in slots] == [500, None, None, 500]


async def test_days_move_on_at_local_midnight_and_a_short_day_has_23_hours():
    async with Home(now="2025-03-30T22:50") as home:
        await home.wait(20 * 60)
        assert home.view.today.start == date(2025, 3, 31)
        assert home.view.days[-1] == Period(date(2025, 3, 30), 23_000, 23 * 25_000 + 41_000)


async def test_next_price_follows_the_calendar_in_utc():
    async with Home(now="2025-07-01T12:00", tariff=ECONOMY_7) as home:
        night, day = at("2025-07-02T00:30"), at("2025-07-02T07:30")
        assert home.view.coming_prices == (PriceChange(night, 10_000), PriceChange(day, 30_000))
        await home.wait(night - home.clock.now())
        assert home.view.price == 10_000
        assert home.view.coming_prices[0] == PriceChange(day, 30_000)


async def test_a_new_tariff_does_not_reprice_the_past():
    async with Home() as home:
        await home.wait(HOUR)
        home.meter.do(pricing.set_tariff, TariffSetup(unit_rate_p=-5.817).build())
        await until(lambda: home.view.price == -5817)
        await home.wait(HALF_HOUR)
        slots = home.history.half_hours(at("2025-01-15T11:30"), home.clock.now())
        assert [slot.price for slot in slots] == [25_000, 25_000, 25_000, -5817]


async def test_half_hours_on_a_block_tariff_are_marked_as_estimates():
    blocks = [{"up_to_kwh": 1000, "unit_rate_p": 30}, {"unit_rate_p": 20}]
    async with Home(tariff={"blocks": blocks}) as home:
        slot = next(home.history.half_hours(home.clock.now() - HOUR, home.clock.now()))
        assert (slot.wh, slot.price, slot.estimated) == (500, 30_000, True)


async def test_each_element_of_a_twin_meter_is_costed_at_its_own_prices():
    night = {"unit_rate_p": 8, "times": "00:30-07:30"}
    tariff = {"unit_rate_p": 25, "secondary": {"unit_rate_p": 12, "rates": [night]}}
    heater = {"load_w": 3000, "on": "00:30-08:00"}
    async with Home(
        "2025-01-15T07:00", 1, variant="twin", tariff=tariff, switches=[heater]
    ) as home:
        assert (home.view.power_w, home.view.price) == (4000, 25_000)
        assert home.view.cost_per_hour == 25_000 + 3 * 8000
        for per_hour in (25_000 + 3 * 12_000, 25_000):
            await home.wait(HALF_HOUR)
            await until(lambda: home.view.cost_per_hour == per_hour)  # noqa: B023

        await home.settled()
        slots = list(home.history.half_hours(at("2025-01-15T00:00"), home.clock.now()))
        assert [slot.cost for slot in slots] == [12_500, *[24_500] * 14, 30_500]
        assert sum(slot.cost for slot in slots) == home.view.today.cost
        assert not any(slot.estimated for slot in slots)

        dearer = msgspec.convert(tariff | {"secondary": {"unit_rate_p": 40}}, TariffSetup)
        home.meter.do(pricing.set_tariff, dearer.build())
        await until(lambda: home.view.second_price == 40_000)


async def test_totals_are_not_filed_while_the_time_is_in_doubt():
    async with Home() as home:
        home.clock.doubt = "no time source"
        await home.wait(DAY)
        assert date(2025, 1, 15) not in home.history.totals("day")
        home.clock.doubt = None
        await home.wait(HALF_HOUR)
        assert home.history.totals("day")[date(2025, 1, 15)].wh == 24_000


async def test_catches_up_after_a_jump_of_weeks():
    async with Home() as home:
        start = home.clock.now()
        await home.wait(20 * DAY)
        assert home.history.missing(start, home.clock.now()) == []
        assert home.view.days[0] == Period(date(2025, 1, 27), 24_000, 641_000)


async def test_a_change_to_prepayment_brings_its_settings():
    async with Home() as home:
        home.meter.do(prepayment.set_payment_mode, PaymentMode.PREPAYMENT)
        await until(lambda: home.view.prepayment and home.view.prepayment.emergency_credit_limit)
        assert (home.view.payment_mode, home.view.balance) == ("prepayment", 0)


async def test_switches_and_boost():
    switches = [
        {"description": "Hot water", "boost": True},
        {"kind": "apc", "description": "Car", "on": "00:00-23:00", "level": 40},
    ]
    async with Home(switches=switches) as home:
        assert home.view.load_switches == (
            LoadSwitch(1, "Hot water", False),
            LoadSwitch(2, "Car", True, 40),
        )
        assert home.view.boost == Boost(False)
        home.meter.button("boost 30")
        await until(lambda: home.view.boost.active and home.view.load_switches[0].on)
        assert home.view.boost.until == home.clock.now() + HALF_HOUR


async def test_a_failed_link_marks_the_figures_and_mends_itself(impatient):
    async with Home() as home:
        link = home.han.network.link(home.meter_device.id)
        link.powered = False
        await until(lambda: home.view.stale)
        assert home.view.power_w == 1000

        home.meter.fix_load(2000)
        link.powered = True
        await until(lambda: not home.view.stale and home.view.power_w == 2000)


@pytest.mark.parametrize("by_meter", [True, False])
async def test_shows_nothing_once_unjoined_at_either_end(impatient, by_meter):
    async with Home() as home:
        if by_meter:
            home.meter_device.device_log.remove(home.han.address)
        else:
            home.device.device_log.remove(home.meter_device.id)
        await until(lambda: not home.view.joined)
        assert home.view == FuelView()

        home.join()
        await until(lambda: home.view.power_w == 1000)


@pytest.mark.parametrize("notice", [0, DAY])
async def test_a_change_of_tenancy_hides_what_came_before(notice):
    async with Home(now="2025-01-15T00:00", days=12) as home:
        moved_in = home.clock.now() + notice
        home.meter.do(privacy.restrict_data, moved_in)
        await home.wait(notice + HOUR)
        await until(lambda: home.history.first_day() == home.view.today.start)

        assert {period.wh for period in home.view.days + home.view.months} == {None}
        assert home.history.totals("day") == {}
        assert home.view.today.wh == 1000


async def test_an_ihd_on_its_own_radio_sees_a_meter_only_once_joined():
    async with Home() as home:
        device = home.bench.device(DeviceType.IHD)
        context = home.han.context(device)
        ihd = Ihd(context)
        home.han.start(ihd.run())
        await context.member.wait_online()
        assert ihd.display.view.electricity == FuelView()

        home.meter_device.device_log.add(Partner(device.id, DeviceType.IHD))
        await until(lambda: ihd.display.view.electricity.joined)
        assert ihd.snapshot()["electricity"]["today"]["wh"] == 12_000
        assert ihd.display.history == {}
        with pytest.raises(HanhubError, match="no buttons"):
            ihd.press("top-up")


async def test_a_meter_on_the_hub_raises_no_alarm_when_the_hubs_display_looks_for_it():
    bench = Bench()
    async with Han(bench) as han:
        meter, refusals = bench.device(DeviceType.ESME), []
        han.node.refused.connect(refusals.append)
        Esme(han.hosted(meter, endpoint=5), Load(), MeterSetup(), bench.clock.now())
        han.start(Ppmid(han.hosted(bench.device(DeviceType.PPMID))).run())
        await until(lambda: refusals)
    assert (meter.security_log.entries(), len(meter.outbox)) == ([], 0)
