import select
import socket
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import pytest

import hanhub
from tests.manual.pages import ROOT, blocks

PAGE = ROOT / "docs/api.md"
MISTAKES = """
@pytest.mark.hanhub(home="no-such-home")
def test_with_a_home_that_is_missing(hanhub_home): ...

@pytest.mark.hanhub("solar")
def test_with_a_marker_that_is_wrong(hanhub_home): ...
"""


def test_the_examples_pass_in_a_project_with_a_devices_folder_of_its_own(tmp_path):
    examples = [b.text for b in blocks(PAGE) if b.language == "python" and not b.file_name]
    (tmp_path / "test_examples.py").write_text("\n".join([*examples, MISTAKES]))
    (tmp_path / "devices").mkdir()
    (tmp_path / "devices" / "__init__.py").touch()
    pytest_command = Path(sys.executable).with_name("pytest")
    command = [pytest_command, "-q", "--strict-markers", f"--basetemp={tmp_path / 'scratch'}"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "2 passed, 2 errors" in said, said
    assert "there is no home file no-such-home" in said
    assert "write the marker like" in said


@pytest.fixture
def users_broker(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        monkeypatch.setenv("HANHUB_MQTT", f"mqtt://127.0.0.1:{listener.getsockname()[1]}")
        yield listener


def test_a_home_answers_long_reads_wakes_its_gas_meter_and_explains_silence(
    users_broker, hanhub_home, tmp_path
):
    home, ids = hanhub_home, hanhub_home.ids

    def command(use_case, device, **more):
        ends = {
            "originator": ids["supplier"],
            "target": ids[device],
            "counter": home.next_counter(),
        }
        return hanhub.build(use_case=use_case, **ends, **{"keys": home.keys} | more)

    since = (datetime.fromisoformat(home.time) - timedelta(days=7, seconds=-1)).isoformat()
    profile = home.send(command("ECS22b", "esme", payload={"from": since}))
    assert len(hanhub.decode(profile, keys=home.keys)["payload"]["import_profile"]) == 7 * 48
    home.advance(minutes=1)
    assert hanhub.decode(home.send(command("GCS33", "gsme")), keys=home.keys)["mac"] == "valid"
    with pytest.raises(hanhub.Error, match="did not answer within 1 s"):
        home.send(command("ECS17b", "esme", keys=None), timeout=1)
    with pytest.raises(hanhub.Error, match="only a command"):
        home.send(profile)
    with pytest.raises(hanhub.Error, match="only forward"):
        home.advance(hours=-1)
    with pytest.raises(hanhub.Error, match="did not meet the condition"):
        home.display(until=lambda shown: False, timeout=0)
    with pytest.raises(hanhub.Error, match="not a device id"):
        home.run("sim", "off", "A0")
    (tmp_path / "two.hex").write_text(f"{profile.hex()}\n" * 2)
    decoded = home.run("decode", tmp_path / "two.hex", "--json")
    assert [message["use_case"] for message in decoded] == ["ECS22b", "ECS22b"]
    assert not select.select([users_broker], [], [], 0)[0], "the home reached the user's broker"


def test_a_home_comes_only_from_the_fixture():
    with pytest.raises(hanhub.Error, match="hanhub_home"):
        hanhub.Home()
