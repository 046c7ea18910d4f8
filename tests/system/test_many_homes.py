"""`hanhub headend`, mosquitto and `hanhub demo --ticket`, each in a process of its own."""

import asyncio
import contextlib

import aiohttp
import aiomqtt
import pytest

from bench.homes import HOME, Wan
from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.core.store import Store
from devices.gbcs.envelope import parse
from devices.gbcs.keys import KeyFolder
from gateway.daemon.identity import Identity, new_id
from gateway.daemon.remote import RemoteHeadend
from gateway.headend.desk import Commission, Make, Remove, Whitelist
from gateway.wan.ticket import DOWN, UP, read_ticket, user_name
from tests.support.duis import SUPPLIER, Receiver, Response, request, signed
from tests.support.hub import hanhub, running_demo, started
from tests.support.outside import tool
from tests.support.waiting import until

DISPLAY, CODE = "02-00-00-00-00-00-00-77", "83FED3407A939723A5C639B26916D505"
GAS = """
[[device]]
type = "gsme"
source = { kind = "constant" }
"""


@pytest.fixture
def wan(tmp_path):
    tool("mosquitto")
    made = Wan(tmp_path)
    yield made
    made.kill_broker()


@contextlib.asynccontextmanager
async def running_headend(wan, *flags):
    async with started(wan.folder / "headend.log", "headend", *wan.flags, *flags) as process:
        await until(wan.status, 90)
        yield process


@pytest.mark.timeout(400)
async def test_a_home_is_served_from_afar_and_outlasts_every_restart(wan, tmp_path):
    ticket, home = tmp_path / "hub.ticket", tmp_path / "home.toml"
    home.write_text(HOME)

    async def all_taken():
        return not await wan.total("waiting")

    async with running_headend(wan) as headend:
        wan.start_broker()
        added = await hanhub("headend", "add-hub", ticket, "--json", "--state", wan.state)
        chf = added.json["chf"]
        assert ticket.stat().st_mode & 0o777 == 0o600
        async with running_demo(tmp_path, "--ticket", ticket, "--home", home) as hub:
            meter = hub.ids["esme"]
            assert hub.status["chf"] == chf
            assert not (hub.state / "pki").exists()

            await hub.call("sim.add", id=DISPLAY, type="ihd", install_code=CODE)
            installed = await hub.cli(
                "device", "install", DISPLAY, "--type", "ihd", "--install-code", CODE
            )
            assert installed.status == 0, installed.err
            record = await wan.call("inventory.show", id=DISPLAY)
            assert (record["hub"], meter in record["joined_to"]) == (chf, True)

            assert "beyond a broker" in (await hub.cli("supplier", "read")).err
            assert (await wan.call("credentials.recover"))["remaining"] == 0
            await wan.call("supplier.top_up", amount_gbp=1)
            await hub.shows(lambda figures: figures["electricity"]["balance_p"] == 1100)
            # Otherwise an older letter could be taken below for the second top-up.
            await until(all_taken)
            hub.process.kill()
            await hub.process.wait()

        top_up = asyncio.create_task(wan.call("supplier.top_up", amount_gbp=2))
        await until(lambda: wan.total("waiting"))
        headend.kill()
        await headend.wait()
        with pytest.raises(HanhubError):
            await top_up

    async with (
        Receiver() as receiver,
        running_demo(tmp_path) as hub,
        running_headend(wan, "--duis-port", 0, "--duis-reply-to", receiver.url),
    ):
        assert await until(wan.late_top_ups, 90) == [meter]
        assert (await wan.call("supplier.read"))["balance_p"] == 1300

        keys, port = KeyFolder(wan.state / "pki"), (await wan.call("status"))["duis"]["port"]
        read = signed(request(SUPPLIER, meter, "4.1.1"), keys, SUPPLIER)
        url = f"http://127.0.0.1:{port}/api/v1/serviceS"
        async with aiohttp.ClientSession() as web, web.post(url, data=read) as reply:
            sent = Response(await reply.read(), keys)
        answer = Response((await receiver.first_with(sent.id)).encode(), keys)
        assert (sent.code, parse(answer.gbcs).originator) == ("I99", meter)

        await hub.call("device.remove", id=DISPLAY)
        assert DISPLAY not in [row["id"] for row in await wan.call("inventory.devices")]


