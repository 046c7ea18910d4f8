"""How a device gets onto a network and stays there: scan, join, rejoin and leave."""

import asyncio
import contextlib
import struct
from abc import ABC
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass

from devices.basics.ids import Eui
from devices.basics.signal import Signal
from devices.emulator.radio.air import Air
from devices.emulator.radio.child import Child
from devices.emulator.radio.station import APS_ATTEMPTS, NO_ADDRESS, Origin
from devices.emulator.radio.tokens import Flash, Network
from devices.zigbee.hashing import mmo
from devices.zigbee.link import LinkError
from devices.zigbee.radio.frames.aps import ApsCommand, ApsFrame, ApsKind, KeyType
from devices.zigbee.radio.frames.fields import CHANNELS, COORDINATOR, from_air, to_air, unpack
from devices.zigbee.radio.frames.mac import (
    BROADCAST,
    Beacon,
    Capability,
    MacCommand,
    MacFrame,
    MacKind,
)
from devices.zigbee.radio.frames.nwk import (
    ALL_AWAKE,
    LEAVE_AND_REJOIN,
    LEAVE_IS_REQUEST,
    NwkCommand,
    NwkFrame,
)
from devices.zigbee.radio.frames.security import KeyId, Sealed
from devices.zigbee.radio.frames.zdo import Zdo

# A request, a poll and an answer, twice over, and polls for whatever was held before them.
_HOPS_TO_JOIN = 16
HOPS_TO_ANSWER = 8
_ANNOUNCEMENT_SEQUENCE = 0x80


@dataclass
class _Attempt:
    """A join or rejoin in progress."""

    channel: int
    pan: int
    beacon: Beacon
    new_keys: tuple[bytes, ...] = ()
    """Link keys, other than the one in use, under which the network key may come."""
    afresh: bool = False
    secured: bool = False
    succeeded: bool = False


