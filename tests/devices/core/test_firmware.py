import asyncio
import base64
import re

import pytest

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, parse_eui
from devices.core.store import Store
from devices.gbcs.alerts import Alert
from devices.gbcs.certificates import new_key
from devices.gbcs.firmware import MAX_IMAGE, Image, ImageError
from devices.gbcs.keys import KeyFolder
from devices.gbcs.trust import Cell, owning_role
from devices.zigbee.messages import DeviceId
from devices.zigbee.traffic import describe
from gateway.chf.firmware import MAX_IMAGES, FirmwareStore
from gateway.headend.protect import open_message
from tests.support.bench import START, Bench
from tests.support.han import Han
from tests.support.outside import reference
from tests.support.reference_set import write_reference_keys
from tests.support.waiting import until

CONTENT = bytes(range(256)) * 8


@pytest.fixture
def bench():
    return Bench()


def image_for(bench, device, key=None, model=None):
    key = key or bench.pki.private_key(device.id, Cell(owning_role(device.type), "ds"))
    return Image.for_model(model or device.firmware.model, 0x02000001, CONTENT).signed(key)


def activate(bench, device, image_hash, **more):
    return bench.send(device, "CS06", {"image_hash": image_hash, "counter": 1} | more).fields


def test_the_dccs_sample_image_is_read_and_rebuilt(tmp_path):
    request = reference("duis/requests/11.1_UPDATE_FIRMWARE_REQUEST_DUIS.XML").read_text()
    data = base64.b64decode(re.search("FirmwareImage>([^<]+)", request)[1])
    image = Image.parse(data)
    assert image.build() == data
    assert image.is_signed_by(
        KeyFolder(write_reference_keys(tmp_path)).public_key(parse_eui("90b3d51f30010000"), "ds")
    )


def test_a_damaged_or_oversized_image_is_refused(bench):
    data = image_for(bench, bench.device()).build()
    for bad in (b"", data[:-1], b"x" + data[1:], data + bytes(MAX_IMAGE)):
        with pytest.raises(ImageError):
            Image.parse(bad)


def test_only_a_verified_image_with_the_quoted_hash_is_activated(bench):
    meter = bench.device()
    image, first = image_for(bench, meter), meter.firmware.version
    for bad in (
        image_for(bench, meter, key=new_key()).build(),
        image_for(bench, meter, model=bench.device(DeviceType.GSME).firmware.model).build(),
        b"junk",
    ):
        assert not meter.firmware.accept(bad)
        assert bench.alert_codes(meter) == [Alert.FIRMWARE_VERIFICATION_FAILED]
    assert activate(bench, meter, image.hash)["outcome"]["response_code"] == "no_image_held"

    assert meter.firmware.accept(image.build())
    assert bench.alerts(meter)[0].fields["image_hash"] == image.hash
    assert activate(bench, meter, bytes(32))["outcome"]["response_code"] == "hash_mismatch"
    assert activate(bench, meter, image.hash, execution_time=START + 5) == {"accepted": True}
    assert meter.firmware.version == first
    bench.clock.advance(5)
    meter.future.run_due()
    assert bench.alert_codes(meter) == [Alert.FUTURE_DATED_SUCCEEDED]
    assert meter.firmware.version == image.version
    assert meter.security_log.entries()[-1].code == Alert.FIRMWARE_CHANGED


def test_firmware_is_checked_again_at_power_on(bench):
    meter = bench.device()
    image = image_for(bench, meter)
    meter.firmware.accept(image.build())
    activate(bench, meter, image.hash)
    meter.firmware.verify_at_power_on()
    meter.store.section("device").blobs("firmware").put("running", b"rot")
    meter.firmware.verify_at_power_on()
    assert bench.alert_codes(meter) == [Alert.FIRMWARE_VERIFIED, Alert.FIRMWARE_FAILED_AT_POWER_ON]


def serve(bench, han):
    chf = bench.device(DeviceType.CHF)
    endpoint = han.node.add_endpoint(201, DeviceId.REMOTE_COMMUNICATIONS)
    return chf, FirmwareStore(chf, han.node, endpoint)


@pytest.mark.parametrize("kind", ["esme", "gsme", "ppmid", "hcalcs"])
async def test_an_image_crosses_the_han(bench, kind):
    device = bench.device(DeviceType(kind))
    async with Han(bench) as han:
        chf, images = serve(bench, han)
        member = han.context(device).member
        han.start(member.run())
        await member.wait_online()
        image = image_for(bench, device)
        images.offer(device.id, image.build())
        if kind == "gsme":
            member.check_firmware()
        else:
            await images.notify(device.id)
        await until(lambda: han.messages and not images.waiting_for(device.id))
    assert (
        open_message(bench.pki, han.messages[0][1]).fields["alert_code"] == Alert.FIRMWARE_VERIFIED
    )
    assert [alert.fields["response_code"] for alert in bench.alerts(chf)] == ["success"]
    firmware = device.firmware
    assert (firmware.version if kind == "ppmid" else firmware.held_version) == image.version


async def test_a_transfer_resumes_after_the_device_restarts(bench, tmp_path):
    store = Store.open(tmp_path / "meter.db")
    meter, offsets = bench.device(store=store), []
    async with Han(bench) as han:
        _, images = serve(bench, han)
        images.offer(meter.id, image_for(bench, meter).build())
        running = han.start(han.context(meter).member.run())

        def cut_the_power_once(message):
            heard = describe(message)
            if heard["command"] == "image_block_request":
                offsets.append(heard["fields"]["file_offset"])
                if len(offsets) == 20:
                    running.cancel()

        han.node.heard.connect(cut_the_power_once)
        await asyncio.wait([running])
        store.close()
        meter = bench.device(id=meter.id, store=Store.open(tmp_path / "meter.db"))
        han.start(han.context(meter).member.run())
        await until(lambda: meter.firmware.held_version)
    assert offsets == sorted(offsets) and offsets.count(0) == 1


async def test_the_hub_reports_an_image_that_is_not_delivered(bench):
    meter = bench.device()
    other_hardware = meter.firmware.model._replace(hardware_version=9)
    async with Han(bench) as han:
        chf, images = serve(bench, han)
        member = han.context(meter).member
        han.start(member.run())
        images.offer(meter.id, image_for(bench, meter).build())
        for spoilt in ({"key": new_key()}, {"model": other_hardware}):
            images.offer(meter.id, image_for(bench, meter, **spoilt).build())
            member.check_firmware()
            await until(lambda: not images.waiting_for(meter.id))
        outcomes = [alert.fields["response_code"] for alert in bench.alerts(chf)]
        assert outcomes == ["image_discarded", "transfer_failure", "hardware_version_mismatch"]

        with pytest.raises(HanhubError, match="already holds"):
            for number in range(MAX_IMAGES + 1):
                images.offer(parse_eui(f"{number:016x}"), image_for(bench, meter).build())
        assert len(images.transfers()) == MAX_IMAGES
