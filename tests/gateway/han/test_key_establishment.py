import asyncio

import pytest

from devices.zcl.clusters import CLUSTERS
from devices.zcl.frame import decode_header
from devices.zigbee.cbke.agreement import HostAgreement
from devices.zigbee.cbke.certificates import CbkeAuthority
from devices.zigbee.cbke.cluster import KeyInitiator
from devices.zigbee.cbke.errors import KeyEstablishmentError
from tests.support.radio import HUB, HUB_REMOTE, START, Bench, eui, identities, raw_message

# The host holds no certificate from this issuer, so only the radio can have done the work.
FACTORY = "factory"
KEY_ESTABLISHMENT = CLUSTERS["key_establishment"].id


def is_ephemeral_data(payload):
    return decode_header(KEY_ESTABLISHMENT, payload).command == "ephemeral_data_response"


async def start(bench, certificates):
    bench.coprocessor.certify(certificates)
    bench.plug_in()
    bench.start_hub()


@pytest.mark.parametrize("version", [13, 14])
async def test_the_radio_serves_its_issuer_in_turns_and_the_host_serves_the_rest(tmp_path, version):
    async with Bench(tmp_path, start=False, version=version, has_cbke=True) as bench:
        await start(bench, identities(HUB, FACTORY))
        await bench.up()
        assert bench.han.status()["key_establishment"] == "coprocessor"
        members = await asyncio.gather(
            *(bench.member(number, issuer=FACTORY) for number in (1, 2, 3)), bench.member(4)
        )
        for member in members:
            key = member.radio.flash.tokens.link_keys[HUB]
            assert bench.log.get(member.id).link_key == bench.radio_keys[member.id] == key
            assert await member.read_time() == START


@pytest.mark.parametrize("version", [13, 14])
async def test_suite_2_and_a_forged_certificate_that_must_not_hold_up_the_next(tmp_path, version):
    factory = CbkeAuthority.generate(2)
    forger = CbkeAuthority.generate(2, factory.issuer)
    async with Bench(tmp_path, start=False, version=version, has_cbke=True) as bench:
        await start(bench, [factory.issue(HUB)])
        await bench.up()

        async def establish(device, authority):
            await bench.whitelist(device)
            await device.join()
            agreement = HostAgreement(device.radio, [authority.issue(device.id)])
            await KeyInitiator(device.endpoint, agreement).establish(HUB_REMOTE)

        forged, honest = bench.joiner(1), bench.joiner(2)
        with pytest.raises(KeyEstablishmentError, match="different keys"):
            await establish(forged, forger)
        assert bench.radio_keys[forged.id] == forged.install_key
        await establish(honest, factory)
        assert await honest.read_time() == START


@pytest.mark.parametrize(
    ("has_cbke", "subject"), [(False, HUB), (True, None), (True, eui(9))], ids=str
)
async def test_the_host_does_it_unless_the_radio_has_the_library_and_its_own_certificate(
    tmp_path, has_cbke, subject
):
    async with Bench(tmp_path, start=False, has_cbke=has_cbke) as bench:
        await start(bench, identities(subject, FACTORY) if subject else [])
        await bench.up()
        assert bench.han.status()["key_establishment"] == "host"
        assert await (await bench.member(1)).read_time() == START
        with pytest.raises(KeyEstablishmentError, match="another issuer"):
            await bench.member(2, issuer=FACTORY)


async def test_a_certified_radio_is_not_given_the_address_of_a_hub_that_began_without_it(tmp_path):
    async with Bench(tmp_path, start=False, has_cbke=True) as bench:
        bench.coprocessor.flash.tokens.custom_address = eui(9)
        await start(bench, identities(eui(9), FACTORY))
        assert "--fresh" in await bench.problem()
        assert bench.coprocessor.flash.address == eui(9)


async def test_what_is_sent_under_a_new_key_waits_for_its_confirmation(tmp_path):
    async with Bench(tmp_path) as bench:
        device, link, sends = bench.joiner(1), bench.han.link, []
        keep = link._keep_link_key

        async def keep_then_send_at_once(peer, key):
            await keep(peer, key)
            sends.append(asyncio.create_task(link.send(raw_message(peer, b"eager"))))
            await asyncio.sleep(0)

        link._keep_link_key = keep_then_send_at_once
        await bench.whitelist(device)
        await device.join()
        await device.establish_key()
        await sends[0]
        assert await device.inbox.payloads() == [b"eager"]


async def test_what_is_posted_under_a_new_key_does_not_hold_up_its_confirmation(tmp_path):
    async with Bench(tmp_path) as bench:
        device, link = bench.joiner(1), bench.han.link
        keep = link._keep_link_key

        async def keep_then_post(peer, key):
            await keep(peer, key)
            bench.han.node.courier.post(raw_message(peer, b"ahead in the queue"))

        link._keep_link_key = keep_then_post
        await bench.whitelist(device)
        await device.join()
        await device.establish_key()
        assert await device.inbox.payloads() == [b"ahead in the queue"]


async def test_an_earlier_step_that_is_acknowledged_late_is_not_taken_for_the_confirmation(
    tmp_path,
):
    async with Bench(tmp_path) as bench:
        device, link, sends = bench.joiner(1), bench.han.link, []
        await bench.whitelist(device)
        await device.join()
        keep, send, has_key = link._keep_link_key, link._carrier.send, asyncio.Event()

        async def send_and_hear_late(to, frame, on_air):
            delivered = await send(to, frame, on_air)
            if frame.cluster == KEY_ESTABLISHMENT and is_ephemeral_data(frame.payload):
                await has_key.wait()
            return delivered

        async def keep_then_send_at_once(peer, key):
            await keep(peer, key)
            sends.append(asyncio.create_task(link.send(raw_message(peer, b"eager"))))
            has_key.set()
            for _ in range(20):
                await asyncio.sleep(0)

        link._carrier.send, link._keep_link_key = send_and_hear_late, keep_then_send_at_once
        await device.establish_key()
        await sends[0]
        assert await device.inbox.payloads() == [b"eager"]
