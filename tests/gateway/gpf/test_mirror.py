"""A real GSME and GPF, which meet only as bytes."""

import asyncio

import pytest

from devices.basics.ids import DeviceType
from devices.basics.times import DAY, HALF_HOUR, HOUR
from devices.core.clusters.tables import attribute
from devices.core.gbz import mirrored
from devices.gbcs.blocks import route_of
from devices.gbcs.gbz.results import answers
from devices.gbcs.outcome import succeeded
from devices.metering.setup import DebtSetup, PrepaymentSetup
from devices.metering.state import PaymentMode, SupplyState
from devices.zcl.model import Status
from devices.zigbee.messages import Remote, StatusError
from devices.zigbee.traffic import describe
from tests.support.gas import gas_home
from tests.support.waiting import until


def assert_agree(home):
    for names in (mirrored.READINGS, mirrored.HISTORY, mirrored.STATIC):
        for cluster, each in names.items():
            copy, original = (
                {name: attribute(data, cluster, name) for name in each}
                for data in (home.mirror, home.meter)
            )
            assert copy == original
    for log, amount in (("profile", "imported"), ("daily_consumption", "amount")):
        copy, original = (
            [(e.at, getattr(e, amount)) for e in getattr(data.logs, log).between()]
            for data in (home.mirror, home.meter)
        )
        # The oldest day that the proxy has may be only part of one.
        assert copy[1:] == original[len(original) - len(copy) + 1 :]
        assert len(copy) >= min(len(original), 396)
    for code in ("GCS15b", "GCS15c", "GCS15d", "GCS15e", "GCS16a", "GCS16b"):
        assert home.bench.send(home.proxy, code).fields == home.ask_meter(code)


async def test_thirteen_months_arrive_after_an_install():
    async with gas_home(days=400) as home:
        assert len(home.mirror.logs.profile) == 397 * 48
        assert_agree(home)


async def test_a_top_up_does_not_wait_behind_weeks_of_history():
    async with gas_home(payment_mode=PaymentMode.PREPAYMENT) as home:
        logs, reads_held = home.mirror.logs, []
        extend, before = logs.top_ups.extend, len(logs.daily_reads)

        def note(records):
            reads_held.append(len(logs.daily_reads))
            extend(records)

        logs.top_ups.extend = note
        home.clock.advance(10 * DAY)
        home.gsme.press(f"top-up {home.bench.pki.utrn(home.context.id, 500, 1)}")
        await home.settled()
        assert reads_held[0] == before < len(logs.daily_reads)


async def test_a_prepayment_meter_is_mirrored_through_a_midnight():
    async with gas_home(
        payment_mode=PaymentMode.PREPAYMENT, debts=DebtSetup(payment_gbp=9, payment_percent=10)
    ) as home:
        home.gsme.press(f"top-up {home.bench.pki.utrn(home.context.id, 500, 1)}")
        await until(lambda: home.mirror.logs.top_ups.latest())
        await home.advance(14 * HOUR)
        await home.advance(HALF_HOUR)
        assert (
            len(home.mirror.logs.debt_payments) == len(home.mirror.logs.prepayment_daily_reads) == 1
        )
        assert_agree(home)


async def test_successive_totals_give_the_half_hour_even_from_a_late_report(home):
    heard = []
    home.context.member.node.heard.connect(lambda message: heard.append(describe(message)))
    await home.advance(HALF_HOUR + 77)
    await home.advance(HALF_HOUR + 300)
    assert heard and "get_sampled_data" not in [each["command"] for each in heard]
    assert_agree(home)


async def test_the_mirror_catches_up_after_a_gap_and_keeps_the_meters_own_gaps(home):
    home.source.unknown = range(home.clock.now() + DAY, home.clock.now() + DAY + 3 * HOUR)
    await home.advance(40 * DAY)
    assert len(home.mirror.logs.profile) == 43 * 48 - 6
    assert_agree(home)


async def test_a_command_waits_for_the_meter_to_wake(home):
    data = home.bench.command(home.context.device, "GCS32")
    await home.post(data)
    await asyncio.sleep(0.2)
    assert home.meter.state.supply.state is SupplyState.ENABLED
    await home.advance(HALF_HOUR)
    assert succeeded((await until(lambda: home.response_to(route_of(data).counter))).fields)
    await until(lambda: home.mirror.state.supply.state is SupplyState.DISABLED)


async def test_the_hub_can_keep_the_meter_awake(home):
    with home.gpf.keeping_awake():
        await home.send("GCS33")
        assert succeeded(await home.send("GCS33", wake=False))
    await home.settled()


async def test_the_proxy_answers_with_the_time_of_the_last_reading(home):
    read_at = home.clock.now()
    home.clock.advance(600)
    reply = home.bench.send(home.proxy, "GCS13a")
    assert (reply.message.time, reply.message.date_time[-1]) == (read_at, 4)
    assert succeeded(reply.fields) and not home.gsme.snapshot()["awake"]


