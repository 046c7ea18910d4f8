"""An endpoint: its clusters, and the checks that a frame passes on its way to one."""

import inspect
import logging
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from typing import Protocol, TypedDict, Unpack

from devices.basics.errors import HanhubError
from devices.basics.ids import Eui
from devices.basics.signal import Signal
from devices.zcl.clusters import CLUSTERS, CLUSTERS_BY_ID
from devices.zcl.foundation import GLOBAL_COMMANDS
from devices.zcl.frame import CLUSTER_SPECIFIC, FROM_SERVER, HEADER_SIZE, Frame, UnknownCommand
from devices.zcl.model import Status, ZclError
from devices.zigbee.clusters import UNENCRYPTED_CLUSTERS, parse_frame
from devices.zigbee.courier import Courier
from devices.zigbee.link import ApsMessage, LinkError
from devices.zigbee.messages import Command, Refusal, Remote, Request, StatusError
from devices.zigbee.port import Port
from devices.zigbee.service import Answer, Attributes, Handler, Reports, Service
from devices.zigbee.zdo import Descriptor, Zdo

_LOG = logging.getLogger(__name__)

MOST_IN_HAND = 8
"""Requests from one peer that slow handlers may be working on at once."""

_MANUFACTURER_SPECIFIC, _NO_DEFAULT_RESPONSE = 0x04, 0x10
_DEFAULT_RESPONSE = GLOBAL_COMMANDS["default_response"].id


class Behaviour(TypedDict, total=False):
    attributes: Attributes
    commands: Mapping[str, Handler]
    reports: Reports
    prepare: Callable[[], object]
    """Called before each request is answered."""


class Host(Protocol):
    """What an endpoint needs of its node."""

    courier: Courier
    zdo: Zdo
    refused: Signal[[Refusal]]
    trusts: Callable[[Eui], bool]

    async def match(self, peer: Eui, cluster: str, server: bool = True) -> list[Remote]: ...


