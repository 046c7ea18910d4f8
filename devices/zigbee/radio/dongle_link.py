"""A `JoiningLink` over bellows, which puts an emulated device on a dongle of its own."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable
from typing import Any

from bellows.types import EmberKeyStatus
from msgspec import Struct

from devices.basics.ids import Eui
from devices.basics.signal import Signal
from devices.zigbee.addresses import from_zigpy_address
from devices.zigbee.link import ZDO_PROFILE, LinkError
from devices.zigbee.radio.capture import Tap
from devices.zigbee.radio.carrier import Carrier
from devices.zigbee.radio.connection import Connection, RadioError, RestartRadio, status_name
from devices.zigbee.radio.discovery import addresses_in
from devices.zigbee.radio.driver import CarrierLink
from devices.zigbee.radio.frames.aps import RELAY_OVERHEAD
from devices.zigbee.radio.frames.fields import COORDINATOR, FrameError
from devices.zigbee.radio.frames.nwk import ALL_AWAKE
from devices.zigbee.radio.frames.zdo import Zdo, zdo_frame
from devices.zigbee.radio.joiner import Joiner
from devices.zigbee.radio.joins import JoinReport
from devices.zigbee.radio.packed import Incoming
from devices.zigbee.radio.settings import RadioSettings
from devices.zigbee.radio.supervisor import Supervisor

_PARTNERS = 16
_WATCHDOG_S = 15
_ASKS, _ANSWER_S = 3, 1.0


class Remembered(Struct):
    """What the host keeps. The dongle has the network, the keys in use and the counters."""

    trust_centre: Eui | None = None
    established_key: bytes | None = None
    """The hub takes this in place of the install code, should the dongle lose its network."""


class DongleLink(CarrierLink):
    """It never sleeps. Between connections, and until `run`, everything fails at once."""

    def __init__(
        self,
        address: Eui,
        settings: RadioSettings,
        remembered: Remembered,
        save: Callable[[Remembered], None],
    ) -> None:
        super().__init__(address, Tap(rebuilt=False))
        self.left: Signal[[]] = Signal()
        self._remembered, self._save = remembered, save
        self._supervisor = Supervisor(settings, self._work)
        self._radio: Joiner | None = None
        self._partners: set[Eui] = set()
        self._learnt: Signal[[]] = Signal()
        self._moving = asyncio.Lock()

    @property
    def trust_centre(self) -> Eui | None:
        return self._remembered.trust_centre

    async def run(self) -> None:
        await self._supervisor.run()

    def has_link_key(self, peer: Eui) -> bool:
        return peer == self.trust_centre or peer in self._partners

    def set_awake(self, awake: bool) -> None:
        """Its receiver is always on."""

    async def join(self, install_code_key: bytes) -> None:
        keys = dict.fromkeys(filter(None, (install_code_key, self._remembered.established_key)))
        async with self._moving, self._using() as radio:
            networks = await radio.open_networks()
            if not networks:
                raise LinkError("no network is open for joining: check that the hub is running")
            await self._leave(radio)
            for network in networks:
                for key in keys:
                    if await radio.join(network, key):
                        await self._note_network(radio)
                        return
        raise LinkError("the hub sent no usable network key: check its whitelist and install code")

    async def rejoin(self) -> None:
        async with self._moving, self._using() as radio:
            if not await radio.rejoin():
                raise LinkError("the dongle cannot get back on its network: check the hub")
            await self._note_network(radio)

    async def leave(self) -> None:
        async with self._moving, self._using() as radio:
            await self._leave(radio)

    async def set_link_key(self, peer: Eui, key: bytes) -> None:
        if peer != self.trust_centre:
            raise LinkError("a dongle takes its partners' keys only from the trust centre")
        async with self._using() as radio:
            self._remembered.established_key = key
            self._save(self._remembered)
            await radio.set_trust_centre_key(key)

    async def request_partner_key(self, partner: Eui) -> None:
        async with self._using() as radio:
            if partner != self.trust_centre and not await radio.request_partner_key(partner):
                raise LinkError(f"the hub gave no key for {partner}: check that it has joined")

    async def find(self, cluster: int) -> list[tuple[Eui, int]]:
        return await self._discovery.find(
            cluster, lambda request: self._broadcast(ALL_AWAKE, Zdo.MATCH_DESCRIPTOR, request)
        )

    async def short_address_of(self, peer: Eui) -> int:
        for _ in range(_ASKS):
            if peer == self.address or peer in self.short_addresses:
                break
            request = self._discovery.short_address_request(peer)
            await self._broadcast(ALL_AWAKE, Zdo.NWK_ADDRESS, request)
            await self._until(lambda: peer in self.short_addresses)
        return await super().short_address_of(peer)

    async def _work(self, connection: Connection) -> None:
        radio, carrier = Joiner(connection), Carrier(connection)
        await radio.configure(_PARTNERS)
        await self._make_ours(radio)
        await self._note_network(radio)
        largest_payload = await carrier.largest_payload()
        try:
            with (
                self.attached(carrier, largest_payload),
                connection.called_back.connected(self._on_callback),
            ):
                self._radio = radio
                self._supervisor.report_up()
                while True:
                    await asyncio.sleep(_WATCHDOG_S)
                    await connection.call("nop")
        finally:
            self._radio = None

    async def _make_ours(self, radio: Joiner) -> None:
        settings, its_own = radio.connection.settings, await radio.address()
        if await radio.resume() and not (its_own == self.address and await radio.is_end_device()):
            if not settings.take_over:
                raise RadioError(
                    f"the dongle at {settings.port} is on a network that is not this device's: "
                    "use another, or erase it with take_over = true in the device's radio table"
                )
            await radio.leave()
        if its_own != self.address:
            if await radio.rewrite_address(self.address):
                raise RestartRadio(f"the dongle is taking the address {self.address}")
            raise RadioError(
                f"the dongle at {settings.port} cannot change its address: "
                f'give its device id = "{its_own}" in the home file'
            )

    async def _note_network(self, radio: Joiner) -> None:
        was, trust_centre = self.trust_centre, None
        self.short_addresses.clear()
        if await radio.has_network():
            trust_centre = await radio.trust_centre()
            self.short_address = await radio.short_address()
            self.short_addresses[trust_centre] = COORDINATOR
        self._partners = {peer for peer, _ in (await radio.read_link_keys()).values()}
        if trust_centre != was:
            self._remembered.trust_centre = trust_centre
            self._save(self._remembered)
            if trust_centre is None:
                self.left.emit()

    async def _leave(self, radio: Joiner) -> None:
        if await radio.has_network():
            await radio.leave()
        await radio.connection.call("clearKeyTable")
        await self._note_network(radio)

    @contextlib.asynccontextmanager
    async def _using(self) -> AsyncIterator[Joiner]:
        if self._radio is None:
            raise self._down()
        try:
            yield self._radio
        except TimeoutError:
            raise LinkError("the dongle reported no outcome in time") from None

    def _down(self) -> RadioError:
        return RadioError(self._supervisor.problem or "the dongle is starting")

    def _on_callback(self, name: str, fields: list[Any]) -> None:
        if name == "zigbeeKeyEstablishmentHandler":
            if fields[1] == EmberKeyStatus.APP_LINK_KEY_ESTABLISHED:
                self._partners.add(from_zigpy_address(fields[0]))
        elif name == "stackStatusHandler" and not self._moving.locked():
            self._start(self._follow_stack(status_name(fields[0])))

    async def _follow_stack(self, status: str) -> None:
        """The stack was told to leave, or has lost its parent, or has moved by itself."""
        async with self._moving, self._using() as radio:
            if status == "NETWORK_DOWN" and await radio.has_network():
                await radio.rejoin()
            await self._note_network(radio)

    def _room_for(self, peer: Eui) -> int:
        overhead = 0 if peer == self.trust_centre else RELAY_OVERHEAD
        return super()._room_for(peer) - overhead

    def _on_silence(self, peer: Eui) -> None:
        """It may have joined again, under another short address."""
        if peer != self.trust_centre:
            self.short_addresses.pop(peer, None)

    def _on_event(self, carrier: Carrier, event: Incoming | JoinReport) -> None:
        if isinstance(event, JoinReport):
            return
        with contextlib.suppress(FrameError):
            if event.frame.profile == ZDO_PROFILE and (pair := addresses_in(event.frame)):
                if event.short_address in (pair[1], COORDINATOR) and pair[0] != self.trust_centre:
                    self._place(*pair)
                    self._learnt.emit()
                return
            super()._on_event(carrier, event)

    async def _identify(self, carrier: Carrier, short_address: int) -> Eui | None:
        """Unlike a trust centre, a device may never have been told who has that address."""
        if known := await carrier.address_of(short_address):
            return known
        request = self._discovery.long_address_request(short_address)
        await carrier.send(short_address, zdo_frame(Zdo.IEEE_ADDRESS, request), lambda: None)
        await self._until(lambda: self.device_at(short_address))
        return self.device_at(short_address)

    def _admits(self, sender: Eui, incoming: Incoming) -> bool:
        frame = incoming.frame
        if frame.profile != ZDO_PROFILE or frame.block is not None or not frame.payload:
            return True
        self._place(sender, incoming.short_address)
        return not self._discovery.take(frame, sender)

    async def _until(self, is_known: Callable[[], object]) -> None:
        news = asyncio.Event()
        with self._learnt.connected(news.set), contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_ANSWER_S):
                while not is_known():
                    await news.wait()
                    news.clear()
