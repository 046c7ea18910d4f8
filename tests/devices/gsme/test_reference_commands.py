"""Each successful reference command gets a response of the reference's layout and status."""

from pathlib import Path

import pytest

from devices.basics.times import DAY, HOUR, ZIGBEE_EPOCH
from devices.core.gbz import commands
from devices.gbcs.catalogue import by_code
from devices.gbcs.gbz.results import attribute_values
from devices.gbcs.gbz.rows import ROWS
from devices.gbcs.outcome import succeeded
from devices.gbcs.payload import decode_payload, encode_payload
from devices.metering.setup import DebtSetup, PrepaymentSetup
from devices.metering.state import PaymentMode
from tests.support.bench import reference_message
from tests.support.gas import NEW_YEAR_2015, GasBench, layout_of, reference_response
from tests.support.outside import reference_names

FOR_THE_PROXY = ("GCS09", "GCS61")
# Their top-up codes are for the reference meter's keys, or they come from a PPMID.
TESTED_ELSEWHERE = ("CS01b", "PCS01", "PCS02")
CODES = {row.code for row in ROWS} - {*FOR_THE_PROXY, *TESTED_ELSEWHERE}
EVERY_SUCCESS = reference_names("gbcs/messages/*/*_SUCCESS*_COMMAND_GBCS.HEX")
COMMANDS = [
    name for name in EVERY_SUCCESS if Path(name).name.split("_")[0] in CODES
] or EVERY_SUCCESS


def apply_reference(rig, pattern):
    (name,) = reference_names(f"gbcs/messages/*/{pattern}_COMMAND_GBCS.HEX")
    data = rig.bench.readdress(rig.device, name, rig.bench.next_counter())
    assert succeeded(rig.bench.deliver(rig.device, data).fields)


def meter_with_a_past(code):
    """The reference reads ask for dates around the start of 2015."""
    rig = GasBench(
        start=NEW_YEAR_2015 - 3 * DAY,
        payment_mode=PaymentMode.CREDIT if code in ("GCS40c", "GCS40d") else PaymentMode.PREPAYMENT,
        prepayment=PrepaymentSetup(balance_gbp=1, emergency_threshold_gbp=100),
        debts=DebtSetup(payment_gbp=20, payment_percent=10),
        billing="daily",
    )
    if rig.meter.state.account.prepayment:
        rig.top_up(5000, 1)
    if by_code(code).critical:
        return rig
    apply_reference(rig, "GCS01a_*_IMMEDIATE_TOU_SUCCESS")
    apply_reference(rig, "GCS05_*_IMMEDIATE_SUCCESS")
    rig.advance(2 * DAY + HOUR)
    rig.set("GCS31")
    rig.device.report(0x8F3E)
    rig.advance(3 * DAY)
    return rig


@pytest.mark.parametrize("name", COMMANDS, ids=lambda name: Path(name).stem)
def test_the_response_is_laid_out_as_the_reference_is(name):
    expected = reference_response(name)
    rig = meter_with_a_past(Path(name).name.split("_")[0])
    reply = rig.bench.deliver(
        rig.device, rig.bench.readdress(rig.device, name, rig.bench.next_counter())
    )
    assert layout_of(reply.fields) == layout_of(expected.fields)
    assert bool(reply.message.date_time) == bool(expected.message.date_time)
    assert bool(reply.message.signature) == bool(expected.message.signature)


def test_the_reference_tariff_reads_back(credit):
    apply_reference(credit, "GCS01a_*_IMMEDIATE_TOU_SUCCESS")
    (name,) = reference_names("gbcs/messages/*/GCS01a_*_IMMEDIATE_TOU_SUCCESS_COMMAND_GBCS.HEX")
    sent, response = decode_payload(reference_message(name)), credit.send("GCS21f")
    values = attribute_values(response)
    assert [values[f"tier_{n}_block_1_price"] for n in (1, 2, 3, 4)] == [9600, 10200, 10750, 11000]
    assert values["standing_charge"] == 22465
    assert calendar_in(response) == calendar_in(sent)


def test_the_reference_prepayment_settings_read_back(prepay):
    apply_reference(prepay, "GCS05_*_IMMEDIATE_SUCCESS")
    apply_reference(prepay, "GCS04_*_SUCCESS")
    (name,) = reference_names("gbcs/messages/*/GCS05_*_IMMEDIATE_SUCCESS_COMMAND_GBCS.HEX")
    response = prepay.send("GCS21b")
    assert calendar_in(response) == calendar_in(decode_payload(reference_message(name)))
    # The figures of the DUIS requests that these commands were made from.
    assert (
        attribute_values(response).items()
        >= {
            "overall_debt_cap": 100_000,
            "emergency_credit_limit": 10_000_000,
            "emergency_credit_threshold": 100_000,
            "low_credit_warning_level": 5_000_000,
            "debt_recovery_top_up_percentage_3": 100,
            "debt_recovery_amount_1": 50_000,
            "debt_recovery_frequency_1": 1,
            "debt_recovery_frequency_2": 0,
        }.items()
    )
    debts = prepay.read("GCS14")
    assert [debts[f"debt_amount_{n}"] for n in (1, 2, 3)] == [1_000_000, 500_000, 1_000_000]


@pytest.mark.parametrize(("code", "cubic_metres"), [("GCS24", 61_680), ("GCS24a", 6.168)])
def test_the_reference_flow_rate_reads_back(credit, code, cubic_metres):
    apply_reference(credit, f"{code}_*_SUCCESS")
    values = credit.read("GCS21a")
    rate = values["uncontrolled_flow_threshold"] * values["uncontrolled_flow_threshold_multiplier"]
    assert rate / values["uncontrolled_flow_threshold_divisor"] == cubic_metres


@pytest.mark.parametrize(
    ("pattern", "code", "build"),
    [
        (
            "GCS01a_*_IMMEDIATE_TOU_SUCCESS",
            "GCS01a",
            lambda state: commands.set_tariff(state.tariff),
        ),
        (
            "GCS05_*_IMMEDIATE_SUCCESS",
            "GCS05",
            lambda state: commands.configure_prepayment(state.account),
        ),
        ("GCS04_*_SUCCESS", "GCS04", lambda state: commands.manage_debt(state.account)),
        (
            "GCS03_*_IMMEDIATE_SUCCESS",
            "GCS03",
            lambda state: commands.set_payment_mode(state.account),
        ),
        ("GCS25a_*_SUCCESS", "GCS25a", lambda state: commands.set_billing_calendar(state.billing)),
        ("GCS23_*_SUCCESS", "GCS23", lambda state: commands.set_conversion(state.gas)),
    ],
)
def test_what_a_reference_command_set_builds_that_command_again(prepay, pattern, code, build):
    apply_reference(prepay, pattern)
    (name,) = reference_names(f"gbcs/messages/*/{pattern}_COMMAND_GBCS.HEX")
    original = reference_message(name)
    fields = build(prepay.meter.state) | {"issuer_event_id": NEW_YEAR_2015 - ZIGBEE_EPOCH}
    assert encode_payload(original, fields) == original.payload


def calendar_in(message):
    own = (
        "day_id",
        "schedule_entries",
        "week_id",
        "day_id_ref_monday",
        "day_id_ref_sunday",
        "seasons",
        "special_days",
    )
    parts = [
        {k: v for k, v in each["fields"].items() if k in own} for each in message["components"]
    ]
    return [part for part in parts if part]