async def test_nothing_is_mirrored_before_the_gpf_is_in_the_meters_device_log():
    async with gas_home(installed=False) as home:
        assert succeeded(await home.send("GCS33", wake=False))
        assert home.gpf.snapshot()["last_reading"] is None
        assert not succeeded(home.bench.send(home.proxy, "GCS13a").fields)


async def test_the_meter_s_alerts_reach_displays_unless_they_are_silenced_or_of_security(home):
    ihd, heard = home.bench.device(DeviceType.IHD), []
    member = home.han.context(ihd).member
    events = member.endpoint.client(
        "events", commands={"publish_event": lambda event: heard.append(event.fields["event_id"])}
    )
    home.han.start(member.run())
    await member.wait_online()
    home.bench.join(home.proxy, ihd)
    await events.bind(Remote(home.han.address, 2))
    meter, silenced, low_credit = home.context.device, 0x8119, 0x810D
    meter.alert_settings.value.no_han_alert.add(silenced)
    for code in (silenced, 0x8F3F, low_credit):
        meter.report(code)
    await home.advance(HALF_HOUR)
    await until(lambda: heard)
    assert heard == [low_credit]


async def test_only_displays_in_the_device_log_are_served(home):
    ihd = home.bench.device(DeviceType.IHD)
    member = home.han.context(ihd).member
    metering = member.endpoint.client("metering")
    home.han.start(member.run())
    await member.wait_online()
    esi, mirror = Remote(home.han.address, 2), Remote(home.han.address, 3)
    with pytest.raises(StatusError) as refusal:
        await metering.read(esi, ["current_summation_delivered"])
    assert refusal.value.status == Status.NOT_AUTHORISED
    assert home.proxy.security_log.entries()[-1].other == ihd.id

    home.bench.join(home.proxy, ihd)
    values = await metering.read(esi, ["current_summation_delivered", "metering_device_type"])
    assert values == {
        "current_summation_delivered": attribute(
            home.meter, "metering", "current_summation_delivered"
        ),
        "metering_device_type": 0x80,
    }
    with pytest.raises(StatusError):
        await member.endpoint.server("metering").request(mirror, "request_mirror")


async def test_the_meters_events_can_be_read_at_the_proxy(home):
    before = len(home.gpf.meter_logs[7].entries())
    home.gsme.fault("tamper")
    await until(lambda: len(home.gpf.meter_logs[7].entries()) > before)
    await home.settled()
    (log,) = answers(
        home.bench.send(home.proxy, "CS10b", {"event_control_log_id": 7}).fields,
        "publish_event_log",
    )
    assert 0x8F3F in [event["event_id"] for event in log["events"]]


async def test_a_change_of_tenancy_hides_earlier_use_from_displays_alone():
    async with gas_home(days=40) as home:
        await home.advance(14 * HOUR + HALF_HOUR)

        def shown(period, ago):
            return attribute(
                home.mirror, "metering", mirrored.energy_name(period, ago), display=True
            )

        moved_in, month = home.clock.now() + DAY, shown("month", 0)
        assert succeeded(home.bench.send(home.proxy, "GCS09", {"at": moved_in}).fields)
        assert shown("month", 0) == month
        for _ in range(2):
            await home.advance(DAY)
        await home.advance(10 * DAY)
        assert shown("month", 0) == pytest.approx(11 * shown("day", 1), abs=11)
        assert shown("month", 1) == 0xFFFF_FFFF
        assert home.mirror.visible(home.mirror.logs.profile)[0].at == moved_in + HALF_HOUR
        (profile,) = answers(
            home.bench.send(home.proxy, "GCS17").fields, "get_sampled_data_response"
        )
        assert len(profile["samples"]) > 50 * 48


async def test_a_meter_that_was_cut_off_reports_what_it_missed(home):
    link = home.context.member.node.link
    link.powered = False
    home.clock.advance(5 * HOUR)
    await until(lambda: not home.context.member.online)
    link.powered = True
    await home.settled()
    assert_agree(home)


async def test_a_meter_that_was_removed_and_put_back_gets_its_mirror_again(home):
    home.gpf.forget_meter(home.context.id)
    await home.advance(HALF_HOUR)
    assert home.gpf.snapshot()["meter"] == home.context.id
    assert_agree(home)


async def test_a_waiting_top_up_is_collected_before_the_valve_closes():
    nearly_out = PrepaymentSetup(balance_gbp=0.01)
    async with gas_home(payment_mode=PaymentMode.PREPAYMENT, prepayment=nearly_out) as home:
        code = home.bench.pki.utrn(home.context.id, 500, 1)
        await home.post(
            home.bench.command(home.context.device, "CS01b", {"top_up_code": code}, counter=1 << 32)
        )
        while home.meter.state.account.disable_at is None:
            home.clock.advance(30)
            home.meter.refresh()
        await until(lambda: home.response_to(1 << 32))
        await home.advance(HALF_HOUR)
        assert home.mirror.state.supply.state is SupplyState.ENABLED
