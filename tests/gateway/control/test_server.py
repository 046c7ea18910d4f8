import asyncio
import getpass
import json

import pytest

from devices.basics.errors import HanhubError
from devices.basics.ids import Eui
from devices.basics.signal import Signal
from gateway.control.api import Api, action, follow, query
from gateway.control.async_client import AsyncClient
from gateway.control.client import Client
from gateway.control.server import ControlServer
from gateway.control.wire import MAX_REQUEST_BYTES, ControlError, NotRunning, socket_address
from tests.support.waiting import until


class Group:
    def __init__(self):
        self.news = Signal()

    @query
    async def echo(self, device: Eui, times: int = 1):
        return [device] * times

    @action
    async def refuse(self):
        raise HanhubError("no")

    @query
    async def watch(self):
        async for item in follow(self.news, backlog=3):
            yield item


@pytest.fixture
async def served(tmp_path):
    folder = tmp_path / ("deep" * 40)
    folder.mkdir()
    api, group = Api(), Group()
    api.mount("group", group)
    server = ControlServer(api)
    async with server.listening(folder / "control.sock"):
        yield server, group, folder / "control.sock"


async def test_both_clients_reach_a_private_socket_in_a_deep_folder(served):
    *_, path = served
    expected = ["00-DB-12-34-56-78-90-A0"]
    assert await AsyncClient(path).call("group.echo", device="00db1234567890a0") == expected
    call = Client(path).call
    assert await asyncio.to_thread(call, "group.echo", device="00:DB:12:34:56:78:90:a0") == expected
    assert path.stat().st_mode & 0o007 == 0


@pytest.mark.parametrize(
    ("method", "params", "cause"),
    [
        ("group.echo", {"device": "12"}, "16 hex digits"),
        ("group.echo", {"device": "0" * 16, "times": "x"}, "times is not valid"),
        ("group.echo", {}, "missing a required argument"),
        ("group.news", {}, "^this hub has no method"),
    ],
)
async def test_bad_requests_name_the_cause(served, method, params, cause):
    with pytest.raises(ControlError, match=cause):
        await AsyncClient(served[2]).call(method, **params)


@pytest.mark.parametrize(
    "line",
    [b"\xff{", b'{"method":"a","params":{"a":' + b"[" * 100_000, b"x" * (MAX_REQUEST_BYTES + 1)],
    ids=["broken", "nested", "oversized"],
)
async def test_broken_lines_get_an_error(served, line):
    with socket_address(served[2]) as address:
        reader, writer = await asyncio.open_unix_connection(address)
    writer.write(line + b"\n")
    assert "error" in json.loads(await reader.readline())
    writer.close()


async def test_actions_are_reported_with_the_unix_user(served):
    server, _, path = served
    deeds = []
    server.acted.connect(deeds.append)
    await AsyncClient(path).call("group.echo", device="0" * 16)
    with pytest.raises(ControlError):
        await AsyncClient(path).call("group.refuse")
    assert deeds == [(getpass.getuser(), "group.refuse", {}, "no")]


async def test_a_slow_reader_loses_old_items_and_a_gone_one_is_forgotten(served):
    _, group, path = served
    stream = AsyncClient(path).stream("group.watch")
    first = asyncio.ensure_future(anext(stream))
    await until(lambda: bool(group.news))
    for number in range(10):
        group.news.emit(number)
    assert [await first, await anext(stream), await anext(stream)] == [7, 8, 9]
    await stream.aclose()
    await until(lambda: not group.news)


def test_a_number_that_json_cannot_carry_is_refused(tmp_path):
    with pytest.raises(ControlError, match="give a number"):
        Client(tmp_path / "control.sock").call("sim.speed", speed=float("nan"))


def test_no_hub_says_how_to_start_one(tmp_path):
    with pytest.raises(NotRunning, match="hanhub demo"):
        Client(tmp_path / "control.sock").call("status")
