"""Each page against a real daemon with its home installed."""

import re
import subprocess

import aiohttp
import click
import pytest

from gateway.cli.main import hanhub
from tests.support.console import at_console
from tests.support.outside import tool
from tests.support.waiting import until
from tui.actions import ACTIONS


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


async def test_a_meter_shows_what_the_supplier_set_and_cutting_its_supply_asks_first(hub):
    async def supply():
        return (await hub.call("supplier.read", topic="account"))["supply"]

    async with at_console(hub.client, (120, 40)) as user:
        await user.press("7", "enter", "enter")
        await user.type("lots")
        await user.press("enter")
        await user.sees("'lots' is not a number")
        await user.press("ctrl+u")
        await user.type("31.5p")
        await user.sends()
        await user.sees("Done: set the electricity tariff")

        await user.finds("Enable, arm or disable the supply")
        await user.press("down", "d", "enter")
        await user.sees("Cut off the supply")
        await user.press("n")
        assert await supply() == "enabled"
        await user.sends(agreeing=True)

        await user.press("3")
        await user.sees(
            "Supply disabled", "31.5p", "kWh", hub.ids["ihd"], "Signing serial", "Version"
        )
        await hub.call("supplier.supply", state="enable")
        await user.press("r")
        await user.sees("Supply enabled")


async def test_the_emulator_s_load_and_faults_reach_the_display_and_the_logs(hub):
    async with at_console(hub.client) as user:
        await user.press("7", "right", "enter", "down")
        await user.type("-1234")
        await user.sends()
        await hub.shows(lambda figures: figures["electricity"]["power_w"] == -1234)

        await user.finds("Cause a fault")
        await user.press("down", "i")
        await user.sends()
        await user.press("5", "d", "d", "slash")
        await user.type("integrity")
        await user.sees("from ESME", "ntegrity", "Alert")


async def test_traffic_pairs_a_command_with_its_response_and_saves_a_capture(hub, tmp_path):
    async with at_console(hub.client, (120, 40)) as user:
        await user.press("4", "slash")
        await user.type("ecs17b")
        await user.press("enter")
        await hub.call("supplier.read", topic="registers")
        await user.sees("ECS17b command", "answers: ECS17b command", "MAC: valid")
        assert re.search(r"ECS17b response.* \d+ ms", user.screen)
        await user.press("o")
        await user.sees("Paused", "answered by: ECS17b response")
        await user.press("slash", "escape", "space", "v", "v", "slash")
        # Without a filter, later frames soon push these off the screen.
        await user.type("tunnel\r")
        await user.sees("● Live", "frames only", "tunneling")

        await user.press("s")
        await user.sends()
        (capture,) = tmp_path.glob("*.pcap")
        await user.press("s")
        await user.paste(capture.name)
        await user.press("enter")
        await user.sees("give another name")
    assert "ZigBee" in subprocess.check_output([tool("tshark"), "-r", capture], text=True)


async def test_the_network_moves_to_a_scanned_channel_and_changes_its_key(hub):
    before = await hub.call("network.show")
    async with at_console(hub.client) as user:
        await user.press("6", "s")
        await user.sees("11 -", "26 -", "▇", "in use")
        await user.press("home", "enter")
        await user.sends()
        await user.press("r")
        await user.sends()
        await user.sees("Channel 11", f"Key {before['key_sequence'] + 1}")
    assert (await hub.call("supplier.read", topic="account"))["supply"]


async def test_hand_over_pairs_a_browser_and_saves_a_report_without_secrets(hub, tmp_path):
    async with at_console(hub.client) as user:
        await user.press("8", "p")
        await user.sees("█▀▀▀▀▀█", hub.url)
        code = "".join(re.search(r"(\d{4}) (\d{4}) for \d:", user.screen).groups())
        async with aiohttp.ClientSession(headers={"Origin": hub.url.rstrip("/")}) as browser:
            assert (await browser.post(f"{hub.url}api/v1/pair", json={"code": code})).ok
        await user.sees("The browser is paired")
        await user.press("x")
        await user.sends(agreeing=True)
        assert await hub.call("display.list") == []
        await user.press("s")
        await user.sends()
    report = next(tmp_path.glob("commissioning-*.md")).read_text()
    assert all(device in report for device in hub.ids.values())
    for unit in await hub.call("sim.list"):
        assert unit["install_code"].replace(" ", "")[:16] not in report.replace(" ", "")


async def test_help_and_every_form_fit_a_small_terminal(hub):
    async with at_console(hub.client) as user:
        await user.press("4", "question_mark")
        await user.sees("Save the latest frames as pcap", "Find any action")
        await user.press("escape", "1")
        for name, action in ACTIONS.items():
            user.app.action_do(name)
            await user.sees(action.title, f"hanhub {action.command}", "Esc cancels")
            user.app.pop_screen()
            await until(lambda: len(user.app.screen_stack) == 1)


@pytest.mark.parametrize("action", ACTIONS.values(), ids=ACTIONS)
def test_every_action_names_a_command_that_exists(action):
    command, context, words = hanhub, click.Context(hanhub), action.command.split()
    while isinstance(command, click.Group):
        command = command.get_command(context, words.pop(0).partition("|")[0])
    flags = {flag for parameter in command.params for flag in parameter.opts}
    assert set(re.findall(r"--[a-z-]+", action.command)) <= flags
