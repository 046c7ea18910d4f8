import msgspec
import pytest

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType
from devices.basics.times import DAY, HOUR
from devices.core.gbz import commands
from devices.gbcs.alerts import Alert
from devices.gbcs.gbz.results import answers, attribute_values
from devices.gbcs.outcome import succeeded
from devices.metering.calendars import BillingCalendar
from devices.metering.profile import SMETS2_GSME
from devices.metering.state import Account, PaymentMode, SupplyState
from devices.metering.tariff import Tariff
from devices.metering.tariff_file import TariffSetup
from devices.metering.units import PENNY, POUND
from devices.zcl.model import Status, to_zigbee_time


def flat(pence):
    return Tariff(tou_prices=[pence * PENNY], standing_charge=30 * PENNY)


def statuses(response):
    return [(f["command_id"], f["status"]) for f in answers(response, "default_response")]


def test_a_block_tariff_reads_back_and_prices_by_block(credit):
    setup = msgspec.convert(
        {"blocks": [{"up_to_kwh": 10, "unit_rate_p": 9}, {"unit_rate_p": 5}]}, TariffSetup
    )
    credit.set("GCS01a", commands.set_tariff(setup.build(SMETS2_GSME)))
    values = credit.read("GCS21f")
    assert (
        values["block_1_threshold"],
        values["no_tier_block_1_price"],
        values["no_tier_block_2_price"],
    ) == (10_000, 9000, 5000)
    credit.advance(DAY)
    assert answers(credit.send("GCS21f"), "publish_price")[0]["price"] == 5000
    # 10 kWh at 39.5 MJ/m3 and a factor of 1.02264 is 891.2 litres.
    assert credit.read("GCS13b")["current_no_tier_block_1_summation_delivered"] == 891


def test_a_change_of_price_keeps_the_calendar_and_takes_a_snapshot(credit):
    table = credit.meter.state.tariff.table
    credit.set("GCS01b", commands.set_price(flat(7)))
    assert (credit.meter.state.price, credit.meter.state.tariff.table) == (7 * PENNY, table)
    assert [s["snapshot_cause"] for s in answers(credit.send("GCS15b"), "publish_snapshot")] == [8]


def test_a_tariff_that_the_meter_cannot_hold_changes_nothing(credit):
    before = credit.meter.state.tariff
    response = credit.send("GCS01a", commands.set_tariff(Tariff(tou_prices=[PENNY] * 5)))
    assert not succeeded(response)
    assert credit.meter.state.tariff == before
    assert credit.device.event_log.entries()[-1].code == Alert.COMMAND_FAILED


def test_components_after_a_failure_are_not_attempted(credit):
    response = credit.send("GCS04", commands.manage_debt(Account(payment_debt=POUND)))
    assert statuses(response) == [
        (2, Status.FAILURE),
        (0xFF, Status.FAILURE),
        (0xFF, Status.FAILURE),
    ]


@pytest.mark.parametrize(
    ("use_case", "component"),
    [
        (
            "GCS07",
            {
                "cluster": "prepayment",
                "command": "set_low_credit_warning_level",
                "fields": {"low_credit_warning_level": 1},
            },
        ),
        (
            "GCS46",
            {
                "cluster": "metering",
                "command": "read_attributes",
                "fields": {"attributes": ["current_summation_delivered"]},
            },
        ),
    ],
)
def test_a_command_cannot_ride_in_a_less_protected_use_case(credit, use_case, component):
    assert credit.send(use_case, {"components": [component]}) is None
    assert credit.meter.state.account.low_credit_threshold == 2 * POUND


def test_a_future_dated_price_waits_then_alerts_for_each_dated_part(credit):
    counter, before = credit.bench.next_counter(), credit.meter.state.price
    assert succeeded(
        credit.send(
            "GCS01b", commands.set_price(flat(9), credit.clock.now() + HOUR), counter=counter
        )
    )
    credit.advance(HOUR - 1)
    assert (credit.meter.state.price, credit.alerts()) == (before, [])
    assert not answers(credit.send("GCS15b"), "publish_snapshot")
    credit.advance(1)
    assert credit.meter.state.price == 9 * PENNY
    told = [
        (a.fields["alert_code"], a.fields["originator_counter"], a.fields["command"])
        for a in credit.alerts()
    ]
    assert told == [
        (0x8F66, counter, "publish_tariff_information"),
        (0x8F66, counter, "publish_price_matrix"),
    ]


def test_a_cancelled_price_never_comes(credit):
    before = credit.meter.state.price
    credit.set("GCS01b", commands.set_price(flat(9), credit.clock.now() + HOUR))
    credit.set("GCS01b", commands.set_price(flat(9), commands.CANCEL))
    credit.advance(2 * HOUR)
    assert (credit.meter.state.price, credit.alerts()) == (before, [])


