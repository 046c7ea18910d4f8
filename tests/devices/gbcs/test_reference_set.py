"""Every message of the DCC's reference set, whichever kind of payload it has."""

import json
import re
import subprocess

import pytest

from devices.gbcs.alerts import alert_name, known_codes
from devices.gbcs.catalogue import by_code, by_message_code, use_cases
from devices.gbcs.dlms.shapes import holds_raw
from devices.gbcs.envelope import Kind
from devices.gbcs.explain import explain
from devices.gbcs.keys import KeyFolder
from devices.gbcs.outcome import succeeded
from devices.gbcs.report import as_json
from devices.gbcs.tree import as_tree, tree_lines
from tests.support.outside import reference, tool
from tests.support.reference_set import reference_messages, write_reference_keys

UNNAMED = {"requests", "responses", "other_data", "encrypted", "irregular"}


@pytest.fixture(scope="module")
def explained(tmp_path_factory):
    keys = KeyFolder(write_reference_keys(tmp_path_factory.mktemp("keys")))
    return {name: explain(data, keys) for name, data in reference_messages().items()}


@pytest.fixture(scope="module")
def wireshark():
    """Its tables of GBCS values, by field."""
    values = subprocess.run([tool("tshark"), "-G", "values"], capture_output=True, text=True).stdout
    tables = {}
    for field, number, name in re.findall(r"^V\tgbcs_gbz\.(\w+)\t(\d+)\t(.*)", values, re.M):
        tables.setdefault(field, {})[int(number)] = name
    return tables


def test_every_byte_has_a_name(explained):
    assert len(explained) > 1000
    unnamed = [
        name
        for name, each in explained.items()
        if each.error or each.fields.keys() & UNNAMED or holds_raw(each.fields)
    ]
    assert unnamed == []


def test_every_message_is_built_again_byte_for_byte(explained):
    originals = reference_messages()
    assert [name for name, each in explained.items() if each.reencode() != originals[name]] == []


def test_every_protection_is_verified(explained):
    for name, each in explained.items():
        # The keys between the PPMID and the gas meter are not published.
        mac = "no-key" if name.startswith("PCS") else "valid"
        assert each.mac == (mac if each.message.mac else "absent"), name
        assert each.signature == ("valid" if each.message.signature else "absent"), name
        assert each.encrypted in ("decrypted", "absent"), name
    assert sum(each.encrypted == "decrypted" for each in explained.values()) > 30


def test_with_no_keys_sensitive_fields_stay_sealed_and_are_built_again(explained):
    for name, data in reference_messages().items():
        if explained[name].encrypted == "decrypted":
            blind = explain(data)
            assert (blind.encrypted, blind.reencode()) == ("no-key", data), name


def test_the_catalogue_agrees_on_protection_and_outcome(explained):
    for name, each in explained.items():
        message, use_case = each.message, each.use_case
        if message.kind is Kind.RESPONSE and "FUTURE_DATED" not in name:
            assert succeeded(each.fields) == ("ERROR" not in name), name
        if message.payload[0] in (0xDA, 0x0F):
            assert bool(message.signature) == use_case.critical, name
            assert bool(message.date_time) == use_case.timestamped, name


def test_every_message_can_be_shown(explained):
    for name, each in explained.items():
        assert json.loads(json.dumps(as_json(each)))["use_case"] == each.use_case.code, name
        assert all(line.isprintable() for line in tree_lines(as_tree(each))), name


def test_the_catalogue_has_each_of_the_dccs_use_cases():
    for row in json.loads(reference("gbcs/use-cases.json").read_text()):
        code, kind = row["Use Case Title"].split()[0], row["Message Type"]
        # Plain Zigbee commands and firmware images are not GBCS messages.
        if kind != "ZSE specified" and not code.startswith("CS05"):
            assert by_code(code).critical == kind.endswith(".C") or not kind.startswith("SME"), code


def test_message_codes_are_unique_and_agree_with_wireshark(wireshark):
    assert len({row.message_code for row in use_cases()}) == len(use_cases())
    for number, title in wireshark["message_code"].items():
        code = re.match(r"[A-Z]+\d\d\w*", title)
        if not title.startswith(("PECS", "HECS")):
            found = by_message_code(number)
            assert found and (not code or found.code.lower() == code[0].lower()), title


def test_every_alert_that_wireshark_knows_has_a_name(wireshark):
    assert wireshark["alert_code"].keys() <= set(known_codes())
    for number, title in wireshark["alert_code"].items():
        if phase := re.search(r"Phase (\d)", title):
            assert f"phase {phase[1]}" in alert_name(number).lower(), title
