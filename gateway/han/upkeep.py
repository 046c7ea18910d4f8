"""What an installer can do to a running network: survey it, move it, and change its key."""

import asyncio
import secrets
from collections.abc import Callable

from devices.basics.errors import HanhubError
from devices.zigbee.radio.connection import RadioError
from devices.zigbee.radio.coordinator import Coordinator, NetworkState
from devices.zigbee.radio.coordinator_link import CoordinatorLink
from devices.zigbee.radio.frames.fields import CHANNELS
from devices.zigbee.radio.frames.nwk import ALL_AWAKE
from devices.zigbee.radio.frames.zdo import Zdo, channel_change
from gateway.han.entry import Whitelist
from gateway.han.formation import Formation
from gateway.han.key_table import KeyTable

# A stack waits for its broadcast to spread before it acts on it, which takes about 9 s.
_CHECKS, _CHECK_EVERY_S = 60, 0.5


class Upkeep:
    """A device that sleeps through a change finds the network again by rejoining."""

    def __init__(
        self,
        radio: Callable[[], Coordinator],
        link: CoordinatorLink,
        log: Whitelist,
        keys: KeyTable,
        formation: Formation,
    ) -> None:
        self._radio = radio
        self._link = link
        self._log = log
        self._keys = keys
        self._formation = formation
        self._one_at_a_time = asyncio.Lock()

    async def scan(self) -> dict[int, int]:
        """The strongest signal on each channel, in dBm."""
        async with self._one_at_a_time:
            return await self._radio().scan_energy()

    async def change_channel(self, channel: int) -> None:
        if channel not in CHANNELS:
            raise HanhubError(f"there is no channel {channel}: give one from 11 to 26")
        async with self._one_at_a_time:
            before = self._formation.save(await self._radio().network())
            if channel != before.channel:
                request = channel_change(channel, (before.update_id + 1) % 256)
                await self._link.broadcast_zdo(ALL_AWAKE, Zdo.NETWORK_UPDATE, request)
                await self._confirm("channel", lambda network: network.channel == channel)

    async def rotate_key(self) -> None:
        async with self._one_at_a_time:
            radio, key = self._radio(), secrets.token_bytes(16)
            addresses = self._link.short_addresses
            members = {
                entry.id: addresses[entry.id]
                for entry in self._log.entries()
                if entry.link_key and entry.id in addresses and self._keys.held_for(entry.id)
            }
            for device, short_address in members.items():
                await radio.send_next_network_key(device, short_address, key)
            if members:
                await radio.switch_network_key()
                await self._confirm("network key", lambda network: network.key == key)
            else:
                await self._form_again(radio, key)

    async def _form_again(self, radio: Coordinator, key: bytes) -> None:
        """With nobody to send it to, the stack takes a new key only in a new network."""
        network = await radio.network()
        network.key, network.key_sequence = key, (network.key_sequence + 1) % 256
        await radio.leave()
        self._formation.save(network)
        radio.connection.restart("forming the network again with its new key")

    async def _confirm(self, what: str, is_done: Callable[[NetworkState], bool]) -> None:
        for _ in range(_CHECKS):
            if is_done(network := await self._radio().network()):
                self._formation.save(network)
                return
            await asyncio.sleep(_CHECK_EVERY_S)
        raise RadioError(f"the radio did not change its {what}: try again")
