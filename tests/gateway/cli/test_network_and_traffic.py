"""Both commands, through the control socket, against a trust centre on the emulated air."""

import asyncio
import contextlib
import json
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from gateway.cli.main import hanhub
from gateway.control.api import Api
from gateway.control.methods.network import NetworkMethods
from gateway.control.methods.traffic import TrafficMethods
from gateway.control.server import ControlServer
from gateway.control.wire import SOCKET_NAME
from tests.support.radio import HUB, START, Bench


@contextlib.asynccontextmanager
async def served(folder, **options):
    async def run(*words):
        arguments = [*map(str, words), "--state", str(folder)]
        return await asyncio.to_thread(CliRunner().invoke, hanhub, arguments)

    async with Bench(folder, **options) as bench:
        api, hub = Api(), SimpleNamespace(han=bench.han)
        api.mount("network", NetworkMethods(hub))
        api.mount("traffic", TrafficMethods(hub))
        async with ControlServer(api).listening(folder / SOCKET_NAME):
            yield bench, run


@pytest.fixture
async def hub(tmp_path):
    async with served(tmp_path) as pair:
        yield pair


async def test_the_network_is_shown_scanned_moved_and_rekeyed(hub):
    bench, run = hub
    meter = await bench.member(1)
    assert HUB in (await run("network")).stdout
    channels = json.loads((await run("network", "scan", "--json")).stdout)
    assert [each["channel"] for each in channels] == list(range(11, 27))
    assert [each["channel"] for each in channels if each["current"]] == [meter.radio.channel]
    assert "in use" in (await run("network", "scan")).stdout
    assert len(json.loads((await run("network", "--json", "scan")).stdout)) == len(channels)

    assert "on channel 12" in (await run("network", "channel", 12)).stdout
    assert "Network key 1" in (await run("network", "rotate-key")).stdout
    status = json.loads((await run("network", "--json")).stdout)
    assert (status["channel"], status["key_sequence"]) == (12, 1)
    assert await meter.read_time() == START
    assert (await run("network", "channel", 27)).exit_code == 2


async def test_a_radio_that_is_down_is_explained(hub):
    bench, run = hub
    bench.unplug()
    await bench.problem()
    assert str(bench.port) in (await run("network", "show")).stdout.split("Problem")[1]
    assert str(bench.port) in str((await run("network", "scan")).exception)


async def test_frames_are_listed_filtered_and_followed(hub):
    bench, run = hub
    meter, other = await bench.member(1), await bench.member(2)
    await meter.read_time()
    latest = (await run("traffic", "recent", "--count", 1, "--tree")).stdout
    assert "time: read attributes response" in latest
    assert "      cluster: 0x000A" in latest
    theirs = json.loads((await run("traffic", "recent", "--device", other.id, "--json")).stdout)
    assert theirs[-1]["summary"] == "key establishment: confirm key data response"

    watching = asyncio.create_task(run("traffic", "watch", "--count", 3, "--all", "--json"))
    while not watching.done():
        await meter.read_time()
        await asyncio.sleep(0.05)
    numbers = [json.loads(line)["number"] for line in watching.result().stdout.splitlines()]
    assert numbers == list(range(numbers[0], numbers[0] + 3))


async def test_keys_are_saved_only_on_request(hub, tmp_path):
    bench, run = hub
    meter, pcap, keys = await bench.member(1), tmp_path / "han.pcap", tmp_path / "keys"
    await run("traffic", "save", pcap)
    assert pcap.read_bytes().startswith(bytes.fromhex("D4C3B2A1"))
    assert (await run("traffic", "save", pcap, "--keys", pcap)).exit_code == 2
    await run("traffic", "save", pcap, "--keys", keys)
    assert f'"{bench.radio_keys[meter.id].hex().upper()}","Normal"' in keys.read_text()
    assert keys.stat().st_mode & 0o777 == 0o600
    assert (await run("traffic", "keys")).stdout == keys.read_text()


async def test_the_hosts_view_says_so_apart_from_the_json(tmp_path):
    async with served(tmp_path, air_tap=False) as (_, run):
        result = await run("traffic", "recent", "--json")
    assert "Not from the air" in result.stderr
    assert json.loads(result.stdout)[0]["summary"] == "zdo: mgmt permit joining req"