class Endpoint:
    def __init__(
        self, node: Host, number: int, device_id: int, admits: Callable[[Eui, str], bool]
    ) -> None:
        self.node = node
        self.number = number
        self.device_id = device_id
        self._admits = admits
        self._services: dict[tuple[int, bool], Service] = {}
        self._in_hand: Counter[Eui] = Counter()

    @property
    def server_ids(self) -> list[int]:
        return sorted(cluster for cluster, is_server in self._services if is_server)

    @property
    def client_ids(self) -> list[int]:
        return sorted(cluster for cluster, is_server in self._services if not is_server)

    @property
    def descriptor(self) -> Descriptor:
        return Descriptor(self.number, self.device_id, self.server_ids, self.client_ids)

    def server(self, cluster: str, **behaviour: Unpack[Behaviour]) -> Port:
        return self._add(cluster, True, behaviour)

    def client(self, cluster: str, **behaviour: Unpack[Behaviour]) -> Port:
        return self._add(cluster, False, behaviour)

    def admits(self, peer: Eui, cluster: str) -> bool:
        return cluster in UNENCRYPTED_CLUSTERS or (
            self._trusts(peer) and self._admits(peer, cluster)
        )

    def may_bind(self, peer: Eui, cluster: int) -> bool:
        return (cluster, True) in self._services and self.admits(peer, CLUSTERS_BY_ID[cluster].name)

    def receive(self, message: ApsMessage) -> None:
        if len(message.payload) < HEADER_SIZE:
            return
        try:
            self._dispatch(message)
        except Exception as error:
            self._fail(message, error)

    def _add(self, name: str, is_server: bool, behaviour: Behaviour) -> Port:
        cluster = CLUSTERS[name]
        if (cluster.id, is_server) in self._services:
            raise ValueError(f"endpoint {self.number} has that side of {name} already")
        port = Port(
            self.node.courier,
            self.node.zdo,
            self.number,
            cluster,
            is_server,
            admits=lambda peer: self.admits(peer, name),
        )
        self._services[cluster.id, is_server] = Service(
            port,
            behaviour.get("attributes"),
            behaviour.get("commands", {}),
            behaviour.get("reports"),
            behaviour.get("prepare"),
        )
        return port

    def _trusts(self, peer: Eui) -> bool:
        return peer == self.node.courier.link.address or self.node.trusts(peer)

    def _dispatch(self, message: ApsMessage) -> None:
        service = self._services.get((message.cluster, not message.payload[0] & FROM_SERVER))
        if service is None:
            raise StatusError(Status.UNSUPPORTED_CLUSTER)
        port, source = service.port, Remote(message.peer, message.source_endpoint)
        if port.encrypted and not message.encrypted:
            self._refuse(Refusal(message.peer, self.number, port.cluster.name, "unencrypted"))
        stranger = Refusal(message.peer, self.number, port.cluster.name, "not_authorised")
        if port.encrypted and not self._trusts(message.peer):
            self._refuse(stranger)
        frame = _decode(message)
        if port.hand_over(source, frame):
            return
        if frame.command.endswith("_response") and frame.command not in service.commands:
            return
        if not self.admits(message.peer, port.cluster.name):
            self._refuse(stranger)
        if self._in_hand[message.peer] >= MOST_IN_HAND:
            raise StatusError(Status.INSUFFICIENT_SPACE)
        answer = service.answer(Request(source, frame.command, frame.fields))
        if inspect.isawaitable(answer):
            self._in_hand[message.peer] += 1
            self.node.courier.spawn(self._answer_later(message, frame, answer))
        else:
            self._answer(message, frame, answer)

    def _refuse(self, refusal: Refusal) -> None:
        self.node.refused.emit(refusal)
        raise StatusError(
            Status.FAILURE if refusal.reason == "unencrypted" else Status.NOT_AUTHORISED
        )

    async def _answer_later(
        self, message: ApsMessage, frame: Frame, answer: Awaitable[Answer]
    ) -> None:
        try:
            self._answer(message, frame, await answer)
        except Exception as error:
            self._fail(message, error)
        finally:
            self._in_hand -= Counter([message.peer])

    def _answer(self, message: ApsMessage, frame: Frame, answer: Answer) -> None:
        if answer is None:
            if not frame.disable_default_response:
                self._default_response(message, Status.SUCCESS)
            return
        if not answer:
            raise StatusError(Status.NOT_FOUND)
        for command in [answer] if isinstance(answer, Command) else answer:
            reply = replace(frame.reply(*command), disable_default_response=True)
            self._reply(message, reply.encode())

    def _fail(self, message: ApsMessage, error: Exception) -> None:
        if not isinstance(error, HanhubError):
            _LOG.error("could not answer %s", message.peer, exc_info=error)
        elif not isinstance(error, LinkError):
            _LOG.warning("could not answer %s: %s", message.peer, error)
        status = error.status if isinstance(error, StatusError) else Status.FAILURE
        self._default_response(message, status)

    def _default_response(self, message: ApsMessage, status: int) -> None:
        """Built from the bytes, since it also answers frames that could not be decoded."""
        control = message.payload[0]
        size = HEADER_SIZE + (2 if control & _MANUFACTURER_SPECIFIC else 0)
        if message.broadcast or len(message.payload) < size:
            return
        header, command = message.payload[1 : size - 1], message.payload[size - 1]
        if command == _DEFAULT_RESPONSE and not control & CLUSTER_SPECIFIC:
            return
        control = _NO_DEFAULT_RESPONSE | control & _MANUFACTURER_SPECIFIC | ~control & FROM_SERVER
        self._reply(message, bytes([control, *header, _DEFAULT_RESPONSE, command, status]))

    def _reply(self, message: ApsMessage, payload: bytes) -> None:
        """It is encrypted if the request was."""
        self.node.courier.post(
            ApsMessage(
                message.peer,
                message.profile,
                message.cluster,
                self.number,
                message.source_endpoint,
                payload,
                message.encrypted,
            )
        )


def _decode(message: ApsMessage) -> Frame:
    try:
        return parse_frame(message.cluster, message.payload)
    except UnknownCommand:
        specific = message.payload[0] & CLUSTER_SPECIFIC
        raise StatusError(
            Status.UNSUPPORTED_COMMAND if specific else Status.UNSUPPORTED_GENERAL_COMMAND
        ) from None
    except ZclError:
        raise StatusError(Status.MALFORMED_COMMAND) from None
