import inspect
import subprocess
import sys
from collections import Counter

import pytest

import hanhub
from tests.support.reference_set import reference_messages, write_reference_keys

SUPPLIER, METER = "90-B3-D5-1F-30-01-00-00", "00-DB-12-34-56-78-90-A0"
READ = {"use_case": "ECS22b", "originator": SUPPLIER, "target": METER, "counter": 1, "keys": None}


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    return write_reference_keys(tmp_path_factory.mktemp("keys"))


def is_plain(value):
    if type(value) is dict:
        return all(map(is_plain, [*value, *value.values()]))
    if type(value) is list:
        return all(map(is_plain, value))
    return type(value) in (int, bool, str, bytes, type(None))


def test_what_is_decoded_builds_the_reference_message_again(keys):
    """Devices' private keys are not published, so what they signed is built unprotected."""
    names, outcomes = inspect.signature(hanhub.build).parameters, Counter()
    for name, message in reference_messages().items():
        fields = hanhub.decode(message, keys=keys)
        assert is_plain(fields), name
        given = {key: value for key, value in fields.items() if key in names}
        from_party = fields["kind"] == "command" and fields["signature"] == "valid"
        if fields["mac"] == "valid" or from_party:
            built = hanhub.build(**given, keys=keys)
            assert hanhub.decode(built, keys=keys) == fields, name
            # A signature is random, and a header's time drops its day of the week.
            assert built == message or from_party or "time" in fields, name
            outcomes[built == message] += 1
        elif fields["encrypted"] == "absent":
            assert hanhub.decode(hanhub.build(**given, keys=None))["payload"] == fields["payload"]
    assert outcomes[True] > 400 and outcomes[False] > 100


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"use_case": "ECS99"}, "not a GBCS use case"),
        ({"use_case": 17}, "use_case must be str"),
        ({"use_case": "CS02b"}, "several forms"),
        ({"kind": "alert"}, "has no 'alert'"),
        ({"target": "A0"}, "not a device id"),
        ({"target": None}, "target must be str"),
        ({"counter": -1}, "from 0 to"),
        ({"counter": "1"}, "counter must be int"),
        ({"time": "2027-01-31T09:00"}, "with a zone"),
        ({"payload": {"form": "2027-01-31T09:00Z"}}, "'form'"),
        ({"use_case": "GCS17", "payload": {"form": "2027-01-31T09:00Z"}}, "'form'"),
        ({"payload": {"from": "yesterday"}}, "expected"),
        ({"payload": []}, "payload must be dict"),
        ({"supplementary_counter": 1}, "give supplementary_party"),
        ({"keys": "no such folder"}, "not a folder"),
        ({"keys": b"a key"}, "path of a key folder"),
    ],
)
def test_a_mistake_in_building_is_named(change, complaint):
    with pytest.raises(hanhub.Error, match=complaint):
        hanhub.build(**READ | change)


def test_a_missing_key_is_an_error_and_not_an_unprotected_message(keys):
    with pytest.raises(hanhub.Error, match="needs key-agreement keys"):
        hanhub.build(**READ | {"keys": keys, "target": "00-00-00-00-00-00-00-01"})


def test_text_that_looks_like_bytes_stays_text():
    built = hanhub.build(**READ | {"use_case": "ECS10", "payload": {"message": "hex:41"}})
    assert hanhub.decode(built)["payload"]["message"] == "hex:41"


def test_a_broken_envelope_or_payload_is_an_error():
    sound = hanhub.build(**READ)
    for broken in (b"", sound[:-9], sound.replace(b"\xd9\x20", b"\xd8\x20"), sound.hex(), 7):
        with pytest.raises(hanhub.Error):
            hanhub.decode(broken)


def test_the_plugin_imports_nothing_else_of_the_product():
    code = "import sys, hanhub._plugin; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"devices", "gateway", "cryptography"} & set(loaded)


def test_a_receive_buffer_decodes_and_hex_text_gets_its_mend():
    message = hanhub.build(**READ)
    assert hanhub.decode(bytearray(message)) == hanhub.decode(memoryview(message))
    with pytest.raises(hanhub.Error, match="fromhex"):
        hanhub.decode(message.hex())
