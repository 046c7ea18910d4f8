"""Commands built from parameters, against the reference set's bytes."""

from dataclasses import replace

import pytest

from devices.basics.times import ZIGBEE_EPOCH
from devices.gbcs.catalogue import by_code
from devices.gbcs.envelope import parse
from devices.gbcs.errors import CodecError
from devices.gbcs.gbz.results import attribute_values
from devices.gbcs.gbz.rows import ROWS
from devices.gbcs.outcome import succeeded
from devices.gbcs.payload import decode_payload, encode_payload, use_case_of
from tests.support.outside import reference

NEW_YEAR_2015 = 1_420_070_400
EVENT = {"issuer_event_id": 473_385_600}
WITHOUT_PARAMETERS = """GCS13a GCS13b GCS13c GCS14 GCS20r GCS21a GCS21b GCS21d GCS21e GCS21f
    GCS21j GCS21k GCS21m GCS33 GCS38 GCS46 GCS60 GCS60a GCS06 PCS02 CS11"""
PARAMETERS = {code: {} for code in WITHOUT_PARAMETERS.split()} | {
    "GCS07": {"message_id": 473_385_600, "message": "Reset"},
    "GCS09": EVENT | {"at": 0x1FC66E20 + ZIGBEE_EPOCH},
    "GCS11": EVENT,
    "GCS16b": {"from": NEW_YEAR_2015 - 176_400, "to": NEW_YEAR_2015},
    "GCS23": EVENT | {"conversion_factor": 102_264, "calorific_value": 400},
    "GCS24a": EVENT
    | {
        "uncontrolled_flow_threshold": 61_680,
        "supply_tamper_state": 3,
        "supply_depletion_state": 3,
    },
    "GCS31": EVENT,
    "GCS32": EVENT,
    "GCS39": EVENT,
    "GCS40a": EVENT | {"credit_adjustment_value": 23_130},
    "GCS40b": EVENT,
    "GCS41": EVENT | {"site_id": "1234567890"},
    "GCS44": EVENT
    | {"proposed_provider_name": "E-ON", "proposed_provider_contact_details": "0333 202 4650"},
}


def messages(pattern):
    paths = sorted(reference("gbcs/messages").glob(f"*/{pattern}_GBCS.HEX"))
    return [parse(bytes.fromhex(path.read_text())) for path in paths]


@pytest.mark.parametrize("code", PARAMETERS)
def test_parameters_give_the_reference_command(code):
    command = messages(f"{code}_*SUCCESS*_COMMAND")[0]
    assert encode_payload(command, PARAMETERS[code]) == command.payload


def test_every_reference_component_has_its_place_in_its_use_case():
    commands = [m for row in ROWS for m in messages(f"{row.code}_*_COMMAND")]
    assert len(commands) > 100
    for command in commands:
        layout = use_case_of(command).layout
        assert all(map(layout.step_for, decode_payload(command)["components"]))


def test_a_component_of_another_use_case_has_no_place():
    (close_valve,) = decode_payload(messages("GCS32_*_COMMAND")[0])["components"]
    (read_register,) = decode_payload(messages("GCS13a_*_COMMAND")[0])["components"]
    assert by_code("GCS39").layout.step_for(close_valve) is None
    assert by_code("GCS46").layout.step_for(read_register) is None


def test_outcomes_agree_with_the_names_of_the_reference_responses():
    for row in ROWS:
        if not row.sensitive:
            assert all(
                succeeded(decode_payload(m)) for m in messages(f"{row.code}_*SUCCESS*_RESPONSE")
            )
            assert not any(
                succeeded(decode_payload(m)) for m in messages(f"{row.code}_*ERROR*_RESPONSE")
            )


def test_attributes_come_by_name():
    response = decode_payload(messages("GCS33_*SUCCESS_RESPONSE")[0])
    assert attribute_values(response) == {"remaining_battery_life_in_days": 100, "supply_status": 2}


@pytest.mark.parametrize(
    ("parameters", "problem"),
    [
        ({"text": "Hello"}, "a field of this use case .*message"),
        ({}, "message is missing"),
        ({"message": "x" * 300}, "message cannot hold"),
    ],
)
def test_wrong_parameters_are_named(parameters, problem):
    with pytest.raises(CodecError, match=problem):
        encode_payload(messages("GCS07_*_COMMAND")[0], parameters)


def test_a_short_component_is_reported_at_its_offset():
    command = messages("GCS32_*_COMMAND")[0]
    cut = command.payload[:6] + (10).to_bytes(2) + command.payload[8:18]
    with pytest.raises(
        CodecError, match="at byte 15: expected 4 bytes of issuer_event_id, found 3"
    ):
        decode_payload(replace(command, payload=cut))
