"""Update Firmware and Activate Firmware (clause 16, and 17.53 to 17.60).

The provider keeps a verified image, and sends it to the device only to activate it (17.56).
"""

from typing import TYPE_CHECKING

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.core.common.firmware import emulated_model
from devices.gbcs.alerts import Alert
from devices.gbcs.firmware import Image
from devices.gbcs.use_case import Role
from gateway.headend.duis.jobs import State
from gateway.headend.duis.orders import Order
from gateway.headend.firmware import Releases
from gateway.headend.headend import Reply
from gateway.headend.inventory import Record
from gateway.headend.smets1.events import firmware_event
from gateway.headend.smets1.messages import Result
from gateway.headend.smets1.values import status

if TYPE_CHECKING:
    from gateway.headend.smets1.provider import Smets1Provider

_TAKE_IMAGES = (DeviceType.ESME, DeviceType.GSME, DeviceType.CHF, DeviceType.PPMID)


class Firmware:
    def __init__(self, provider: "Smets1Provider") -> None:
        self._provider, self._headend, self._ledger = provider, provider.headend, provider.ledger
        self._releases = Releases(provider.headend)

    def verify(self, record: Record, data: bytes, request_id: str, user: Eui) -> None:
        image, messages = Image.parse(data), self._provider.messages
        if record.type not in _TAKE_IMAGES or not image.suits(emulated_model(record.type)):
            text = "the image's header names another Device Model"
            messages.provider_alert(user, request_id, record.id, "S1FW", text)
            return
        signer = self._ledger.notified(record.id, Role.SUPPLIER)
        verified = signer is not None and image.is_signed_by(signer.public_key)
        event, code = firmware_event(record.type, verified)
        payload = {"FirmwareVerificationDeviceAlert": {"ManufacturerImageHash": image.hash.hex()}}
        with self._ledger.changing(record.id) as account:
            if verified:
                account.image_hash = image.hash
                self._ledger.images.put(record.id, data)
            messages.alert(record.id, event, self._headend.clock.now(), code, payload)

    def activate(self, order: Order) -> Result | None:
        if _hash(order) != self._ledger.account(order.record.id).image_hash:
            return Result(failure="the hash is not that of the most recently verified image")
        self._provider.service.dispatcher.await_answer(order, State.SENT, "distribution")
        return None

    async def distribute(self) -> None:
        for order, _ in self._provider.waiting("distribution"):
            device = order.record.id
            self._provider.service.jobs.update(order.id, awaits=f"image {device}")
            try:
                # The device trusts the provider's key, and knows nothing of the notified one.
                data = self._ledger.images.get(device) or b""
                await self._releases.send(device, self._releases.prepare(device, data, None, True))
            except HanhubError as error:
                self._provider.finish(order, Result(failure=str(error)))

    def hear(self, alert: Reply) -> None:
        code = alert.fields.get("alert_code")
        for order, _ in self._provider.waiting(f"image {alert.message.originator}"):
            if code == Alert.FIRMWARE_VERIFICATION_FAILED:
                self._provider.finish(order, Result(failure="the device refused the image"))
            elif code == Alert.PPMID_FIRMWARE_ACTIVATED:
                self._provider.finish(order, self.activated(order, alert))
            elif code == Alert.FIRMWARE_VERIFIED and order.record.type is not DeviceType.PPMID:
                counter = self._headend.next_counter()
                fields = {"image_hash": _hash(order), "counter": counter}
                self._provider.send(order, "CS06", fields, counter)

    def activated(self, order: Order, reply: Reply) -> Result:
        version = reply.fields.get("outcome", reply.fields)["firmware_version"].hex().upper()
        code = status("other" if reply.failure else "success")
        return Result(
            {"ActivateImageResponseCode": code, "FirmwareVersion": version}, reply.failure
        )


def _hash(order: Order) -> bytes:
    return order.request.body["FirmwareHash"].hex(32, 32)
