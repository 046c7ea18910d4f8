import base64
import json
import subprocess
import sys
import textwrap

import pytest
from click.testing import CliRunner

from devices.basics.errors import HanhubError
from devices.gbcs.blocks import BlockTransfer
from devices.gbcs.catalogue import by_code
from devices.gbcs.envelope import Kind, Message, build
from devices.gbcs.gfi import format_line
from devices.gbcs.payload import encode_payload
from gateway.cli.decode import decode
from tests.support.outside import reference
from tests.support.reference_set import reference_messages, write_reference_keys

READING = "ECS17b_4.1.1_TWIN_SUCCESS_RESPONSE_GBCS.HEX"


def message(text):
    header = Message(
        Kind.COMMAND,
        1,
        "90-B3-D5-1F-30-01-00-00",
        "00-DB-12-34-56-78-90-A0",
        by_code("ECS10").message_code,
    )
    return build(header.with_payload(encode_payload(header, {"message": text})))


HELLO = message("hello")
HEX, BASE64 = HELLO.hex(), base64.b64encode(HELLO).decode()


@pytest.fixture
def run(tmp_path):
    def invoke(content, *options):
        path = tmp_path / "message"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return CliRunner().invoke(decode, [str(path), *map(str, options)])

    return invoke


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    return write_reference_keys(tmp_path_factory.mktemp("keys"))


