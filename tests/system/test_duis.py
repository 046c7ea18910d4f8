"""DUIS against a running demo, with the keys that it generated."""

import aiohttp
import pytest
import pytest_asyncio

from devices.basics.ids import DeviceType
from devices.core.common.firmware import emulated_model
from devices.gbcs.envelope import build, parse
from devices.gbcs.firmware import Image
from devices.gbcs.protection import sign
from gateway.headend.pki import Pki
from tests.support.console import at_console
from tests.support.duis import (
    BROKER,
    MPAN,
    RIVAL,
    SUPPLIER,
    Receiver,
    Response,
    request,
    signed,
    tags,
)
from tests.support.hub import running_demo
from tests.support.waiting import until

HOME = f"""
device = [
    {{ type = "esme", source.kind = "constant", meter = {{ mpxn = "{MPAN}", switches = [{{}}] }} }},
    {{ type = "gsme", source.kind = "constant" }},
    {{ type = "ppmid" }},
]
"""

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def hub(tmp_path_factory):
    home = tmp_path_factory.mktemp("duis") / "home.toml"
    home.write_text(HOME)
    async with Receiver() as receiver:
        flags = ("--home", home, "--duis-port", 0, "--duis-reply-to", receiver.url)
        async with running_demo(home.parent, *flags) as running:
            running.receiver, running.keys = receiver, Pki(running.state / "pki").keys
            yield running


async def ask(hub, service, target, variant, body="", **how):
    xml = signed(request(SUPPLIER, target, variant, body, **how), hub.keys, SUPPLIER)
    url = f"http://127.0.0.1:{hub.status['duis']['port']}/api/v1/service{service}"
    async with aiohttp.ClientSession() as web, web.post(url, data=xml) as reply:
        return Response(await reply.read(), hub.keys)


async def test_firmware_is_distributed_and_activated(hub):
    esme, key = hub.ids["esme"], hub.keys.private_key(SUPPLIER, "ds")
    image = Image.for_model(emulated_model(DeviceType.ESME), 0x01000002, b"new" * 50).signed(key)
    body = tags(FirmwareImage=image.build(), FirmwareVersion="01000002", DeviceIDList=esme)
    assert (await ask(hub, "D", BROKER, "11.1", body)).code == "I0"
    for alert in (">8F72<", ">FileTransferSuccess<"):
        Response((await hub.receiver.first_with(alert)).encode(), hub.keys)

    command = parse((await ask(hub, "T", esme, "11.3", tags(FirmwareHash=image.hash.hex()))).gbcs)
    how = {"cv": 5, "counter": command.counter, "element": "SignedPreCommand"}
    sent = await ask(hub, "S", esme, "11.3", tags(GBCSPayload=build(sign(command, key))), **how)
    await hub.receiver.first_with(sent.id)
    listed = await ask(hub, "D", BROKER, "8.2", tags(MPxN=MPAN))
    assert (listed["DeviceFirmwareVersion"], listed["ESMEVariant"]) == ("01000002", "AD")


async def test_a_read_waits_for_the_gas_meter_and_for_the_wan(hub):
    await hub.cli("sim", "wan", "down")
    sent = await ask(hub, "S", hub.ids["gsme"], "4.1.1")
    assert [
        (job["id"], job["state"]) for job in (await hub.cli("duis", "queue", "--json")).json
    ] == [(sent.id, "sending")]
    await hub.cli("sim", "wan", "up")

    async def is_sent():
        return [job["state"] for job in await hub.call("duis.queue")] != ["sending"]

    await until(is_sent)
    await hub.call("sim.wake", id=hub.ids["gsme"])
    assert Response((await hub.receiver.first_with(sent.id)).encode(), hub.keys).gbcs


async def test_the_commands_and_the_console_show_and_change_the_inventory(hub):
    ppmid = hub.ids["ppmid"]
    assert "is Suspended" in (await hub.cli("inventory", "suspend", ppmid)).out
    await hub.receiver.first_with(">N28<", ppmid)
    async with at_console(hub.client) as user:
        await user.press("9")
        await user.sees(ppmid, "Suspended", MPAN, "Still to do", "9Inventory")
    await hub.call("inventory.change", id=ppmid)

    refused = await hub.cli("inventory", "reuse", ppmid)
    assert refused.status and "is Commissioned" in refused.err
    await hub.cli("inventory", "register", MPAN, "--supplier", RIVAL, "--from", "2099-01-01")
    terms = (await hub.call("inventory.show", id=hub.ids["esme"]))["registration"]
    assert [term["supplier"] for term in terms] == [SUPPLIER, RIVAL]
    rows = (await hub.cli("inventory", "--json")).json
    assert {row["status"] for row in rows} == {"Commissioned"}


async def test_a_misspelt_limit_is_named_and_fails_no_script(hub):
    done = await hub.cli("duis", "limit", "7.12", "RandomizedOffsetLimit", "--max", 600)
    assert done.status == 0 and "try RandomisedOffsetLimit" in done.err
    assert await hub.call("duis.limit", variant="7.12", element="RandomizedOffsetLimit") == []
