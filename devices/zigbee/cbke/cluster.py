"""The Key Establishment cluster: certificates, then ephemeral keys, then MACs, are exchanged."""

import asyncio
import contextlib
import hmac
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass

from devices.basics.ids import Eui
from devices.basics.signal import Signal
from devices.zcl.model import Fields
from devices.zigbee.cbke.agreement import Agreement, Exchange
from devices.zigbee.cbke.certificates import Certificate
from devices.zigbee.cbke.errors import KeyEstablishmentError, Reason
from devices.zigbee.endpoint import Endpoint
from devices.zigbee.link import LinkError
from devices.zigbee.messages import Command, Remote, Request

_TERMINATE = "terminate_key_establishment"
_STEP_S = 30
"""The time that we quote for each step, which may queue behind a whole HAN on a slow host."""
_MARGIN_S = 10
_MAC_SIZE = 16

_REASONS = {
    1: Reason.UNKNOWN_ISSUER,
    2: Reason.BAD_CONFIRM,
    3: Reason.BAD_MESSAGE,
    4: Reason.NO_RESOURCES,
    5: Reason.UNSUPPORTED_SUITE,
    6: Reason.INVALID_KEY_USAGE,
}
# The reasons that have no status of their own go on the air as a bad message.
_STATUSES = dict.fromkeys(Reason, 3) | {reason: status for status, reason in _REASONS.items()}


class _Party:
    def __init__(self, agreement: Agreement, now: Callable[[], int | None]) -> None:
        self._agreement = agreement
        self._now = now

    @property
    def _suites(self) -> int:
        """As a bitmap, in which suite 1 happens to be 1 and suite 2 to be 2."""
        return sum({certificate.suite for certificate in self._agreement.certificates})

    def _attribute(self, name: str, _peer: Eui) -> int | None:
        return self._suites if name == "key_establishment_suite" else None

    def _introduction(self, own: Certificate) -> Fields:
        return {
            "suite": own.suite,
            "ephemeral_data_generate_time": _STEP_S,
            "confirm_key_generate_time": _STEP_S,
            "identity": own.encoded,
        }

    def _own(self, suite: int, issuer: bytes | None = None) -> Certificate:
        ours = [each for each in self._agreement.certificates if each.suite == suite]
        if not ours:
            raise KeyEstablishmentError(Reason.UNSUPPORTED_SUITE)
        return next((each for each in ours if each.issuer == issuer), ours[0])

    def _identify(self, peer: Eui, introduction: Fields) -> tuple[Certificate, Certificate]:
        """The certificate of ours that goes with the peer's, and the peer's."""
        suite = self._own(introduction["suite"]).suite
        theirs = Certificate.parse(suite, introduction["identity"])
        ours = self._own(suite, theirs.issuer)
        theirs.check(peer, ours.issuer, self._now())
        return ours, theirs

    def _termination(self, error: KeyEstablishmentError) -> Fields:
        status = _STATUSES[error.reason]
        return {"status_code": status, "wait_time": error.wait_s, "suite": self._suites}


def _terminated(fields: Fields) -> KeyEstablishmentError:
    reason = _REASONS.get(fields["status_code"], Reason.BAD_MESSAGE)
    return KeyEstablishmentError(reason, fields["wait_time"])


def _confirm(given: bytes, expected: bytes) -> None:
    if len(given) != _MAC_SIZE:
        raise KeyEstablishmentError(Reason.BAD_MESSAGE)
    if not hmac.compare_digest(given, expected):
        raise KeyEstablishmentError(Reason.BAD_CONFIRM)


class KeyInitiator(_Party):
    """A joining device's side. It seldom knows the time yet, so `now` may give None."""

    def __init__(
        self, endpoint: Endpoint, agreement: Agreement, now: Callable[[], int | None] = lambda: None
    ) -> None:
        super().__init__(agreement, now)
        self._port = endpoint.client("key_establishment", attributes=self._attribute)

    async def establish(self, responder: Remote) -> None:
        """Agree and store a link key, or raise KeyEstablishmentError or LinkError."""
        values = await self._port.read(responder, ["key_establishment_suite"])
        common = self._suites & values.get("key_establishment_suite", 1)
        # With no suite in common we still ask, so that the responder can record why we failed.
        own = self._own(2 if (common or self._suites) & 2 else 1)

        theirs = await self._step(responder, "initiate_key_establishment", self._introduction(own))
        async with self._terminating(responder):
            fitting, certificate = self._identify(responder.device, theirs)
            if fitting != own:
                raise KeyEstablishmentError(Reason.BAD_MESSAGE)
            exchange = await self._agreement.begin(own, responder.device)

        ours = {"ephemeral_data": exchange.ephemeral_public_key}
        wait_s = theirs["ephemeral_data_generate_time"]
        point = (await self._step(responder, "ephemeral_data", ours, wait_s))["ephemeral_data"]
        async with self._terminating(responder):
            macs = await exchange.calculate_macs(certificate, point, initiator=True)

        wait_s = theirs["confirm_key_generate_time"]
        answer = await self._step(responder, "confirm_key_data", {"mac": macs.initiator}, wait_s)
        async with self._terminating(responder):
            _confirm(answer["mac"], macs.responder)
        await exchange.store_link_key(responder.device)

    async def _step(self, responder: Remote, name: str, fields: Fields, wait_s: int = 0) -> Fields:
        answer = await self._port.request(responder, f"{name}_request", fields, wait_s + _MARGIN_S)
        if answer and answer.name == _TERMINATE:
            raise _terminated(answer.fields)
        if answer is None or answer.name != f"{name}_response":
            raise KeyEstablishmentError(Reason.BAD_MESSAGE)
        return answer.fields

    @contextlib.asynccontextmanager
    async def _terminating(self, responder: Remote) -> AsyncIterator[None]:
        """Tells the responder of a fault that we find."""
        try:
            yield
        except KeyEstablishmentError as error:
            with contextlib.suppress(LinkError):
                await self._port.send(responder, _TERMINATE, self._termination(error))
            raise


