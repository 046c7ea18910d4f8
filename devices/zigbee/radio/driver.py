"""A link on a coprocessor: whole messages by long address, over whichever connection is up."""

import asyncio
import contextlib
import functools
from abc import ABC, abstractmethod
from collections.abc import Coroutine, Iterator
from typing import Any

from devices.basics.ids import Eui
from devices.basics.signal import Signal
from devices.zigbee.link import ApsMessage, LinkError
from devices.zigbee.radio.capture import Tap
from devices.zigbee.radio.carrier import Carrier
from devices.zigbee.radio.connection import RadioError
from devices.zigbee.radio.discovery import Discovery
from devices.zigbee.radio.fragments import Reassembler, as_message, split
from devices.zigbee.radio.frames.aps import LARGEST_PAYLOAD
from devices.zigbee.radio.frames.fields import COORDINATOR
from devices.zigbee.radio.frames.zdo import zdo_frame
from devices.zigbee.radio.joins import Arrival, JoinReport
from devices.zigbee.radio.ordering import SendOrder, unanswered
from devices.zigbee.radio.packed import Incoming
from devices.zigbee.radio.rebuilt import Rebuilder

_MOST_CHORES = 100


class CarrierLink(ABC):
    """A `Link` that outlives its connections. Between them, sending fails at once."""

    def __init__(self, address: Eui, tap: Tap) -> None:
        self.received: Signal[[ApsMessage]] = Signal()
        self.join_reported: Signal[[JoinReport]] = Signal()
        self.short_address = COORDINATOR
        self.short_addresses: dict[Eui, int] = {}
        self.rebuilder = Rebuilder(tap)
        self._address = address
        self._carrier: Carrier | None = None
        self._largest_payload = LARGEST_PAYLOAD
        self._order = SendOrder()
        self._reassembler = Reassembler()
        self._discovery = Discovery()
        self._chores: set[asyncio.Task[None]] = set()

    @property
    def address(self) -> Eui:
        return self._address

    @contextlib.contextmanager
    def attached(self, carrier: Carrier, largest_payload: int) -> Iterator[None]:
        self._carrier, self._largest_payload = carrier, min(largest_payload, LARGEST_PAYLOAD)
        try:
            carrier.listen(functools.partial(self._on_event, carrier))
            yield
        finally:
            self._carrier = None
            carrier.listen(lambda event: None)
            for chore in self._chores:
                chore.cancel()

    async def short_address_of(self, peer: Eui) -> int:
        if peer == self._address:
            return self.short_address
        if peer not in self.short_addresses:
            raise LinkError(f"{peer} is not on the network: check that it has joined")
        return self.short_addresses[peer]

    async def send(self, message: ApsMessage) -> None:
        peer, frames = message.peer, split(message, self._room_for(message.peer))
        async with self._order.turn(peer):
            carrier, to = self._require_carrier(), await self.short_address_of(peer)
            for frame in frames:
                frame.counter = frames[0].counter
                show = functools.partial(self.rebuilder.show, frame, COORDINATOR, to, peer)
                if not await carrier.send(to, frame, show):
                    self._on_silence(peer)
                    raise unanswered(peer)

    async def broadcast_zdo(self, to: int, cluster: int, body: bytes) -> None:
        await self._broadcast(to, cluster, bytes([next(self._discovery.sequence)]) + body)

    async def _broadcast(self, to: int, cluster: int, payload: bytes) -> None:
        frame = zdo_frame(cluster, payload, broadcast=True)
        await self._require_carrier().broadcast(to, frame)
        self.rebuilder.show(frame, COORDINATOR, to, None)

    def device_at(self, short_address: int) -> Eui | None:
        for device, its_address in self.short_addresses.items():
            if its_address == short_address:
                return device
        return None

    @abstractmethod
    def _admits(self, sender: Eui, incoming: Incoming) -> bool:
        """It sees every frame first."""

    def _down(self) -> RadioError:
        return RadioError("the radio is down: `hanhub status` says why")

    def _room_for(self, peer: Eui) -> int:
        return self._largest_payload

    def _on_silence(self, peer: Eui) -> None:
        """A trust centre hears of every new short address, so it has none to doubt."""
        return

    async def _identify(self, carrier: Carrier, short_address: int) -> Eui | None:
        return await carrier.address_of(short_address)

    def _require_carrier(self) -> Carrier:
        if self._carrier is None:
            raise self._down()
        return self._carrier

    def _on_event(self, carrier: Carrier, event: Incoming | JoinReport) -> None:
        if isinstance(event, JoinReport):
            if event.how == Arrival.LEFT:
                self.short_addresses.pop(event.device, None)
            elif not event.denied:
                self._place(event.device, event.short_address)
            self.join_reported.emit(event)
        elif sender := event.address or self.device_at(event.short_address):
            self._receive(carrier, sender, event)
        else:
            self._start(self._receive_from_unknown(carrier, event))

    async def _receive_from_unknown(self, carrier: Carrier, incoming: Incoming) -> None:
        if sender := await self._identify(carrier, incoming.short_address):
            self._receive(carrier, sender, incoming)

    def _receive(self, carrier: Carrier, sender: Eui, incoming: Incoming) -> None:
        frame, short_address = incoming.frame, incoming.short_address
        self.rebuilder.show(frame, short_address, COORDINATOR, sender)
        if not self._admits(sender, incoming):
            return
        self._place(sender, short_address)
        self._order.heard(sender)
        payload: bytes | None = frame.payload
        if frame.block is not None:
            accepted, payload = self._reassembler.add(sender, frame)
            if accepted:
                self._start(carrier.acknowledge_block(short_address, frame))
        if payload is not None:
            self.received.emit(as_message(sender, frame, payload, incoming.lqi, incoming.rssi))

    def _place(self, device: Eui, short_address: int) -> None:
        if self.short_addresses.get(device) != short_address:
            self.short_addresses.pop(self.device_at(short_address) or device, None)
            self.short_addresses[device] = short_address

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        """Past the limit it is dropped, and the sender tries again."""
        if len(self._chores) >= _MOST_CHORES:
            work.close()
            return
        chore = asyncio.create_task(work)
        self._chores.add(chore)
        chore.add_done_callback(self._finish)

    def _finish(self, chore: asyncio.Task[None]) -> None:
        self._chores.discard(chore)
        # A lost connection is dealt with by whoever supervises it.
        with contextlib.suppress(LinkError, asyncio.CancelledError):
            chore.result()
