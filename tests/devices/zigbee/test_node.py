import asyncio
import json
import logging
import random
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from devices.basics.clock import Clock
from devices.zcl.clusters import CLUSTERS
from devices.zcl.frame import Frame
from devices.zcl.model import Status
from devices.zigbee import bindings
from devices.zigbee.general import read_time, serve_basic, serve_time
from devices.zigbee.link import SMART_ENERGY_PROFILE, ZDO_PROFILE, ApsMessage, LinkError
from devices.zigbee.messages import Command, DeviceId, Remote, StatusError
from devices.zigbee.port import FRAME_ROOM
from devices.zigbee.traffic import describe
from tests.support.waiting import until

METERING = 0x0702
TIERS = {f"current_tier_{n}_summation_delivered": n * 1000 for n in range(1, 49)}


def serve(pair, values=TIERS, **more):
    port = pair.near.server("metering", attributes=lambda name, _: values.get(name), **more)
    return port, Remote(pair.hub.address, pair.near.number)


async def raw(pair, payload, cluster=METERING, encrypted=True):
    """Send bytes to the hub's endpoint, and return the bytes of its answer."""
    answers = asyncio.Queue()
    message = ApsMessage(pair.hub.address, SMART_ENERGY_PROFILE, cluster, 3, 7, payload, encrypted)
    with pair.device.heard.connected(answers.put_nowait):
        await pair.device.link.send(message)
        return (await answers.get()).payload


async def test_a_long_read_is_split_into_whole_frames(pair):
    values = TIERS | {"site_id": b"x" * 32, "customer_id_number": b"y" * 32}
    _, meter = serve(pair, values)
    assert await pair.far.client("metering").read(meter, [*values, "demand_limit"]) == values
    assert max(len(message.payload) for _, message in pair.network.carried) <= FRAME_ROOM + 3
    assert all(message.encrypted for _, message in pair.network.carried)


async def test_a_value_that_does_not_fit_spoils_only_itself(pair):
    _, meter = serve(pair, {"supply_status": 2, "instantaneous_demand": 1 << 30})
    names = ["instantaneous_demand", "supply_status"]
    assert await pair.far.client("metering").read(meter, names) == {"supply_status": 2}


async def test_an_unencrypted_read_is_refused(pair):
    serve(pair)
    refusals = []
    pair.hub.refused.connect(refusals.append)
    assert await raw(pair, bytes.fromhex("0009000001"), encrypted=False) == bytes.fromhex(
        "18090b0001"
    )
    assert [(r.cluster, r.reason) for r in refusals] == [("metering", "unencrypted")]


@pytest.mark.parametrize("gate", ["node", "endpoint"])
async def test_a_stranger_can_read_only_basic(pair, gate):
    _, meter = serve(pair)
    serve_basic(pair.near, "ESME")
    if gate == "node":
        pair.hub.trusts = lambda peer: False
    else:
        pair.admitted = False
    client = pair.far.client("metering")
    for attempt in (client.read(meter, TIERS), client.bind(meter)):
        with pytest.raises(StatusError) as refusal:
            await attempt
        assert refusal.value.status == Status.NOT_AUTHORISED
    basic = await pair.far.client("basic").read(meter, ["model_identifier"])
    assert basic == {"model_identifier": "ESME"}


@pytest.mark.parametrize(
    ("cluster", "sent", "answer"),
    [
        (METERING, "01057f", "18050b7f81"),
        (METERING, "00057f", "18050b7f82"),
        (METERING, "010508ff", "18050b0880"),
        (METERING, "053412057f", "1c3412050b7f81"),
        (0x0006, "010501", "18050b01c3"),
        (METERING, "000502000125010000000000", "180504880001"),
    ],
    ids=["command", "general", "malformed", "manufacturer", "cluster", "write"],
)
async def test_what_cannot_be_done_gets_its_status(pair, cluster, sent, answer):
    serve(pair)
    assert (await raw(pair, bytes.fromhex(sent), cluster)).hex() == answer


async def test_handlers_answer_with_commands_statuses_or_nothing(pair):
    async def slowly(request):
        await asyncio.sleep(0)
        return Command("start_sampling_response", {"sample_id": request.fields["duration"]})

    def broken(_):
        raise RuntimeError

    commands = {"request_fast_poll_mode": slowly, "local_change_supply": lambda _: None}
    _, meter = serve(pair, commands=commands | {"mirror_removed": broken})
    client = pair.far.client("metering")
    asked = {"fast_poll_update_period": 1, "duration": 9}
    assert (await client.request(meter, "request_fast_poll_mode", asked)).fields == {"sample_id": 9}
    assert await client.request(meter, "local_change_supply", {"proposed_supply_status": 2}) is None
    with pytest.raises(StatusError, match="failure"):
        await client.request(meter, "mirror_removed", {"endpoint_id": 1})


@pytest.mark.parametrize("count", [0, 1, 30])
async def test_every_answer_to_a_get_is_gathered(pair, count):
    answers = [
        Command("cancel_message", {"message_id": n, "message_control": 0}) for n in range(count)
    ]
    pair.near.server("messaging", commands={"get_last_message": lambda _: answers})
    server = Remote(pair.hub.address, 7)
    assert await pair.far.client("messaging").request_all(server, "get_last_message") == answers


async def test_silence_is_a_link_error(pair):
    nobody = Remote(pair.hub.address, 99)
    with pytest.raises(LinkError, match="did not answer"):
        await pair.far.client("messaging").request(nobody, "get_last_message", timeout=0.01)