@dataclass
class _Session:
    own: Certificate
    certificate: Certificate
    expires: float
    expected: str | None = "ephemeral_data_request"
    """None while we work on a step."""
    exchange: Exchange | None = None
    ephemeral: bytes = b""


class KeyResponder(_Party):
    """The trust centre's side. `expects` says which devices may have a key at all."""

    def __init__(
        self,
        endpoint: Endpoint,
        agreement: Agreement,
        expects: Callable[[Eui], bool] = lambda peer: True,
        now: Callable[[], int | None] = lambda: None,
    ) -> None:
        super().__init__(agreement, now)
        self.established: Signal[[Eui, bytes]] = Signal()
        self.failed: Signal[[Eui, KeyEstablishmentError]] = Signal()
        self._expects = expects
        self._sessions: dict[Eui, _Session] = {}
        self._steps: dict[str, Callable[[Eui, Fields], Awaitable[Command]]] = {
            "initiate_key_establishment_request": self._initiate,
            "ephemeral_data_request": self._swap_ephemeral_keys,
            "confirm_key_data_request": self._confirm_key,
        }
        endpoint.server(
            "key_establishment",
            attributes=self._attribute,
            commands={**dict.fromkeys(self._steps, self._answer), _TERMINATE: self._abandon},
        )

    async def _answer(self, request: Request) -> Command:
        peer = request.source.device
        try:
            return await self._steps[request.name](peer, request.fields)
        except KeyEstablishmentError as error:
            self._end(peer)
            self.failed.emit(peer, error)
            return Command(_TERMINATE, self._termination(error))

    def _abandon(self, request: Request) -> None:
        if self._end(request.source.device):
            self.failed.emit(request.source.device, _terminated(request.fields))

    def _end(self, peer: Eui) -> bool:
        session = self._sessions.pop(peer, None)
        if session and session.exchange:
            session.exchange.end()
        return session is not None

    async def _initiate(self, peer: Eui, fields: Fields) -> Command:
        now = asyncio.get_running_loop().time()
        for other, session in list(self._sessions.items()):
            if other == peer or session.expires <= now:
                self._end(other)
        if not self._expects(peer) or len(self._sessions) >= self._agreement.capacity:
            raise KeyEstablishmentError(Reason.NO_RESOURCES, wait_s=_MARGIN_S)
        own, certificate = self._identify(peer, fields)
        quoted_s = fields["ephemeral_data_generate_time"] + fields["confirm_key_generate_time"]
        expires = now + quoted_s + 2 * (_STEP_S + _MARGIN_S)
        self._sessions[peer] = _Session(own, certificate, expires)
        return Command("initiate_key_establishment_response", self._introduction(own))

    async def _swap_ephemeral_keys(self, peer: Eui, fields: Fields) -> Command:
        session = self._take_turn(peer, "ephemeral_data_request")
        session.ephemeral = fields["ephemeral_data"]
        session.exchange = await self._agreement.begin(session.own, peer)
        session.expected = "confirm_key_data_request"
        ours = {"ephemeral_data": session.exchange.ephemeral_public_key}
        return Command("ephemeral_data_response", ours)

    async def _confirm_key(self, peer: Eui, fields: Fields) -> Command:
        session = self._take_turn(peer, "confirm_key_data_request")
        exchange = session.exchange
        assert exchange
        macs = await exchange.calculate_macs(
            session.certificate, session.ephemeral, initiator=False
        )
        _confirm(fields["mac"], macs.initiator)
        # The device may have been removed, or have started again, while we worked.
        if self._sessions.get(peer) is not session or not self._expects(peer):
            raise KeyEstablishmentError(Reason.NO_RESOURCES)
        del self._sessions[peer]
        try:
            self.established.emit(peer, await exchange.store_link_key(peer))
        finally:
            exchange.end()
        return Command("confirm_key_data_response", {"mac": macs.responder})

    def _take_turn(self, peer: Eui, step: str) -> _Session:
        session = self._sessions.get(peer)
        late = session and session.expires < asyncio.get_running_loop().time()
        if session is None or session.expected != step or late:
            raise KeyEstablishmentError(Reason.BAD_MESSAGE)
        session.expected = None
        return session
