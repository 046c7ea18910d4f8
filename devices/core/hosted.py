"""A device on an endpoint of the hub's own radio, with no network to join and no tunnel."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable

from devices.basics.ids import DeviceType, Eui
from devices.core.device import Device
from devices.core.membership import Membership
from devices.zigbee.link import LinkError
from devices.zigbee.messages import Remote
from devices.zigbee.node import Node


class HostedMember(Membership):
    """The hub runs the node. `send` gives a GBCS message to the CHF, and `deliver` takes one."""

    def __init__(
        self, node: Node, endpoint: int, device: Device, send: Callable[[bytes], Awaitable[object]]
    ) -> None:
        super().__init__(node, endpoint, device)
        self._send = send

    @property
    def hub(self) -> Eui:
        return self.node.address

    async def run(self) -> None:
        await self.read_time()
        self._enter("online")
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._device.run())
                tasks.create_task(self._send_outbox())
                tasks.create_task(self._check_time_daily())
        finally:
            self._enter("searching")

    async def find(self, cluster: str, server: bool = True) -> list[Remote]:
        ours = Remote(self.hub, self.endpoint.number)
        found = [remote for remote in await self.find_on_hub(cluster, server) if remote != ours]
        for partner in self._device.device_log.entries():
            if partner.type != DeviceType.GSME and partner.id != self.hub:
                with contextlib.suppress(LinkError):
                    found += await self.node.match(partner.id, cluster, server)
        return found

    async def send_gbcs(self, message: bytes) -> None:
        await self._send(message)

    def deliver(self, message: bytes) -> None:
        self._device.receive(message)

    def unplug(self) -> None:
        """Give the endpoints back, since the node outlives this device."""
        for number in self._endpoint_numbers:
            del self.node.endpoints[number]
        self.node.heard.disconnect(self._note_signal)
        self.node.refused.disconnect(self._log_refusal)

    def suspect(self) -> None:
        """The hub looks after its own radio."""
