"""The HAN side of a device, as the device's own code sees it on any kind of link."""

import asyncio
import contextlib
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator
from typing import Any, Literal

from devices.basics.ids import DeviceType, Eui
from devices.basics.signal import Signal
from devices.basics.tasks import Backoff
from devices.basics.times import DAY
from devices.core.device import Device
from devices.zigbee.endpoint import Endpoint
from devices.zigbee.general import read_time, serve_basic
from devices.zigbee.link import ApsMessage, LinkError
from devices.zigbee.messages import DeviceId, Refusal, Remote
from devices.zigbee.node import Node

Stage = Literal["searching", "establishing_key", "online", "rejoining"]

METERS = (DeviceType.ESME, DeviceType.GSME, DeviceType.SAPC)
_TYPE_2_DEVICES = (DeviceType.IHD, DeviceType.CAD)
_HUB_SERVICES = ("time", "tunneling", "ota")
_SECOND_ENDPOINT_OFFSET = 10
"""Clear of the numbers that the hub gives to the other devices on its radio."""
_DEVICE_IDS = {
    DeviceType.ESME: DeviceId.ESI,
    DeviceType.SAPC: DeviceId.ESI,
    DeviceType.GSME: DeviceId.METER,
    DeviceType.IHD: DeviceId.DISPLAY,
    DeviceType.CAD: DeviceId.DISPLAY,
    DeviceType.PPMID: DeviceId.PREPAYMENT_TERMINAL,
    DeviceType.HCALCS: DeviceId.LOAD_CONTROL,
}
REFUSALS = {
    "unencrypted": "HAN request without encryption",
    "not_authorised": "HAN request from a device that is not in the Device Log",
}


class Membership(ABC):
    def __init__(self, node: Node, endpoint: int, device: Device) -> None:
        self.node = node
        self.endpoint = node.add_endpoint(endpoint, _DEVICE_IDS[device.type], self._admits)
        self._endpoint_numbers = [endpoint]
        self.stage: Stage = "searching"
        self.signal: tuple[int | None, int | None] | None = None
        """The link quality and signal strength of the last message heard."""
        self.changed: Signal[[]] = Signal()
        """The stage, the Device Log or the partner keys have changed."""
        self.time_read: Signal[[int]] = Signal()
        self._device = device
        self._online = asyncio.Event()
        self._hub_endpoints: dict[tuple[str, bool], list[Remote]] = {}
        self._time = self.endpoint.client("time")
        serve_basic(self.endpoint, device.type.upper(), battery=device.type == DeviceType.GSME)
        node.heard.connect(self._note_signal)
        node.refused.connect(self._log_refusal)
        device.device_log.changed.connect(self.changed.emit)

    @property
    @abstractmethod
    def hub(self) -> Eui | None:
        """The hub's radio address, which is also the GPF's id."""

    @abstractmethod
    async def run(self) -> None:
        """Until cancelled. It runs the Device too."""

    @abstractmethod
    async def find(self, cluster: str, server: bool = True) -> list[Remote]:
        """The endpoints with that side of a cluster, on the hub and on this device's partners."""

    @abstractmethod
    async def send_gbcs(self, message: bytes) -> None:
        """Hand a message to the CHF, or raise LinkError."""

    @abstractmethod
    def suspect(self) -> None:
        """Say that the hub has failed to answer, so that contact is checked and mended."""

    @contextlib.asynccontextmanager
    async def awake(self) -> AsyncIterator[None]:
        """Keep a sleepy device's radio listening. Any other listens anyway."""
        yield

    async def collect(self) -> None:
        """Fetch the commands that the CHF holds. It holds none for a device that never sleeps."""
        return

    def check_firmware(self) -> None:
        """Ask the hub for a new image now. A device on the hub's own radio is part of the hub."""
        return

    def add_second_endpoint(self) -> Endpoint:
        """It admits the same devices as the first."""
        number = self.endpoint.number + _SECOND_ENDPOINT_OFFSET
        self._endpoint_numbers.append(number)
        endpoint = self.node.add_endpoint(number, self.endpoint.device_id, self._admits)
        serve_basic(endpoint, self._device.type.upper())
        return endpoint

    @property
    def online(self) -> bool:
        return self.stage == "online"

    async def wait_online(self) -> None:
        await self._online.wait()

    def snapshot(self) -> dict[str, Any]:
        return {"stage": self.stage, "hub": self.hub}

    async def find_on_hub(self, cluster: str, server: bool = True) -> list[Remote]:
        if self.hub is None:
            raise LinkError("the device is on no network")
        # Meters on the hub's endpoints come and go, but its own services do not.
        if cluster not in _HUB_SERVICES or not self._hub_endpoints.get((cluster, server)):
            async with self.awake():
                found = await self.node.match(self.hub, cluster, server)
            self._hub_endpoints[cluster, server] = found
        return list(self._hub_endpoints[cluster, server])

    async def read_time(self) -> int | None:
        """The hub's time, which the device's clock is then checked against."""
        clock = self._device.clock
        asked = clock.base.now()
        told = await self._ask_time()
        if told is None:
            return None
        # The answer aged on its way, by minutes if time is being hurried. Allow for that.
        hub_time = min(max(clock.now(), told), told + clock.base.now() - asked)
        clock.heard(hub_time)
        self.time_read.emit(hub_time)
        return hub_time

    async def _ask_time(self) -> int | None:
        """Also the test of contact, as the hub answers only under the key that it trusts."""
        async with self.awake():
            servers = await self.find_on_hub("time")
            return await read_time(self._time, servers[0]) if servers else None

    def _enter(self, stage: Stage) -> None:
        if stage == self.stage:
            return
        self.stage = stage
        if self.online:
            self._online.set()
        else:
            self._online.clear()
            self._hub_endpoints.clear()
        self.changed.emit()

    def _admits(self, peer: Eui, cluster: str) -> bool:
        if cluster in _HUB_SERVICES:
            return peer == self.hub
        # A Type 2 device keeps no Device Log: it listens to whoever shares a key with it.
        if self._device.type in _TYPE_2_DEVICES or peer in self._device.device_log:
            return True
        # A PPMID is joined to the gas meter, but it is the GPF that speaks for that.
        return self._device.type == DeviceType.PPMID and peer == self.hub

    async def _check_time_daily(self) -> None:
        clock = self._device.clock.base
        while True:
            await clock.sleep(DAY)
            try:
                await self.read_time()
            except LinkError:
                self.suspect()

    async def _send_outbox(self) -> None:
        """A message leaves the outbox only once the CHF has it."""
        outbox, nudge = self._device.outbox, asyncio.Event()
        backoff = Backoff(longest_s=60)
        with self._device.outgoing.connected(nudge.set), self.changed.connected(nudge.set):
            while True:
                nudge.clear()
                if not len(outbox):
                    await nudge.wait()
                    continue
                try:
                    async with self.awake():
                        while entry := outbox.first():
                            await self.send_gbcs(entry.value)
                            outbox.remove(entry.id)
                    backoff.reset()
                except LinkError:
                    await backoff.wait(nudge)
                self._device.store.commit_batch()

    def _note_signal(self, message: ApsMessage) -> None:
        self.signal = message.lqi, message.rssi

    def _log_refusal(self, refusal: Refusal) -> None:
        # The hub's own display can learn that it is not yet joined only by being refused.
        is_from_outside = refusal.peer != self.node.address
        is_ours = refusal.endpoint in self._endpoint_numbers
        if is_ours and is_from_outside and self._device.speaks_gbcs:
            self._device.refuse(REFUSALS[refusal.reason], refusal.peer)