def test_a_faulty_future_dated_command_is_not_kept(credit):
    fields = commands.set_price(Tariff(tou_prices=[PENNY] * 5), credit.clock.now() + HOUR)
    assert not succeeded(credit.send("GCS01b", fields))
    assert credit.device.future.pending() == []


@pytest.mark.parametrize(
    ("disabled", "emergency", "control"),
    [(False, False, 0x0897), (False, True, 0x0097), (True, True, 0x0497)],
)
def test_payment_mode_reads_back(credit, disabled, emergency, control):
    account = Account(
        PaymentMode.PREPAYMENT,
        disablement_threshold=-3 * POUND,
        suspend_debt_disabled=disabled,
        suspend_debt_emergency=emergency,
    )
    credit.set("GCS03", commands.set_payment_mode(account))
    assert credit.read("GCS21j") == {"payment_control_configuration": control}
    assert credit.read("GCS21b")["cut_off_value"] == -300_000
    credit.set("GCS02")
    assert credit.read("GCS21j") == {"payment_control_configuration": 0x0C94}


def test_balances_are_adjusted_and_reset(prepay):
    prepay.set("GCS40a", {"credit_adjustment_value": -150_000})
    assert prepay.read("GCS60")["credit_remaining"] == 850_000
    prepay.set("GCS40b")
    assert prepay.read("GCS60a")["credit_remaining"] == 0


def test_a_credit_adjustment_is_subtracted_from_the_bill(credit):
    credit.set("GCS40d")
    credit.set("GCS40c", {"credit_adjustment_value": -70_000})
    assert credit.read("GCS60")["bill_to_date_delivered"] == 70_000


def test_a_top_up_is_taken_once_and_logged(prepay):
    accepted = prepay.top_up(1250, 1)
    assert accepted == {
        "result_type": 0,
        "top_up_value": 1_250_000,
        "source_of_top_up": 0,
        "credit_remaining": 2_250_000,
    }
    code = prepay.bench.pki.utrn(prepay.device.id, 1250, 1)
    with pytest.raises(HanhubError, match="used before"):
        prepay.gsme.press(f"top-up {code}")
    (log,) = answers(prepay.send("GCS15e"), "publish_top_up_log")
    assert [entry["top_up_code"] for entry in log["top_ups"]] == [code.encode()]
    assert statuses(prepay.send("GCS15e", {"from": prepay.clock.now() + 1})) == [
        (8, Status.NOT_FOUND)
    ]


def test_a_joined_ppmid_tops_up_and_takes_emergency_credit(prepay):
    bench, ppmid = prepay.bench, prepay.bench.device(DeviceType.PPMID)
    bench.join(prepay.device, ppmid)
    heard = []
    ppmid.partner_answered.connect(lambda _message, fields: heard.append(succeeded(fields)))
    prepay.set("GCS40b")
    ppmid.command_partner(prepay.device.id, "PCS02", {})
    ppmid.command_partner(
        prepay.device.id, "PCS01", {"top_up_code": bench.pki.utrn(prepay.device.id, 100, 1)}
    )
    ppmid.command_partner(prepay.device.id, "PCS01", {"top_up_code": "1" * 20})
    bench.carry(ppmid, prepay.device)
    bench.carry(prepay.device, ppmid)
    assert heard == [True, True, False]
    assert prepay.meter.logs.top_ups.latest()[0].origin == "ppmid"
    assert prepay.meter.state.account.balance == POUND


def test_emergency_credit_fails_in_credit_mode(credit):
    assert statuses(credit.send("GCS06")) == [(0, Status.FAILURE)]


def test_the_valve_closes_is_armed_and_opens_only_at_the_meter(credit):
    credit.set("GCS32")
    before = credit.read("GCS13a")["current_summation_delivered"]
    credit.advance(HOUR)
    assert (
        credit.read("GCS33")["supply_status"],
        credit.read("GCS13a")["current_summation_delivered"],
    ) == (0, before)
    credit.set("GCS39")
    assert credit.read("GCS33")["supply_status"] == 1
    credit.gsme.press("enable-supply")
    assert credit.meter.state.supply.state is SupplyState.ENABLED


