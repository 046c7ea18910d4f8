"""The part of a Zigbee stack that a coordinator and an end device share."""

import asyncio
import contextlib
import itertools
import struct
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from devices.basics.ids import Eui
from devices.emulator.radio.air import Air
from devices.emulator.radio.tokens import Flash, Network
from devices.zigbee.link import ZDO_PROFILE
from devices.zigbee.radio.frames.aps import ApsFrame, ApsKind
from devices.zigbee.radio.frames.fields import FrameError, read_eui, to_air, unpack
from devices.zigbee.radio.frames.mac import BROADCAST, MacAddress, MacFrame, MacKind
from devices.zigbee.radio.frames.nwk import NwkFrame
from devices.zigbee.radio.frames.security import KeyId, Sealed
from devices.zigbee.radio.frames.zdo import RESPONSE, Zdo, parse_channel_change, zdo_frame

MAC_ATTEMPTS = 4
APS_ATTEMPTS = 3
NO_ADDRESS = 0xFFFE

_REMEMBERED_FRAMES, _REMEMBERED_S = 32, 30


@dataclass(slots=True)
class Origin:
    """Where an application frame came from."""

    short_address: int
    address: Eui
    rssi: int

    @property
    def lqi(self) -> int:
        return max(0, min(255, (self.rssi + 100) * 4))


@dataclass(slots=True)
class _Unacknowledged:
    destination: int
    peer: Eui
    frame: ApsFrame
    wait: float
    done: Callable[[bool], object]
    attempts: int = 0
    timer: asyncio.TimerHandle | None = None


