"""Forms the network, or resumes it, or puts it back on a radio that has lost it."""

import secrets

from msgspec import Struct, structs

from devices.basics.ids import Eui
from devices.core.store import Store
from devices.zigbee.radio.capture import Tap
from devices.zigbee.radio.connection import RadioError, RestartRadio
from devices.zigbee.radio.coordinator import Coordinator, NetworkState

# The channels that Smart Energy prefers, as they fall between those of Wi-Fi.
PREFERRED_CHANNELS = (11, 14, 15, 19, 20, 24, 25)

# Devices drop frames with a counter that they have seen, and our copy of it may be old.
_COUNTER_MARGIN = 1 << 22
_LAST_COUNTER = 0xFFFFFFFF


class _Saved(Struct):
    network: NetworkState | None = None


def saved_network(store: Store) -> NetworkState | None:
    return store.document("han.network", _Saved, _Saved).value.network


def quietest_channel(energy: dict[int, int]) -> int:
    return min(PREFERRED_CHANNELS, key=lambda channel: energy.get(channel, 0))


def _safely_past(counter: int) -> int:
    return min(counter + _COUNTER_MARGIN, _LAST_COUNTER)


class Formation:
    def __init__(self, store: Store, address: Eui, tap: Tap) -> None:
        self._store = store
        self._address = address
        self._tap = tap
        # Only its frame counters change without a commit, and they are restored with a margin.
        self._saved = store.document("han.network", _Saved, _Saved, can_wait=True)

    @property
    def network(self) -> NetworkState | None:
        return self._saved.value.network

    async def bring_up(
        self, radio: Coordinator, extended_pan: Eui | None, certified: set[Eui]
    ) -> NetworkState:
        """`extended_pan` is given when the Device Log was restored from another hub.

        `certified` has the addresses for which the radio holds a certificate.
        """
        address, found = await radio.address(), await radio.resume()
        if address != self._address and address in certified and not self.network:
            # Real devices accept that certificate, and another address would make it useless.
            raise RadioError(
                f"the radio's certificate is for {address}, and the hub began without it as "
                f"{self._address}: start the hub once with --fresh, with the radio plugged in"
            )
        if found:
            if address == self._address and await self._is_ours(radio, found):
                if not self._is_behind(found) and extended_pan in (None, found.extended_pan):
                    return self.save(found)
            elif not radio.connection.settings.take_over:
                raise RadioError(
                    f"the radio carries a network that is not this hub's ({found.extended_pan}): "
                    "use the state folder that goes with it, or erase it with --take-over"
                )
            await radio.leave()
        if address != self._address:
            await self._take_address(radio, address)
        network = await self._plan(radio, extended_pan)
        if self.network is None:
            # So that a radio never holds a network of ours that we do not know.
            self.save(network)
        await radio.form(network)
        self.save(network)
        # Or a crash and a second loss would repeat the counters just given.
        self._store.commit()
        return network

    def save(self, network: NetworkState) -> NetworkState:
        if old := self.network:
            # Some firmware starts the update id at zero whenever it forms a network.
            network.update_id = network.update_id or old.update_id
            # Counters alone wait for the next batch, so that resuming needs no disk.
            old.nwk_counter, old.aps_counter = network.nwk_counter, network.aps_counter
        if network != old:
            with self._store.transaction():
                self._saved.value.network = network
        self._tap.add_key(network.key, f"network key {network.key_sequence}")
        return network

    async def note_counters(self, radio: Coordinator) -> None:
        """They are written with the store's next batch."""
        counters = await radio.counters()
        if network := self.network:
            network.nwk_counter, network.aps_counter = counters

    async def _is_ours(self, radio: Coordinator, found: NetworkState) -> bool:
        if self.network:
            return found.pan == self.network.pan
        # Another state folder formed it, but has no devices to lose.
        return found.extended_pan == self._address and not await radio.read_link_keys()

    def _is_behind(self, found: NetworkState) -> bool:
        """As when a radio comes back after another has stood in for it."""
        return self.network is not None and found.aps_counter < self.network.aps_counter

    async def _take_address(self, radio: Coordinator, its_own: Eui) -> None:
        if await radio.rewrite_address(self._address):
            raise RestartRadio(f"the radio is taking the hub's address in place of {its_own}")
        raise RadioError(
            f"the radio's address is {its_own}, not the hub's {self._address}, and its firmware "
            "cannot change it: use the hub's own radio, or start once with --fresh"
        )

    async def _plan(self, radio: Coordinator, extended_pan: Eui | None) -> NetworkState:
        # The radio's own counters carry on, in case devices remember its address.
        nwk_counter, aps_counter = await radio.counters()
        if old := self.network:
            return structs.replace(
                old,
                extended_pan=extended_pan or old.extended_pan,
                nwk_counter=max(_safely_past(old.nwk_counter), nwk_counter),
                aps_counter=max(_safely_past(old.aps_counter), aps_counter),
            )
        channel = radio.connection.settings.channel or quietest_channel(await radio.scan_energy())
        pan, key = 1 + secrets.randbelow(0xFFF0), secrets.token_bytes(16)
        place = channel, pan, extended_pan or self._address
        return NetworkState(*place, key, nwk_counter=nwk_counter, aps_counter=aps_counter)