def test_plain_settings_read_back(credit):
    credit.set("GCS41", {"site_id": "1234567890"})
    credit.set("GCS23", {"calorific_value": 402, "conversion_factor": 101_000})
    credit.set(
        "GCS24a",
        {
            "uncontrolled_flow_threshold": 61_680,
            "supply_tamper_state": 0,
            "supply_depletion_state": 3,
        },
    )
    credit.set(
        "GCS25a",
        commands.set_billing_calendar(BillingCalendar(credit.clock.now() + DAY, "quarterly")),
    )
    credit.set(
        "GCS44", {"proposed_provider_name": "Gas & Co", "proposed_provider_contact_details": "0800"}
    )
    credit.set("GCS36", {"customer_id_number": "4321"})
    assert credit.read("GCS46") == {"site_id": b"1234567890"}
    expected = {
        "calorific_value": 402,
        "conversion_factor": 101_000,
        "uncontrolled_flow_threshold": 61_680,
        "uncontrolled_flow_threshold_divisor": 10_000,
        "flow_stabilization_period": 60,
        "flow_measurement_period": 300,
    }
    assert credit.read("GCS21a").items() >= expected.items()
    assert (
        credit.read("GCS21m").items()
        >= {"supply_tamper_state": 0, "supply_depletion_state": 3}.items()
    )
    (billing,) = answers(credit.send("GCS21k"), "publish_billing_period")
    assert (billing["billing_period_start_time"], billing["billing_period_duration"]) == (
        to_zigbee_time(credit.clock.now() + DAY),
        3,
    )
    state = credit.meter.state
    assert (state.supplier_name, state.supplier_telephone, state.customer_id) == (
        "Gas & Co",
        "0800",
        "4321",
    )


@pytest.mark.parametrize(
    ("use_case", "fields"),
    [
        ("GCS23", {"calorific_value": 0, "conversion_factor": 100_000}),
        ("GCS07", {"message": "x" * 117}),
        ("GCS41", {"site_id": b"\xff"}),
        ("CS11", {"log_id": 4}),
        ("GCS20", {"event_configuration": 0, "selection": {"event_ids": [0x8F3F]}}),
    ],
)
def test_values_that_a_meter_must_not_take_fail(credit, use_case, fields):
    assert not succeeded(credit.send(use_case, fields))


def test_the_privacy_pin_is_disabled_remotely(credit):
    credit.gsme.press("set-pin 1234")
    credit.set("GCS11")
    assert credit.meter.state.pin is None


def test_an_alert_that_is_turned_off_is_not_sent(prepay):
    prepay.set(
        "GCS20", {"event_configuration": 0x13, "selection": {"event_ids": [Alert.LOW_CREDIT]}}
    )
    (report,) = answers(prepay.send("GCS20r"), "report_event_configuration")
    assert {"event_id": Alert.LOW_CREDIT, "event_configuration": 0x13} in report["events"]
    prepay.set("GCS40a", {"credit_adjustment_value": -900_000})
    assert Alert.LOW_CREDIT not in prepay.bench.alert_codes(prepay.device)
    assert Alert.LOW_CREDIT in [entry.code for entry in prepay.device.event_log.entries()]


def test_the_event_log_names_commands_and_clearing_it_is_a_security_event(credit):
    credit.set("GCS07", {"message": "Hello"})
    (log,) = answers(credit.send("CS10a"), "publish_event_log")
    assert (log["events"][-1]["event_id"], log["events"][-1]["event_data"]) == (0x8154, b"\x00\x71")
    credit.set("CS11")
    (security,) = answers(credit.send("CS10b"), "publish_event_log")
    assert security["events"][-1]["event_id"] == Alert.EVENT_LOG_CLEARED
    assert "GCS07" not in [entry.detail for entry in credit.device.event_log.entries()]


def test_each_bill_is_pushed_encrypted(credit):
    credit.set(
        "GCS25a", commands.set_billing_calendar(BillingCalendar(credit.clock.now() + HOUR, "daily"))
    )
    credit.advance(HOUR)
    (alert,) = credit.alerts()
    (component,) = alert.fields["components"]
    register = attribute_values(credit.send("GCS13a"))["current_summation_delivered"]
    assert (alert.use_case.code, component["sensitive"]) == ("GCS53", True)
    assert component["fields"]["snapshot_payload"]["current_summation_delivered"] == register


def test_the_profile_adds_up_to_the_register(credit):
    (profile,) = answers(credit.send("GCS17"), "get_sampled_data_response")
    assert len(profile["samples"]) == 3 * 48
    assert sum(profile["samples"]) == credit.read("GCS13a")["current_summation_delivered"]


def test_a_reading_says_when_the_clock_is_unreliable(credit):
    assert credit.bench.send(credit.device, "GCS13a").message.date_time[-1] == 0
    credit.device.clock.heard(credit.clock.now() + 60)
    assert credit.bench.send(credit.device, "GCS13a").message.date_time[-1] == 2


def test_an_integrity_warning_has_its_own_alert(credit):
    credit.gsme.fault("integrity")
    assert [alert.use_case.code for alert in credit.alerts()] == ["MIIWA-ZigBee"]


def test_an_unknown_button_is_answered_with_all_that_there_are(credit):
    with pytest.raises(HanhubError, match=r"no button 'boost'.*wake, find-han.*test-valve"):
        credit.gsme.press("boost 30")
