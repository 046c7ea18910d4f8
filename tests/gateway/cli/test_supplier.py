"""The commands against one running demo. Each test leaves the supply on."""

import json
import re
from pathlib import Path

import click
import pytest
import pytest_asyncio
from click.testing import CliRunner

from devices.basics.errors import HanhubError
from gateway.cli import supplier as commands
from gateway.cli.main import hanhub
from gateway.cli.supplier.options import AMOUNT
from tests.support.hub import running_demo
from tests.support.waiting import until

in_demo = pytest.mark.asyncio(loop_scope="module")
DOCS = Path(__file__).parents[3] / "docs"


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def hub(tmp_path_factory):
    async with running_demo(tmp_path_factory.mktemp("supplier")) as hub:

        def run(*args):
            words = ["supplier", *map(str, args), "--state", str(hub.state)]
            return CliRunner().invoke(hanhub, words, standalone_mode=False, catch_exceptions=False)

        hub.text = lambda *args: run(*args).stdout
        hub.supplier = lambda *args: json.loads(run(*args, "--json").stdout)
        await hub.call("sim.power", watts=0)
        yield hub


@in_demo
async def test_a_flat_rate_reaches_the_display_and_keeps_the_standing_charge(hub):
    before = hub.supplier("read", "tariff")["standing_charge_p"]
    assert hub.supplier("tariff", "--unit-rate", -2.5)["sent"] == ["ECS24", "ECS01a"]
    await hub.shows(lambda shown: shown["electricity"]["price_p"] == -2.5)
    assert re.search(
        rf"Standing charge +{before}p\nRate 1 price +-2.5p", hub.text("read", "tariff")
    )


@in_demo
async def test_the_words_that_a_script_would_guess_are_taken(hub):
    hub.supplier("tariff", "--unit-rate", "30p")
    hub.supplier("tariff", "31.5")
    assert "GCS01a" in hub.text("use-cases", "gas", "tariff")
    hub.supplier("supply", "OFF")
    await hub.shows(lambda shown: shown["electricity"]["supply"] == "disabled")
    hub.supplier("supply", "on")
    await hub.shows(lambda shown: shown["electricity"]["supply"] == "enabled")
    assert hub.supplier("read", "tariff")["rate_1_price_p"] == 31.5
    words = ["sim", "power", "0", "--json", "--state", str(hub.state)]
    assert json.loads(CliRunner().invoke(hanhub, words).stdout) == {"power_w": 0}


@in_demo
async def test_showing_a_device_does_not_list_its_own_reads_as_queued(hub):
    meter = hub.supplier("read", "account")["device"]
    # The read above may still await its acknowledgement.
    queued = (await hub.call("device.show", id=meter))["queued"]
    assert not {"ECS52", "CS07"} & {command["use_case"] for command in queued}


@in_demo
async def test_an_adjustment_moves_each_fuel_s_balance_the_same_way(hub):
    for fuel in ("electricity", "gas"):

        def balance(fuel=fuel):
            return hub.supplier("read", "account", "--fuel", fuel)["balance_p"]

        before = balance()
        hub.supplier("adjust", "5", "--fuel", fuel)
        await hub.call("sim.wake", id=None)
        await until(lambda before=before: abs(balance() - before) > 400)
        assert balance() > before


@in_demo
async def test_the_tariff_files_in_the_guide_are_taken(hub, tmp_path):
    path, prices = tmp_path / "tariff.toml", []
    guide = (DOCS / "configuration.md").read_text().split("## Tariff files")[1].split("\n## ")[0]
    for text in re.findall(r"```toml\n(.*?)```", guide, re.S):
        path.write_text(text)
        hub.supplier("tariff", path)
        prices.append([v for k, v in hub.supplier("read", "tariff").items() if "price" in k])
    assert prices == [[29.8, 12.9], [28, 22, 41.5]]


@in_demo
async def test_prepayment_from_opening_credit_to_debts(hub):
    with pytest.raises(HanhubError, match="Prepayment Mode"):
        hub.supplier("top-up", 10)
    hub.supplier("mode", "prepayment", "--credit", "150p")
    hub.supplier("prepayment", "--emergency-credit", 15)
    hub.supplier("debt", "payment", 80, "--percent", 25)
    hub.supplier("debt", "time-2", 30, "--rate", "50p")
    hub.supplier("debt", "time-2", -10)
    hub.supplier("top-up", "£10")
    code = hub.supplier("top-up", 4, "--code-only")["utrn"]
    await hub.call("sim.press", id=hub.ids["esme"], button=f"top-up {code}")
    hub.supplier("adjust", -11)
    hub.supplier("emergency-credit")
    account = hub.supplier("read", "account")
    # 150 + 3/4 x (1000 + 400) - 1100
    assert (account["supply"], account["balance_p"]) == ("enabled", 100)
    assert (account["payment_debt_p"], account["time_debt_2_p"]) == (7650, 2000)
    assert account["emergency_credit_p"] == 1500
    assert [row["amount_p"] for row in hub.supplier("read", "top-ups")["rows"]] == [1000, 400]
    hub.supplier("mode", "credit")