async def test_changes_go_to_bound_clients_while_they_are_admitted(pair):
    server, meter = serve(pair)
    heard = {}
    client = pair.far.client("metering", reports=lambda _, values: heard.update(values))
    assert server.bound == []
    await client.bind(meter)
    await client.bind(meter)
    assert server.bound == [Remote(pair.device.address, 3)]
    server.push(TIERS)
    await until(lambda: heard == TIERS)
    pair.admitted = False
    assert server.bound == []


async def test_one_peer_cannot_fill_the_binding_table(pair, monkeypatch):
    monkeypatch.setattr(bindings, "MOST_FOR_A_PEER", 1)
    _, meter = serve(pair)
    await pair.device.zdo.bind(meter, METERING, 1)
    with pytest.raises(LinkError, match="TABLE_FULL"):
        await pair.device.zdo.bind(meter, METERING, 2)


async def test_a_report_of_the_wrong_kind_is_left_out(pair):
    heard = []
    pair.near.client("metering", reports=lambda _, values: heard.append(values))
    records = [
        {"attribute": "supply_status", "type": "string", "value": "on"},
        {"attribute": "0x7777", "type": "uint8", "value": 1},
        {"attribute": "divisor", "type": "uint16", "value": 1000},
    ]
    await raw(pair, Frame("metering", "report_attributes", {"records": records}).encode())
    assert heard == [{"divisor": 1000}]


async def test_endpoints_are_discovered(pair):
    _, meter = serve(pair)
    pair.near.client("time")
    assert await pair.device.match(pair.hub.address, "metering") == [meter]
    assert await pair.device.match(pair.hub.address, "metering", server=False) == []
    assert await pair.device.describe(pair.hub.address) == [(7, DeviceId.ESI, [METERING], [10])]
    assert await pair.device.link.find(METERING) == [meter]


@pytest.mark.parametrize(
    ("cluster", "sent", "answer"),
    [
        (0x0001, "0900000000", "0900fe0000000000db000000"),
        (0x0000, "09fe0000000000db000000", "0900fe0000000000db000000"),
        (0x0002, "090000", "0900000000408e00005240060100400600"),
        (0x0004, "09000063", "0983000000"),
    ],
    ids=["long address", "short address", "node descriptor", "absent endpoint"],
)
async def test_the_device_object_describes_the_node(pair, cluster, sent, answer):
    heard = asyncio.Queue()
    pair.device.heard.connect(heard.put_nowait)
    payload = bytes.fromhex(sent)
    await pair.device.link.send(ApsMessage(pair.hub.address, 0, cluster, 0, 0, payload, False))
    assert (await heard.get()).payload.hex() == answer


async def test_a_node_reaches_its_own_endpoints_as_bytes(pair):
    _, meter = serve(pair)
    traffic = []
    pair.hub.courier.looped.connect(traffic.append)
    pair.hub.trusts = lambda peer: False
    display = pair.hub.add_endpoint(8, DeviceId.DISPLAY).client("metering")
    assert await pair.hub.match(pair.hub.address, "metering") == [meter]
    assert await display.read(meter, TIERS) == TIERS
    assert pair.network.carried == []
    assert [describe(each)["command"] for each in traffic[:4]] == [
        "match_desc_req",
        "match_desc_rsp",
        "read_attributes",
        "read_attributes_response",
    ]


async def test_time_is_served_with_summer_time_and_only_when_trusted(pair):
    now, trusted = int(datetime(2026, 7, 1, tzinfo=UTC).timestamp()), [True]
    serve_time(pair.near, Clock(now, speed=0), lambda: trusted[0])
    client, hub = pair.far.client("time"), Remote(pair.hub.address, 7)
    assert await read_time(client, hub) == now
    values = await client.read(hub, ["time", "local_time", "dst_start", "dst_end"])
    assert values["local_time"] - values["time"] == 3600
    epoch = datetime(2000, 1, 1, tzinfo=UTC)
    assert values["dst_start"] == (datetime(2026, 3, 29, 1, tzinfo=UTC) - epoch).total_seconds()
    assert values["dst_end"] == (datetime(2026, 10, 25, 1, tzinfo=UTC) - epoch).total_seconds()
    trusted[0] = False
    assert await read_time(client, hub) is None


async def test_hostile_frames_neither_raise_nor_stop_the_node(pair, caplog):
    _, meter = serve(pair)
    for name, cluster in CLUSTERS.items():
        pair.near.client(name, commands=dict.fromkeys(cluster.to_client, lambda _: None))
    chance = random.Random(1)
    blank = ApsMessage(pair.device.address, SMART_ENERGY_PROFILE, 0, 3, 7, b"", True)
    ids = [cluster.id for cluster in CLUSTERS.values()]
    for _ in range(3000):
        body = chance.randbytes(chance.choice([0, 1, 3, 9, 21, 40, 1600]))
        head = bytes([chance.choice([0, 1, 8, 9, 5, 0xFF]), 1, chance.randrange(15)])
        message = replace(
            blank, cluster=chance.choice(ids), payload=(head + body)[chance.choice([0] * 9 + [2]) :]
        )
        if chance.random() < 0.2:
            service = chance.choice([0, 1, 2, 4, 5, 6, 0x21, 0x22, 0x99]) | chance.choice(
                [0, 0x8000]
            )
            message = replace(blank, profile=ZDO_PROFILE, cluster=service, payload=body)
        pair.hub.link.received.emit(message)
        json.dumps(describe(message), ensure_ascii=False).encode()
        await asyncio.sleep(0)
    assert [record for record in caplog.records if record.levelno >= logging.ERROR] == []
    await until(lambda: not pair.hub.courier._queues)
    assert await pair.far.client("metering").read(meter, TIERS) == TIERS