@pytest.mark.timeout(400)
async def test_a_hub_on_the_broker_is_replaced(wan, tmp_path):
    home = tmp_path / "home.toml"
    home.write_text(HOME + GAS)
    async with running_headend(wan):
        wan.start_broker()
        first, second = [await wan.write_ticket(tmp_path / name) for name in ("first", "second")]
        async with running_demo(tmp_path, "--ticket", first, "--home", home) as hub:
            old, esme, gsme = hub.status["chf"], hub.ids["esme"], hub.ids["gsme"]

        async with running_demo(tmp_path, "--new-hub", "--ticket", second) as hub:
            new, gpf, display = (hub.status[part] for part in ("chf", "gpf", "display_id"))
            await wan.call("inventory.restore", id=old, to=new)

            async def is_back():
                await hub.call("sim.wake")
                # A gas meter that is woken without pause does nothing but report.
                await asyncio.sleep(0.3)
                joins = {r["id"]: set(r["joined_to"]) for r in await wan.call("inventory.devices")}
                return (joins[esme], joins[gsme]) == ({display}, {display, gpf})

            await until(is_back, 90)
            # There is still one home, so nothing need name its meter.
            await wan.call("supplier.top_up", amount_gbp=1)
            await hub.shows(lambda figures: figures["electricity"]["balance_p"] == 1100)
            await hub.shows(lambda figures: not figures["gas"]["stale"])
            assert "reading_m3" in await wan.call("supplier.read", topic="registers", fuel="gas")
            copy = await until(lambda: hub.call("log.read", kind="security", device=gsme))
            entry, *_ = await wan.call("log.read", kind="security", device=gsme)
            assert (entry["time"], entry["code"]) == (copy[0]["time"], copy[0]["code"])
            assert (await wan.call("credentials.renew", role="wan_provider"))["failed"] == 0

            await hub.call("device.remove", id=esme)
            await hub.call("device.add", id=esme, type="esme", install_code=CODE)

        # The meters' keys were made for the old hub, and go with the last hub that had them.
        for chf, is_kept in ((old, True), (new, False)):
            await wan.call("remove_hub", id=chf)
            assert bool(KeyFolder(wan.state / "pki").certificate(gsme, "ds")) == is_kept


async def test_one_hub_cannot_act_for_another(wan):
    async def enrolled(ticket):
        identity = Identity(ticket.chf, new_id(), new_id())
        remote = RemoteHeadend(ticket, identity, Store.in_memory())
        await asyncio.wait_for(remote.enrol(), 60)
        return remote

    @contextlib.asynccontextmanager
    async def connected(remote):
        task = asyncio.create_task(remote.uplink.run())
        await until(lambda: remote.uplink.exchange.is_connected)
        yield remote.ask
        task.cancel()
        await asyncio.wait([task])

    def client(ticket):
        tls, protocol = ticket.tls(), aiomqtt.ProtocolVersion.V5
        return aiomqtt.Client("127.0.0.1", wan.port, tls_context=tls, protocol=protocol)

    async with running_headend(wan):
        wan.start_broker()
        ours, theirs, spare = [read_ticket(await wan.write_ticket(wan.folder / n)) for n in "abc"]
        we, they = await enrolled(ours), await enrolled(theirs)
        meter, esme = Eui(DISPLAY), DeviceType.ESME
        async with connected(they) as ask:
            assert (await ask(Make(meter, esme))).provisions[0].keys

        async with connected(we) as ask:
            requests = (
                Make(meter, esme),
                Whitelist(meter, esme, bytes(16), 60),
                Remove(theirs.chf),
            )
            for asked in (*requests, Commission(meter, esme, True)):
                with pytest.raises(HanhubError, match="another home"):
                    await ask(asked)
            with pytest.raises(HanhubError, match="has keys already"):
                await ask(Make(SUPPLIER, esme))
        assert {record.hub for record in we.inventory.records()} == {ours.chf}

        with pytest.raises(ExceptionGroup) as second_use:
            await enrolled(ours)
        assert second_use.group_contains(HanhubError, match="another state folder")

        # The broker delivers in order, so the head-end's own word shows that nothing else came.
        async with client(spare) as listener, client(ours) as other:
            await listener.subscribe("#")
            for topic in (f"{DOWN}/{user_name(spare.chf)}", f"{UP}/{user_name(spare.chf)}"):
                await other.publish(topic, b"not theirs", qos=1)
            await other.publish(f"{UP}/{user_name(ours.chf)}", b"private", qos=1)
            await wan.call("add_hub", again=spare.chf)
            first = await asyncio.wait_for(anext(aiter(listener.messages)), 40)
            assert first.topic.value == f"{DOWN}/{user_name(spare.chf)}"
            assert first.payload != b"not theirs"

        with pytest.raises(HanhubError, match="several homes"):
            await wan.call("supplier.read")
        await wan.call("remove_hub", id=theirs.chf)
        async with connected(we) as ask:
            assert (await ask(Make(meter, esme))).provisions[0].keys
