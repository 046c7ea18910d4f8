import json

import pytest
from click.testing import CliRunner

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType
from devices.gbcs.catalogue import by_code
from devices.gbcs.envelope import Kind, Message, build, parse
from devices.gbcs.payload import decode_payload, encode_payload
from gateway.cli.transform import transform
from tests.support.bench import Bench
from tests.support.duis_requests import METER, SUPPLIER, request_xml, xml

OTHER = "11-22-33-44-55-66-77-99"


def run(data, *flags):
    result = CliRunner().invoke(transform, ["-", *map(str, flags)], data, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def fields(data, *flags):
    return decode_payload(parse(bytes.fromhex(run(data, *flags))))


def test_it_prints_one_line_of_unsigned_signing_layer():
    output = run(request_xml("7.2"), "--use-case", "ECS43")
    message = parse(bytes.fromhex(output))
    assert output == f"{build(message).hex().upper()}\n"
    assert (message.originator, message.target, message.counter) == (SUPPLIER, METER, 7)
    assert (message.message_code, message.signature, message.mac) == (0x50, b"", None)


def test_a_twin_meter_collects_for_both_elements():
    collected = fields(request_xml("1.6", "<Credit/>"), "--variant", "twin")["collection"]
    assert collected[-1]["charge"] == "secondary_energy"


def test_a_time_with_no_zone_is_utc():
    def command(at):
        return run(request_xml("9.1"), "--type", "gsme", "--at", at)

    assert command("2030-07-15T09:00") == command("2030-07-15T09:00Z")
    assert command("2030-07-15T09:00") != command("2030-07-15T09:00+01:00")


def test_options_give_what_the_dcc_would_choose():
    flags = ("--type", "gsme", "--cin", "0042", "--counter", 99, "--at", "2000-01-01T00:01Z")
    result = json.loads(run(request_xml("9.1"), *flags, "--json"))
    assert (result["use_case"], result["counter"]) == ("GCS36", 99)
    (part,) = decode_payload(parse(bytes.fromhex(result["hex"])))["components"]
    assert (part["fields"]["customer_id_number"], part["fields"]["issuer_event_id"]) == (
        b"0042",
        60,
    )


def test_a_method_c_join_takes_its_certificate_from_a_key_folder():
    bench = Bench()
    display = bench.provision(DeviceType.PPMID).id
    request = request_xml("8.7.1", xml(OtherDeviceID=display))
    joined = fields(request, "--type", "gsme", "--keys", bench.pki.keys.path)
    assert joined["certificate"] == bench.pki.device_certificate(display, "ka")


def test_a_restore_takes_its_entries_from_the_backup_alert(tmp_path):
    entries = [{"device": OTHER, "device_type": "ppmid"}]
    header = Message(Kind.ALERT, 1, OTHER, SUPPLIER, by_code("GCS62").message_code)
    alert = {"alert_code": 0x8071, "time": 1_500_000_000, "entries": entries}
    backup = tmp_path / "backup.hex"
    backup.write_text(build(header.with_payload(encode_payload(header, alert))).hex())
    request = request_xml("8.12.2", xml(OldGPFID=OTHER))
    assert fields(request, "--backup", backup) == {"entries": entries}


@pytest.mark.parametrize(
    ("number", "content", "flags", "mend"),
    [
        ("7.2", "", [], "ECS43 or GCS32: choose with --use-case"),
        ("8.7.1", xml(OtherDeviceID=OTHER), ["--type", "esme"], "--other-type"),
        ("8.7.1", xml(OtherDeviceID=OTHER), ["--type", "gsme"], "--keys"),
        ("8.12.1", xml(OldCHFID=OTHER), [], "--backup"),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(number, content, flags, mend):
    with pytest.raises(HanhubError, match=mend):
        run(request_xml(number, content), *flags)
