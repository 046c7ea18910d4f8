"""Fetches a firmware image from the hub's OTA cluster, carrying on from wherever it stopped."""

import asyncio
from typing import TYPE_CHECKING

import msgspec

from devices.basics.tasks import Backoff
from devices.basics.times import DAY
from devices.core.device import Device
from devices.gbcs.firmware import MAX_IMAGE
from devices.zcl.model import Fields, Status
from devices.zigbee.link import LinkError
from devices.zigbee.messages import Remote

if TYPE_CHECKING:
    from devices.core.membership import Membership

BLOCK_SIZE = 48
"""The most that fits one encrypted frame."""

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.5, 300.0
_HAS_HARDWARE_VERSION = 1


class _Download(msgspec.Struct):
    version: int = 0
    size: int = 0
    verdict: int | None = None
    """Set once the image is whole and checked, until the hub has been told."""


class Downloader:
    def __init__(self, device: Device, member: "Membership") -> None:
        self._device = device
        self._member = member
        self._wanted = asyncio.Event()
        self._download = device.store.document("ota", _Download, _Download)
        # Each block is filed under the offset of its end.
        self._blocks = device.store.queue("ota_blocks", bytes)
        self._port = member.endpoint.client(
            "ota", commands={"image_notify": lambda _: self.check()}
        )

    @property
    def received(self) -> int:
        last = self._blocks.last()
        return last.at if last else 0

    def check(self) -> None:
        """Ask the hub now, and not at the next daily check."""
        self._wanted.set()

    async def run(self) -> None:
        clock = self._device.clock.base
        backoff = Backoff(_LONGEST_RETRY_S, _FIRST_RETRY_S, growth=2)
        while True:
            await self._member.wait_online()
            try:
                async with self._member.awake():
                    for server in (await self._member.find_on_hub("ota"))[:1]:
                        await self._fetch(server)
            except LinkError:
                await backoff.wait()
            else:
                backoff.reset()
                await clock.sleep_until(clock.now() + DAY, self._wanted)

    async def _fetch(self, server: Remote) -> None:
        await self._report_verdict(server)
        firmware = self._device.firmware
        hardware = firmware.model.hardware_version
        query = {"field_control": _HAS_HARDWARE_VERSION, "hardware_version": hardware}
        offer = await self._ask(server, "query_next_image_request", firmware.version, query)
        if offer.get("status") != Status.SUCCESS or not 0 < offer["image_size"] <= MAX_IMAGE:
            self._begin(_Download())
            return
        version, size = offer["file_version"], offer["image_size"]
        if self._download.value != _Download(version, size):
            self._begin(_Download(version, size))

        while (offset := self.received) < size:
            wanted = {"field_control": 0, "file_offset": offset, "maximum_data_size": BLOCK_SIZE}
            block = await self._ask(server, "image_block_request", version, wanted)
            if not block.get("image_data") or block["file_offset"] != offset:
                raise LinkError("the hub no longer has the image")
            self._blocks.append(offset + len(block["image_data"]), block["image_data"])

        with self._device.store.transaction():
            verified = firmware.accept(b"".join(row.value for row in self._blocks.read()))
            verdict = Status.SUCCESS if verified else Status.INVALID_IMAGE
            self._begin(_Download(version, size, int(verdict)))
        await self._report_verdict(server)

    async def _report_verdict(self, server: Remote) -> None:
        done = self._download.value
        if done.verdict is not None:
            await self._ask(server, "upgrade_end_request", done.version, {"status": done.verdict})
            with self._device.store.transaction():
                self._begin(_Download())

    def _begin(self, download: _Download) -> None:
        self._blocks.clear()
        self._download.value = download

    async def _ask(self, server: Remote, name: str, version: int, fields: Fields) -> Fields:
        maker, image_type, _ = self._device.firmware.model
        image = {"manufacturer_code": maker, "image_type": image_type, "file_version": version}
        answer = await self._port.request(server, name, image | fields)
        expected = answer and answer.name == name.replace("_request", "_response")
        return answer.fields if answer and expected else {}