class Station(ABC):
    def __init__(self, air: Air, flash: Flash, rssi: int) -> None:
        self.air = air
        self.flash = flash
        self.rssi = rssi
        self.channel = 0
        self.pan = BROADCAST
        self.short_address = NO_ADDRESS
        self._mac_sequence = self._numbers()
        self._nwk_sequence = self._numbers()
        self.aps_counter = self._numbers()
        self._last_heard: MacFrame | None = None
        self._delivered: deque[tuple[float, int, ApsFrame]] = deque(maxlen=_REMEMBERED_FRAMES)
        self._unacknowledged: dict[tuple[int, int, int | None], _Unacknowledged] = {}

    @property
    def address(self) -> Eui:
        return self.flash.address

    @property
    def network(self) -> Network | None:
        return self.flash.tokens.network

    @property
    def is_on(self) -> bool:
        return self in self.air.transceivers

    @property
    def messages_in_flight(self) -> int:
        return len(self._unacknowledged)

    def switch_on(self) -> None:
        self.air.transceivers.append(self)
        self.tune()

    def switch_off(self) -> None:
        if self.is_on:
            self.air.transceivers.remove(self)
        self.abandon_sends()

    def abandon_sends(self) -> None:
        for key in list(self._unacknowledged):
            self._settle(key, delivered=False)

    def tune(self) -> None:
        """Go to the stored network, or to none."""
        self.channel, self.pan, self.short_address = 0, BROADCAST, NO_ADDRESS
        if network := self.network:
            self.channel, self.pan = network.channel, network.pan
            self.short_address = network.short_address

    # The MAC layer

    def is_addressed(self, frame: MacFrame) -> bool:
        if frame.kind == MacKind.BEACON:
            return True
        ours = self.short_address, BROADCAST, self.flash.address
        return frame.destination in ours and frame.pan in (self.pan, BROADCAST)

    def hear(self, frame: MacFrame, rssi: int) -> None:
        # A frame comes twice when its acknowledgement is lost.
        if frame != self._last_heard and self.is_on:
            self._last_heard = frame
            with contextlib.suppress(FrameError):
                if frame.kind == MacKind.DATA:
                    self._hear_nwk(frame.payload, rssi)
                else:
                    self.on_mac(frame)

    def mac_frame(self, kind: MacKind, to: MacAddress | None, payload: bytes) -> MacFrame:
        source = self.address if self.short_address == NO_ADDRESS else self.short_address
        wants_ack = to not in (None, BROADCAST)
        return MacFrame(kind, next(self._mac_sequence), self.pan, to, source, payload, wants_ack)

    def transmit(self, frame: MacFrame) -> MacFrame | None:
        """Returns the acknowledgement. Broadcasts have none, so on a lossy air they repeat."""
        raw = frame.encode()
        attempts = MAC_ATTEMPTS if frame.wants_ack or self.air.loss else 1
        for _ in range(attempts if self.is_on else 0):
            if ack := self.air.transmit(raw, self.channel, self):
                return ack
        return None

    # The network layer

    def nwk_frame(self, to: int, payload: bytes) -> NwkFrame:
        return NwkFrame(to, self.short_address, next(self._nwk_sequence), payload)

    def nwk_command(self, to: int, payload: bytes, *, secured: bool = True) -> NwkFrame:
        frame = self.nwk_frame(to, payload)
        frame.is_command, frame.secured, frame.radius = True, secured, 1
        frame.source_eui = self.address
        return frame

    def hop(self, to: int, frame: NwkFrame) -> MacFrame:
        """Secure a frame for one hop. Do it just before sending, so that counters only rise."""
        if frame.secured and (network := self.network):
            payload = self.flash.seal_nwk(network, frame.header(), frame.payload)
        else:
            payload = frame.header() + (b"" if frame.secured else frame.payload)
        return self.mac_frame(MacKind.DATA, to, payload)

    def _hear_nwk(self, raw: bytes, rssi: int) -> None:
        frame = NwkFrame.parse(raw)
        if not frame.secured:
            self.on_unsecured(frame)
            return
        sealed, network = Sealed.parse(raw, frame.payload), self.network
        if network and (neighbour := sealed.protection.sender):
            payload = self.flash.open_nwk(network, sealed, neighbour)
            if sealed.protection.key_sequence != network.key_sequence:
                self.on_other_key(sealed.protection.key_sequence, opened=payload is not None)
            if payload is not None:
                frame.payload = payload
                self.on_nwk(frame, neighbour, rssi)

    # The application support layer

    def seal_aps(self, peer: Eui | None, frame: ApsFrame, key_id: KeyId) -> bytes | None:
        if not frame.secured:
            return frame.header() + frame.payload
        key = self.flash.tokens.link_keys.get(peer) if peer else None
        return key and self.flash.seal_aps(key, key_id, frame.header(), frame.payload)

    def send_aps(
        self, to: int, peer: Eui | None, frame: ApsFrame, key_id: KeyId = KeyId.LINK
    ) -> None:
        if self.network and self.is_on and (payload := self.seal_aps(peer, frame, key_id)):
            self.route(self.nwk_frame(to, payload))

    def send_zdo(self, to: int, cluster: int, payload: bytes, *, broadcast: bool = False) -> None:
        frame = zdo_frame(cluster, payload, broadcast=broadcast)
        frame.counter = next(self.aps_counter)
        self.send_aps(to, None, frame)

    def send_acknowledged(
        self, to: int, peer: Eui, frame: ApsFrame, wait: float, done: Callable[[bool], object]
    ) -> None:
        """Send with retries, and tell `done` whether the peer acknowledged."""
        key = to, frame.counter, frame.block
        self._settle(key, delivered=False)
        self._unacknowledged[key] = _Unacknowledged(to, peer, frame, wait, done)
        self._attempt(key)

    def resend_unacknowledged(self) -> None:
        for waiting in list(self._unacknowledged.values()):
            self.send_aps(waiting.destination, waiting.peer, waiting.frame)

    def acknowledge(self, origin: Origin, frame: ApsFrame) -> None:
        self.send_aps(origin.short_address, origin.address, frame.acknowledgement())

    def hear_aps(self, raw: bytes, origin: Origin) -> None:
        frame, key_id = ApsFrame.parse(raw), None
        if frame.secured:
            sealed = Sealed.parse(raw, frame.payload)
            if (payload := self.flash.open_aps(sealed, origin.address)) is None:
                return
            frame.payload, key_id = payload, sealed.protection.key_id
        if frame.kind == ApsKind.COMMAND:
            self.on_aps_command(frame.payload, key_id, origin)
        elif key_id not in (None, KeyId.LINK):
            return
        elif frame.kind == ApsKind.ACK:
            key = origin.short_address, frame.counter, frame.block
            sent = self._unacknowledged.get(key)
            if sent and (frame.secured or not sent.frame.secured):
                self._settle(key, delivered=True)
        elif frame.block is not None:
            # Blocks are acknowledged by whoever reassembles them.
            self.on_data(frame, origin)
        else:
            if frame.wants_ack and not frame.broadcast:
                self.acknowledge(origin, frame)
            if not self._is_repeat(frame, origin) and not self._answer_zdo(frame, origin):
                self.on_data(frame, origin)

    def _attempt(self, key: tuple[int, int, int | None]) -> None:
        waiting = self._unacknowledged[key]
        # Time spent finding the network again is not held against a message.
        if not (waiting.attempts and self.is_searching):
            if waiting.attempts == APS_ATTEMPTS:
                self._settle(key, delivered=False)
                return
            if waiting.attempts:
                self.on_retry(waiting.destination)
            waiting.attempts += 1
        waiting.timer = asyncio.get_running_loop().call_later(waiting.wait, self._attempt, key)
        self.send_aps(waiting.destination, waiting.peer, waiting.frame)

    def _settle(self, key: tuple[int, int, int | None], delivered: bool) -> None:
        if waiting := self._unacknowledged.pop(key, None):
            if waiting.timer:
                waiting.timer.cancel()
            waiting.done(delivered)

    def _is_repeat(self, frame: ApsFrame, origin: Origin) -> bool:
        now, sender = asyncio.get_running_loop().time(), origin.short_address
        for forgotten_at, earlier_sender, earlier in self._delivered:
            if earlier == frame and earlier_sender == sender and now < forgotten_at:
                return True
        self._delivered.append((now + _REMEMBERED_S, sender, frame))
        return False

    # The Zigbee Device Object

    def _answer_zdo(self, frame: ApsFrame, origin: Origin) -> bool:
        """Whether it was a request that a stack deals with by itself."""
        if frame.profile != ZDO_PROFILE:
            return False
        if frame.cluster == Zdo.NETWORK_UPDATE:
            if self.network and origin.address == self.network.trust_centre:
                self.follow_update(frame.payload)
            return True
        if frame.cluster == Zdo.NWK_ADDRESS:
            sought: MacAddress = read_eui(frame.payload, 1)
        elif frame.cluster == Zdo.IEEE_ADDRESS:
            (sought,) = unpack("<xH", frame.payload)
        else:
            return False
        for address, short_address in self.answers_for().items():
            if sought in (address, short_address):
                answer = struct.pack("<BB8sH", frame.payload[0], 0, to_air(address), short_address)
                self.send_zdo(origin.short_address, frame.cluster | RESPONSE, answer)
        return True

    def follow_update(self, request: bytes) -> None:
        if (change := parse_channel_change(request)) and (network := self.network):
            network.channel, network.update_id = change
            self.flash.commit()
            self.tune()

    def _numbers(self) -> Iterator[int]:
        return (number & 0xFF for number in itertools.count(self.air.random.randrange(256)))

    # What differs between the two roles

    @property
    def is_searching(self) -> bool:
        return False

    def holds_data_for(self, frame: MacFrame) -> bool:
        return False

    def prompt(self, address: MacAddress) -> None:
        """Only a child polls."""
        return

    def on_retry(self, destination: int) -> None:
        """An APS acknowledgement is overdue."""
        return

    def on_other_key(self, sequence: int, opened: bool) -> None:
        """A frame came under a network key that is not the active one."""
        return

    @abstractmethod
    def answers_for(self) -> dict[Eui, int]:
        """The addresses that it gives to whoever asks."""

    @abstractmethod
    def route(self, frame: NwkFrame) -> None: ...

    @abstractmethod
    def on_mac(self, frame: MacFrame) -> None: ...

    @abstractmethod
    def on_unsecured(self, frame: NwkFrame) -> None: ...

    @abstractmethod
    def on_nwk(self, frame: NwkFrame, neighbour: Eui, rssi: int) -> None: ...

    @abstractmethod
    def on_aps_command(self, command: bytes, key_id: int | None, origin: Origin) -> None: ...

    @abstractmethod
    def on_data(self, frame: ApsFrame, origin: Origin) -> None: ...