@in_demo
async def test_cutting_the_supply_asks_first_and_shows_on_the_display(hub, monkeypatch):
    def decline(question, yes):
        if not yes:
            raise click.Abort

    for module in (commands.load, commands.any_use_case):
        monkeypatch.setattr(module, "confirm", decline)
    for cut in (("supply", "disable"), ("send", "ecs43")):
        with pytest.raises(click.Abort):
            hub.supplier(*cut)
    assert hub.supplier("read", "account")["supply"] == "enabled"
    hub.supplier("supply", "disable", "--yes")
    await hub.shows(lambda shown: shown["electricity"]["supply"] == "disabled")
    hub.supplier("supply", "enable")


@in_demo
async def test_gas_commands_wait_for_the_meter_and_reads_do_not(hub):
    gas = ("--fuel", "gas")

    async def asleep():
        return not (await hub.call("sim.show", id=hub.ids["gsme"]))["awake"]

    await until(asleep)
    assert "asleep" in hub.text("tariff", "--unit-rate", 7, *gas)
    assert hub.supplier("read", "tariff", *gas)["rate_1_price_p"] != 7
    await hub.call("sim.wake")
    await until(lambda: hub.supplier("read", "tariff", *gas)["rate_1_price_p"] == 7)
    summary = hub.supplier("read", *gas)
    assert summary["reading_m3"] == summary["rate_1_m3"] > 0
    with pytest.raises(HanhubError, match="arm it"):
        hub.supplier("supply", "enable", *gas)


@in_demo
async def test_switches_settings_and_logs(hub):
    hub.supplier("switch-times", 1, "")
    levels = []
    for state in ("on", "calendar"):
        hub.supplier("switch", 1, state)
        levels.append(hub.supplier("read", "switches")["rows"][0]["level"])
    assert levels == [100, 0]
    hub.supplier("configure", "--name", "Tidal", "--mpxn", "1234567890123")
    hub.supplier("message", "Hello", "there")
    screen = await hub.call("sim.show", id=hub.ids["esme"])
    assert (screen["mpxn"], screen["message"]) == ("1234567890123", "Hello there")
    hub.supplier("load-limit", 5000, "--period", 30)
    limit = hub.supplier("send", "ECS27")["response"]
    assert (limit["load_limit_threshold"], limit["load_limit_period"]) == (5000, 30)
    assert len(hub.supplier("read", "profile", "--from", "-2h")["rows"]) in (4, 5)
    for rest in (("billing", "weekly"), ("clock",), ("clear-pin",), ("tenancy", "--at", "-1d")):
        assert hub.text(*rest).startswith("Done")


@in_demo
@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (("message", "x" * 117), "shorten"),
        (("top-up", "0.001"), "whole number of pence"),
        (("tariff", "--unit-rate", 5, "--at", "soon"), "not a time"),
        (("tariff", "nowhere.toml"), "check the path"),
        (("debt", "payment", 5, "--rate", 1), "a share"),
        (("configure", "--calorific-value", 40), "check --fuel"),
        (("read", "profile", "--from", "+1d"), "swap"),
        (("top-up", 99_999), "^amount_gbp is not valid: give at most 20000$"),
        (("debt", "payment", "--percent", -1), "^payment_percent is not valid: give at least 0$"),
        (("configure", "--mpxn", "abc"), "^mpxn is not valid: give up to 13 digits$"),
        (("send", "ECS34", "{oops"), "not JSON"),
    ],
)
async def test_mistakes_are_explained(hub, words, complaint):
    with pytest.raises(HanhubError, match=complaint):
        hub.supplier(*words)


def test_money_is_read_as_people_write_it():
    texts = ("10", "£7.50", "50p", "-.5", "1,000")
    assert [AMOUNT.convert(text, None, None) for text in texts] == [10, 7.5, 0.5, -0.5, 1000]
    for wrong in ("7,50", "ten", "1e9", "nan"):
        with pytest.raises(click.BadParameter):
            AMOUNT.convert(wrong, None, None)


def test_the_guide_has_every_command():
    guide = (DOCS / "bench.md").read_text()
    assert [name for name in commands.supplier.commands if f"`{name}" not in guide] == []