class EndDevice(Child, ABC):
    def __init__(self, air: Air, flash: Flash, sleepy: bool) -> None:
        super().__init__(air, flash, sleepy)
        self.left: Signal[[]] = Signal()
        self._capability = Capability.SLEEPY if sleepy else Capability.ALWAYS_ON
        self._searching = asyncio.Lock()
        self._found: list[_Attempt] | None = None
        self._attempt_in_progress: _Attempt | None = None

    @property
    def trust_centre(self) -> Eui | None:
        return self.network.trust_centre if self.network else None

    def answers_for(self) -> dict[Eui, int]:
        return {self.address: self.short_address}

    # Joining

    async def join(self, install_code_key: bytes, extended_pan: Eui | None = None) -> None:
        """If it fails, the device keeps any network that it had."""
        async with self._search():
            keys = install_code_key, self.flash.tokens.established_key or install_code_key
            candidates = [
                attempt
                for channel in CHANNELS
                for attempt in await self._scan(channel)
                if attempt.beacon.permits_joining
                and extended_pan in (None, attempt.beacon.extended_pan)
            ]
            for attempt in candidates:
                attempt.new_keys, attempt.afresh = keys, True
                if await self._try(attempt, self._ask_to_associate):
                    return
        if not candidates:
            raise LinkError("no network is open for joining: check that the hub is running")
        raise LinkError("the hub sent no usable network key: check its whitelist and install code")

    async def rejoin(self) -> None:
        async with self._search():
            network = self.network
            if network is None:
                raise LinkError("the device is on no network: it must join first")
            # A replacement hub knows only the hash of the link key.
            hashed = mmo(self.flash.tokens.link_keys[network.trust_centre])
            for channel in sorted(CHANNELS, key=lambda each: each != network.channel):
                for attempt in await self._scan(channel):
                    if attempt.beacon.extended_pan != network.extended_pan:
                        continue
                    attempt.new_keys = (hashed,)
                    for secured in True, False:
                        attempt.secured = secured
                        if await self._try(attempt, self._ask_to_rejoin):
                            return
        raise LinkError("the device cannot get back on its network: check that the hub is running")

    async def networks(self) -> list[tuple[int, int, Beacon]]:
        """The channel, PAN id and beacon of each that is in range."""
        async with self._search():
            return [(a.channel, a.pan, a.beacon) for c in CHANNELS for a in await self._scan(c)]

    async def leave(self) -> None:
        if self.network:
            self.announce_leaving()

    @property
    def is_searching(self) -> bool:
        return self._searching.locked()

    async def search_ended(self) -> None:
        async with self._searching:
            return

    @contextlib.asynccontextmanager
    async def _search(self) -> AsyncIterator[None]:
        if not self.is_on:
            raise LinkError("the device is switched off")
        with self.awake():
            async with self._searching:
                self._attempt_in_progress = None
                try:
                    yield
                finally:
                    attempt, self._attempt_in_progress = self._attempt_in_progress, None
                    self._found = None
                    self.tune()
            if attempt and attempt.succeeded:
                whereabouts = self.short_address, to_air(self.address), self._capability
                announcement = struct.pack("<BH8sB", _ANNOUNCEMENT_SEQUENCE, *whereabouts)
                self.send_zdo(ALL_AWAKE, Zdo.DEVICE_ANNOUNCE, announcement, broadcast=True)
                self.resend_unacknowledged()

    async def _scan(self, channel: int) -> list[_Attempt]:
        self.channel, self.pan = channel, BROADCAST
        found: list[_Attempt] = []
        self._found = found
        request = self.mac_frame(MacKind.COMMAND, BROADCAST, bytes([MacCommand.BEACON_REQUEST]))
        request.source = None
        self.transmit(request)
        await self.air.hops(2)
        self._found = None
        return found

    async def _try(self, attempt: _Attempt, ask: Callable[[_Attempt], MacFrame]) -> bool:
        self.channel, self.pan, self._attempt_in_progress = attempt.channel, attempt.pan, attempt
        rejoining = None if attempt.afresh else self.network
        self.short_address = rejoining.short_address if rejoining else NO_ADDRESS
        if self.transmit(ask(attempt)):
            for _ in range(_HOPS_TO_JOIN):
                await self.air.hops(1)
                if attempt.succeeded:
                    break
        return attempt.succeeded

    def _ask_to_associate(self, attempt: _Attempt) -> MacFrame:
        request = self._command(MacCommand.ASSOCIATION_REQUEST, self._capability)
        request.source_pan = BROADCAST
        return request

    def _ask_to_rejoin(self, attempt: _Attempt) -> MacFrame:
        command = bytes([NwkCommand.REJOIN_REQUEST, self._capability])
        return self.hop(
            COORDINATOR, self.nwk_command(COORDINATOR, command, secured=attempt.secured)
        )

    def on_mac(self, frame: MacFrame) -> None:
        if frame.kind == MacKind.BEACON and self._found is not None:
            if all(attempt.pan != frame.pan for attempt in self._found):
                self._found.append(_Attempt(self.channel, frame.pan, Beacon.parse(frame.payload)))
        elif frame.is_command(MacCommand.ASSOCIATION_RESPONSE) and self._attempt_in_progress:
            self._take_address(frame.payload)

    def _take_address(self, response: bytes) -> bool:
        short_address, status = unpack("<xHB", response)
        if status == 0:
            self.short_address = short_address
            self._poll_soon()
        return not status

    def on_unsecured(self, frame: NwkFrame) -> None:
        attempt = self._attempt_in_progress
        if attempt is None or attempt.secured or attempt.succeeded:
            return
        if not frame.is_command:
            self._take_network_key(attempt, frame.payload)
        elif frame.payload[:1] == bytes([NwkCommand.REJOIN_RESPONSE]):
            self._take_address(frame.payload)

    def _take_network_key(self, attempt: _Attempt, raw: bytes) -> None:
        frame = ApsFrame.parse(raw)
        if frame.kind != ApsKind.COMMAND or not frame.secured:
            return
        sealed, tokens = Sealed.parse(raw, frame.payload), self.flash.tokens
        sender = sealed.protection.sender
        if sender is None or sealed.protection.key_id != KeyId.TRANSPORT:
            return
        command = self.flash.open_aps(sealed, sender) if sender == self.trust_centre else None
        for link_key in attempt.new_keys:
            if command is None and (command := sealed.open(link_key, sender)) is not None:
                tokens.link_keys.pop(self.trust_centre or sender, None)
                tokens.link_keys[sender] = link_key
                tokens.heard_aps_counters[sender] = sealed.protection.counter
                tokens.heard_nwk_counters.clear()
        if command and command[:2] == bytes([ApsCommand.TRANSPORT_KEY, KeyType.NETWORK]):
            key, sequence = unpack("2x16sB", command)
            if attempt.afresh:
                tokens.link_keys = {sender: tokens.link_keys[sender]}
                self.abandon_sends()
            self._settle_in(attempt, sender, {sequence: key}, sequence)

    def _settle_in(
        self, attempt: _Attempt, trust_centre: Eui, keys: dict[int, bytes], sequence: int
    ) -> None:
        place = attempt.channel, attempt.pan, attempt.beacon.extended_pan, self.short_address
        network = Network(*place, trust_centre, keys, sequence, attempt.beacon.update_id)
        is_replaced = not attempt.afresh and trust_centre != self.trust_centre
        self.flash.tokens.network = network
        self.flash.commit()
        attempt.succeeded = True
        if is_replaced:
            self.on_hub_replaced()

    def on_hub_replaced(self) -> None:
        """It has rejoined under the hash of its link key, and must establish a new one."""
        return

    # Staying on the network

    def on_other_key(self, sequence: int, opened: bool) -> None:
        if not opened:
            self._recover()
        elif self.network and sequence == (self.network.key_sequence + 1) % 256:
            self._switch_key(self.network, sequence)

    def _switch_key(self, network: Network, sequence: int) -> None:
        if sequence in network.keys:
            network.key_sequence = sequence
            self.flash.commit()
        else:
            self._recover()

    def on_nwk(self, frame: NwkFrame, neighbour: Eui, rssi: int) -> None:
        network = self.network
        if not network or neighbour != network.trust_centre or frame.source == self.short_address:
            return
        sender = neighbour if frame.source == COORDINATOR else frame.source_eui
        if frame.is_command and sender == neighbour:
            self._obey(network, frame.payload)
        elif sender and not frame.is_command:
            self.hear_aps(frame.payload, Origin(frame.source, sender, rssi))

    def _obey(self, network: Network, command: bytes) -> None:
        command_id, options = unpack("BB", command)
        attempt = self._attempt_in_progress
        if command_id == NwkCommand.REJOIN_RESPONSE and attempt and attempt.secured:
            if self._take_address(command):
                self._settle_in(attempt, network.trust_centre, network.keys, network.key_sequence)
        elif command_id == NwkCommand.LEAVE and options & LEAVE_AND_REJOIN:
            self._recover()
        elif command_id == NwkCommand.LEAVE and options & LEAVE_IS_REQUEST:
            self.announce_leaving()
            self.left.emit()

    def on_aps_command(self, command: bytes, key_id: int | None, origin: Origin) -> None:
        network = self.network
        if network is None or origin.address != network.trust_centre:
            return
        command_id, subject = unpack("BB", command)
        match command_id, subject, key_id:
            case ApsCommand.SWITCH_KEY, _, _:
                self._switch_key(network, subject)
            case ApsCommand.TRANSPORT_KEY, KeyType.NETWORK, KeyId.TRANSPORT:
                key, sequence = unpack("2x16sB", command)
                active = network.key_sequence
                network.keys = {sequence: key, active: network.keys[active]}
                self.flash.commit()
            case ApsCommand.TRANSPORT_KEY, KeyType.PARTNER, KeyId.LOAD:
                key, partner = unpack("2x16s8s", command)
                self.take_partner_key(from_air(partner), key)

    def take_partner_key(self, partner: Eui, key: bytes) -> None:
        self.flash.set_link_key(partner, key)

    def announce_leaving(self) -> None:
        leaving = self.nwk_command(ALL_AWAKE, bytes([NwkCommand.LEAVE, 0]))
        self.transmit(self.hop(COORDINATOR, leaving))
        self._forget_network()

    def _forget_network(self) -> None:
        tokens = self.flash.tokens
        if tokens.network:
            tokens.network, tokens.link_keys, tokens.key_slots = None, {}, {}
            tokens.heard_nwk_counters, tokens.heard_aps_counters = {}, {}
            self.flash.commit()
        self.tune()
        self.abandon_sends()

    # Asking the trust centre

    async def request_partner_key(self, partner: Eui) -> None:
        trust_centre = self._require_network()
        if partner == trust_centre:
            return
        before = self.flash.tokens.link_keys.get(partner)

        def ask() -> None:
            command = bytes([ApsCommand.REQUEST_KEY, KeyType.REQUESTED_PARTNER]) + to_air(partner)
            frame = ApsFrame(ApsKind.COMMAND, next(self.aps_counter), command, secured=True)
            self.send_aps(COORDINATOR, trust_centre, frame)

        if not await self._ask_until(
            ask, lambda: self.flash.tokens.link_keys.get(partner) not in (before, None)
        ):
            raise LinkError(f"the hub gave no key for {partner}: check that it has joined")

    async def _ask_until(self, ask: Callable[[], None], answered: Callable[[], bool]) -> bool:
        """For what the coordinator's stack answers at once, or never."""
        with self.awake():
            for _ in range(APS_ATTEMPTS):
                if answered():
                    break
                await self.search_ended()
                ask()
                await self.air.hops(HOPS_TO_ANSWER)
        return answered()

    def _require_network(self) -> Eui:
        """Returns the trust centre."""
        if not self.is_on or self.trust_centre is None:
            raise LinkError(f"{self.address} is switched off or on no network")
        return self.trust_centre
