"""A device as the HAN sees it: endpoints and a Zigbee Device Object on one link."""

import asyncio
from collections.abc import Callable

from devices.basics.ids import Eui
from devices.basics.signal import Signal
from devices.zcl.clusters import CLUSTERS
from devices.zigbee.courier import Courier
from devices.zigbee.endpoint import Endpoint
from devices.zigbee.link import SMART_ENERGY_PROFILE, ZDO_PROFILE, ApsMessage, Link
from devices.zigbee.messages import Refusal, Remote
from devices.zigbee.zdo import Descriptor, Zdo

_EVERY_ENDPOINT = 0xFF


class Node:
    """What it sends to its own address comes back as bytes, like any other message."""

    def __init__(self, link: Link, sleepy: bool = False) -> None:
        self.link = link
        self.endpoints: dict[int, Endpoint] = {}
        self.courier = Courier(link)
        self.zdo = Zdo(self.courier, self.endpoints, sleepy)
        self.heard: Signal[[ApsMessage]] = Signal()
        self.refused: Signal[[Refusal]] = Signal()
        self.trusts: Callable[[Eui], bool] = lambda peer: True
        """A gate on every encrypted cluster. A frame does not say which link key protected it."""
        self._listening = True
        link.received.connect(self._hear)
        self.courier.looped.connect(self._receive)

    @property
    def address(self) -> Eui:
        return self.link.address

    def add_endpoint(
        self,
        number: int,
        device_id: int,
        admits: Callable[[Eui, str], bool] = lambda peer, cluster: True,
    ) -> Endpoint:
        """`admits` says whether a peer may use an encrypted cluster of this endpoint."""
        if number in self.endpoints:
            raise ValueError(f"endpoint {number} is taken")
        self.endpoints[number] = Endpoint(self, number, device_id, admits)
        return self.endpoints[number]

    async def run(self) -> None:
        """When this is cancelled, the node drops the work in hand and falls silent."""
        self._listening = True
        try:
            await asyncio.Future()
        finally:
            self._listening = False
            self.courier.stop()

    async def match(self, peer: Eui, cluster: str, server: bool = True) -> list[Remote]:
        """The peer's endpoints that have one side of a cluster."""
        return await self.zdo.match(peer, CLUSTERS[cluster].id, server)

    async def describe(self, peer: Eui) -> list[Descriptor]:
        return await self.zdo.describe(peer)

    def forget(self, peer: Eui) -> None:
        self.zdo.bindings.forget(peer)

    def _hear(self, message: ApsMessage) -> None:
        if self._listening:
            self.heard.emit(message)
            self._receive(message)

    def _receive(self, message: ApsMessage) -> None:
        if message.profile == ZDO_PROFILE:
            self.zdo.receive(message)
        elif message.profile == SMART_ENERGY_PROFILE:
            for number, endpoint in self.endpoints.items():
                if message.destination_endpoint in (number, _EVERY_ENDPOINT):
                    endpoint.receive(message)