def reports(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


FORMS = {
    "binary": HELLO,
    "hex": HEX,
    "spaced": f"\n {HELLO.hex(' ').upper()} \r\n\r\n",
    "colons": HELLO.hex(":"),
    "array": ", ".join(f"0x{byte:02x}" for byte in HELLO),
    "wrapped": "\r\n".join(textwrap.wrap(HEX, 15)),
    "comment": f"# from the lab\n{HEX}",
    "utf-16": HEX.encode("utf-16"),
    "mark": HEX.encode("utf-8-sig"),
    "base64": BASE64,
    "wrapped base64": "\n".join(textwrap.wrap(BASE64.rstrip("="), 20)),
    "gfi": format_line(HELLO),
    "duis": f"<sr:Response><sr:GBCSPayload>\n{BASE64}&#13;\n</sr:GBCSPayload></sr:Response>",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_input(run, form):
    result = run(FORMS[form], "--json", "--reencode")
    [report] = reports(result)
    assert (report["payload"], report["reencoded"]) == ({"message": "hello"}, HEX.upper())
    assert result.exit_code == 0


def test_a_broken_message_is_placed_and_the_rest_are_decoded(run):
    lines = [HEX, HEX[:-20], BASE64, "not a message", HEX[:6] + "zz", format_line(HELLO).decode()]
    result = run("\n".join(lines), "--json")
    found = [(r["line"], r.get("use_case"), r.get("offset")) for r in reports(result)]
    assert found == [
        (1, "ECS10", None),
        (2, None, 34),
        (3, "ECS10", None),
        (4, None, 0),
        (5, None, 3),
        (6, "ECS10", None),
    ]
    assert "3 of 6" in str(result.exception) and "expected the payload" in str(result.exception)


def test_a_broken_payload_still_shows_its_header(run):
    [report] = reports(run(HELLO.replace(b"\x09\x05hello", b"\x08\x05hello"), "--json"))
    assert (report["use_case"], report["payload"]) == ("ECS10", None)
    assert report["offset"] == HELLO.index(b"\x09\x05hello")


def test_blocks_are_joined_in_any_order_and_a_gap_is_reported(run):
    blocks = [block.hex() for block in BlockTransfer().send(message("x" * 3000))]
    [report] = reports(run("\n".join(reversed(blocks)), "--json"))
    assert (report["blocks"], report["payload"]) == (3, {"message": "x" * 3000})
    assert "block 2 of the ECS10 command" in str(run("\n".join(blocks[::2])).exception)


def test_a_devices_text_cannot_drive_the_terminal(run):
    assert "message: \\x1b[2J\\nhi" in run(message("\x1b[2J\nhi")).stdout


@pytest.mark.parametrize(
    "content, cause", [("", "empty"), ("<a/>", "no GBCSPayload"), (b"\x89PNG\0", "hex or base64")]
)
def test_a_file_with_no_message(run, content, cause):
    error = run(content).exception
    assert isinstance(error, HanhubError) and cause in str(error)


def test_keys_verify_and_decrypt(run, keys):
    data = reference_messages()[READING]
    [report] = reports(run(data, "--json", "--keys", keys))
    assert (report["mac"], report["signature"], report["encrypted"]) == (
        "valid",
        "absent",
        "decrypted",
    )
    assert (report["message_code"], report["kind"], report["counter"]) == ("0027", "response", 1200)
    assert report["units"]["active_import"] == "Wh"
    tree = run(data, "--keys", keys).stdout
    assert "active import: 10 Wh" in tree and "time: 2015-01-01T00:00:00Z" in tree

    damaged = data[:-20] + bytes([data[-20] ^ 1]) + data[-19:]
    [report] = reports(run(damaged, "--json", "--keys", keys))
    assert (report["mac"], report["encrypted"]) == ("invalid", "invalid")


def test_the_broker_can_be_named(run, keys):
    command = reference_messages()[READING.replace("RESPONSE", "COMMAND")]
    [report] = reports(run(command, "--json", "--keys", keys, "--acb", "90b3d51f30010000"))
    assert report["mac"] == "invalid"


def test_key_files_as_windows_saves_them(run, keys, tmp_path):
    folder = tmp_path / "keys"
    folder.mkdir()
    for path in keys.iterdir():
        text = "Bag Attributes\n" + path.read_text()
        (folder / path.name.upper()).write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert (
        reports(run(reference_messages()[READING], "--json", "--keys", folder))[0]["mac"] == "valid"
    )


def test_a_folder_with_no_keys_is_a_mistake(run, tmp_path):
    assert "holds no keys" in str(run(HEX, "--keys", tmp_path).exception)


def test_a_real_duis_response(run):
    [report] = reports(run(reference("duis/responses/readfw-response.xml").read_bytes(), "--json"))
    assert report["payload"]["firmware_version"] == "0C230000"
    assert report["supplementary_party"] == "90-B3-D5-1F-30-01-00-00"


def test_standard_input_without_loading_the_radio():
    program = (
        "import atexit, sys; from gateway.cli.main import main;"
        "heavy = {'zigpy', 'bellows', 'aiohttp'};"
        "atexit.register(lambda: print(*heavy & set(sys.modules), end=''));"
        "main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, "decode", "-", "--json"],
        input=f"{HEX}\r\n\nDF\n{BASE64}\n",
        capture_output=True,
        text=True,
    )
    assert [r.get("use_case") for r in reports(done)] == ["ECS10", None, "ECS10"]
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "line 3" in done.stderr


def test_standard_input_is_answered_while_it_is_still_open():
    command = [sys.executable, "-c", "from gateway.cli.main import main; main()", "decode"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--json", "-"], **pipes) as process:
        for number, typed in ((1, f"{HEX}\n\n{HEX[:9]}"), (3, f"{HEX[9:]}\r\n")):
            print(typed, end="", file=process.stdin, flush=True)
            report = json.loads(process.stdout.readline())
            assert (report["line"], report["use_case"]) == (number, "ECS10")
    assert process.returncode == 0


def test_a_folder_stands_for_the_files_under_it(tmp_path):
    (tmp_path / "inner").mkdir()
    empty = CliRunner().invoke(decode, [str(tmp_path)])
    assert "the folder has no files" in str(empty.exception)
    for name in ("b", "inner/c", "a", ".hidden"):
        (tmp_path / name).write_text(HEX)
    found = reports(CliRunner().invoke(decode, [str(tmp_path), "--json"]))
    assert [each["file"] for each in found] == [str(tmp_path / n) for n in ("a", "b", "inner/c")]
