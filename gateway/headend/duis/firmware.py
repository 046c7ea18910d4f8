"""Update Firmware (11.1 and 11.4): checking an image, and getting it to each device's hub."""

import asyncio
import logging
from typing import TYPE_CHECKING

from msgspec import Struct

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui, parse_eui
from devices.basics.tasks import Backoff
from devices.basics.times import DAY
from devices.core.membership import METERS
from devices.gbcs.firmware import Image, ImageError
from gateway.headend.duis.documents import Tree
from gateway.headend.duis.reading import DuisError, Request
from gateway.headend.firmware import Releases
from gateway.headend.inventory import Status

if TYPE_CHECKING:
    from gateway.headend.duis.service import DuisService

_LOG = logging.getLogger(__name__)

MAX_DISTRIBUTIONS = 20
_DELIVERY_TIME = 5 * DAY
_LONGEST_RETRY_S = 60
_TARGETS = {"11.1": (*METERS, DeviceType.HCALCS), "11.4": (DeviceType.PPMID,)}
_INVALID = "InvalidDeviceIDList"
_NOT_COMMISSIONED = "NotCommissionedDeviceIDList"
_NOT_APPLICABLE = "NotApplicableFirmwareDeviceIDList"
_FAULTS = (_INVALID, _NOT_COMMISSIONED, _NOT_APPLICABLE)


class Distribution(Struct):
    request_id: str
    user: Eui
    devices: list[Eui]
    """Those whose hubs do not have the image yet."""


class Firmware:
    def __init__(self, service: "DuisService") -> None:
        self._service, self._headend, self._store = service, service.headend, service.store
        self._releases = Releases(service.headend)
        self._queue = self._store.queue("distributions", Distribution)
        self._images = self._store.blobs("firmware_images")
        self._due = asyncio.Event()

    def update(self, request: Request) -> Tree | None:
        """The answer lists the devices that will not be sent it."""
        body, prefix = request.body, "E1101" if request.variant == "11.1" else "E1104"
        data = body["FirmwareImage"].base64()
        try:
            image = Image.parse(data)
        except ImageError as error:
            raise DuisError(str(error), f"{prefix}05") from None
        version = body["FirmwareVersion"].matching("[0-9A-Fa-f]{1,8}", "at most 8 hex digits")
        if int(version, 16) != image.version:
            raise DuisError(f"the image says it is version {image.version:08X}", f"{prefix}01")
        if len(self._queue) >= MAX_DISTRIBUTIONS:
            raise DuisError(f"{MAX_DISTRIBUTIONS} images are waiting for hubs already", "E20")
        lists: dict[str | None, list[Eui]] = {}
        for device in dict.fromkeys(map(parse_eui, body["DeviceIDList"].text.split(","))):
            lists.setdefault(self._fault(request, device, image, prefix), []).append(device)
        if None in lists:
            distribution = Distribution(request.request_id, request.originator, lists[None])
            entry_id = self._queue.append(self._headend.clock.now(), distribution)
            self._images.put(str(entry_id), data)
            self._store.after_commit(self._due.set)
        faults = {name: ",".join(lists[name]) for name in _FAULTS if name in lists}
        return {f"DSP{request.body.name}Warning": faults} if faults else None

    async def run(self) -> None:
        backoff = Backoff(_LONGEST_RETRY_S)
        while True:
            self._due.clear()
            for entry_id, at, distribution in self._queue.read():
                await self._distribute(entry_id, at, distribution)
            if len(self._queue):
                await backoff.wait()
            else:
                backoff.reset()
                await self._due.wait()

    def _fault(self, request: Request, device: Eui, image: Image, prefix: str) -> str | None:
        record = self._service.checks.listed(device)
        if record is None or not self._service.checks.is_responsible(request.originator, record):
            return _INVALID
        if record.status not in (Status.COMMISSIONED, Status.SUSPENDED):
            return _NOT_COMMISSIONED
        is_target = record.type in _TARGETS[request.variant] and not record.built_in
        if not (is_target or record.smets1):
            return _NOT_APPLICABLE
        product = self._headend.products.of(record, f"{image.version:08X}")
        if product.withdrawn:
            raise DuisError("that firmware is not on the Central Products List", f"{prefix}02")
        if product.image_hash not in (b"", image.hash):
            raise DuisError("the image's hash is not the Central Products List's", f"{prefix}03")
        return None

    async def _distribute(self, entry_id: int, at: int, distribution: Distribution) -> None:
        data, inventory = self._images.get(str(entry_id)) or b"", self._headend.inventory
        for device in list(distribution.devices):
            try:
                if (record := inventory.get(device)).smets1:
                    verify = self._service.smets1.firmware.verify
                    verify(record, data, distribution.request_id, distribution.user)
                else:
                    await self._releases.send(device, Image.parse(data))
            except HanhubError as error:
                _LOG.info("the firmware for %s is waiting: %s", device, error)
                continue
            distribution.devices.remove(device)
            with self._store.transaction():
                self._queue.replace(entry_id, at, distribution)
        if distribution.devices and self._headend.clock.now() < at + _DELIVERY_TIME:
            return
        with self._store.transaction():
            if distribution.devices:
                failure = {
                    "UpdateFirmwareRequestID": distribution.request_id,
                    "MeterIDs": ",".join(distribution.devices),
                }
                content = {"FirmwareDistributionFailure": failure}
                self._service.outbox.alert(distribution.user, "N22", content, "E20")
            self._queue.remove(entry_id)
            self._images.remove(str(entry_id))
