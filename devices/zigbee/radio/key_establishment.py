"""Key establishment on a coprocessor that has the library and a certificate, or else the host."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Iterable
from typing import Any, NamedTuple

from devices.basics.ids import Eui
from devices.zigbee.addresses import to_zigpy_address
from devices.zigbee.cbke.agreement import Exchange, HostAgreement
from devices.zigbee.cbke.certificates import CbkeIdentity, Certificate
from devices.zigbee.cbke.curve import SUITE_CURVES
from devices.zigbee.cbke.errors import KeyEstablishmentError, Reason
from devices.zigbee.cbke.mqv import Macs
from devices.zigbee.link import Link
from devices.zigbee.radio.connection import Connection, RadioError, RefusedError, status_name


class _Suite(NamedTuple):
    suffix: str
    """What ends the names of its commands."""
    libraries: tuple[int, ...]
    """CBKE's core, the suite's own, and its curve's."""


_SUITES = {2: _Suite("283k1", (0x0F, 0x0D, 0x0E)), 1: _Suite("", (0x0F, 0x06, 0x08))}
_PRESENT, _NO_SUCH_LIBRARY = 0x01, 0xFF
# Both are within the 30 s that the cluster quotes for a step.
_TURN_S, _CALCULATION_S = 15, 14
_ABANDONED_S = 45


class Abilities(NamedTuple):
    suites: list[int]
    """Those for which it has the libraries."""
    certificates: list[Certificate]


async def survey(connection: Connection) -> Abilities:
    found = Abilities([], [])
    for number, suite in _SUITES.items():
        with contextlib.suppress(RefusedError, KeyEstablishmentError):
            if all([await _has_library(connection, library) for library in suite.libraries]):
                found.suites.append(number)
                (raw,) = await connection.require(f"getCertificate{suite.suffix}")
                # Flash that was never written is all ones.
                if set(raw) - {0x00, 0xFF}:
                    found.certificates.append(Certificate.parse(number, bytes(raw)))
    return found


async def _has_library(connection: Connection, library: int) -> bool:
    (status,) = await connection.call("getLibraryStatus", library)
    return bool(status != _NO_SUCH_LIBRARY and status & _PRESENT)


class RadioAgreement(HostAgreement):
    """The radio's certificates come first. The host's serve devices of other issuers or suites."""

    def __init__(self, link: Link, identities: Iterable[CbkeIdentity]) -> None:
        super().__init__(link, identities)
        self.abilities = Abilities([], [])
        self._connection: Connection | None = None
        self._current: _RadioExchange | None = None
        self._turn = asyncio.Lock()

    @property
    def on_radio(self) -> list[Certificate]:
        return [c for c in self.abilities.certificates if c.subject == self._link.address]

    @property
    def certificates(self) -> list[Certificate]:
        on_radio = self.on_radio
        return on_radio + [c for c in super().certificates if c not in on_radio]

    def use(self, connection: Connection, abilities: Abilities) -> None:
        self._connection, self.abilities, self._current = connection, abilities, None

    async def begin(self, own: Certificate, peer: Eui) -> Exchange:
        if self._connection is None or own not in self.on_radio:
            return await super().begin(own, peer)
        # The radio has room for one ephemeral key, so devices take turns.
        async with self._turn:
            await self._wait_for_turn(peer)
            self._current = exchange = _RadioExchange(self._connection, self._link, own, peer)
            await exchange.generate_keys()
        return exchange

    async def _wait_for_turn(self, peer: Eui) -> None:
        if current := self._current:
            now = asyncio.get_running_loop().time()
            left_s = 0 if current.peer == peer else current.began + _ABANDONED_S - now
            try:
                await asyncio.wait_for(current.ended.wait(), min(left_s, _TURN_S))
            except TimeoutError:
                if left_s > _TURN_S:
                    raise KeyEstablishmentError(Reason.NO_RESOURCES, _TURN_S) from None
            current.ended.set()


class _RadioExchange:
    ephemeral_public_key = b""

    def __init__(self, connection: Connection, link: Link, own: Certificate, peer: Eui) -> None:
        self.peer, self.began = peer, asyncio.get_running_loop().time()
        self.ended = asyncio.Event()
        self._connection, self._link, self._suite = connection, link, own.suite
        self._clear = f"clearTemporaryDataMaybeStoreLinkKey{_SUITES[own.suite].suffix}"

    async def generate_keys(self) -> None:
        async with self._step():
            await self._connection.call(self._clear, False)
            (key,) = await self._calculate("generateCbkeKeys")
        self.ephemeral_public_key = bytes(key)

    async def calculate_macs(self, peer: Certificate, ephemeral: bytes, initiator: bool) -> Macs:
        async with self._step():
            # It is not known whether firmware checks for points outside the subgroup.
            for point in ephemeral, peer.reconstruction_point:
                SUITE_CURVES[self._suite].decode(point)
            macs = await self._calculate("calculateSmacs", initiator, peer.encoded, ephemeral)
        return Macs(*map(bytes, macs))

    async def store_link_key(self, peer: Eui) -> bytes:
        """The host keeps a copy, for backups and for a radio that has to be replaced."""
        async with self._step():
            await self._connection.require(self._clear, True)
            answer = await self._connection.call("exportLinkKeyByEui", to_zigpy_address(peer))
            if self._connection.is_wide:
                status, _context, key, _details = answer
            else:
                key, _slot, _details, status = answer
            if status:
                raise RefusedError("exportLinkKeyByEui", status_name(status))
        await self._link.set_link_key(peer, bytes(key))
        return bytes(key)

    def end(self) -> None:
        self.ended.set()

    @contextlib.asynccontextmanager
    async def _step(self) -> AsyncIterator[None]:
        if self.ended.is_set():
            raise KeyEstablishmentError(Reason.NO_RESOURCES)
        try:
            yield
        except (RadioError, TimeoutError) as error:
            self.end()
            raise KeyEstablishmentError(Reason.NO_RESOURCES) from error

    async def _calculate(self, command: str, *arguments: object) -> list[Any]:
        """The answer says only that the work has begun. The result comes by callback."""
        suffix, connection = _SUITES[self._suite].suffix, self._connection
        async with asyncio.timeout(_CALCULATION_S):
            with connection.callbacks(f"{command}Handler{suffix}") as results:
                (status,) = await connection.call(command + suffix, *arguments)
                if status_name(status) in ("OK", "IN_PROGRESS"):
                    status, *result = await results.get()
        if status:
            raise RefusedError(command, status_name(status))
        return list(result)
