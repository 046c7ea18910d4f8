"""Single application frames, to and from a coprocessor, by short address."""

import asyncio
import contextlib
import itertools
from collections.abc import Callable
from typing import Any

import bellows.types as ezsp

from devices.basics.ids import Eui
from devices.zigbee.addresses import from_zigpy_address
from devices.zigbee.radio.connection import Connection, RadioError, RefusedError
from devices.zigbee.radio.envelope import pack_envelope
from devices.zigbee.radio.frames.aps import ApsFrame
from devices.zigbee.radio.frames.fields import FrameError
from devices.zigbee.radio.joins import Arrival, JoinReport
from devices.zigbee.radio.packed import (
    Incoming,
    known_address,
    pack_reply,
    pack_unicast,
    unpack_incoming,
    unpack_report,
)

_CROWDED = {"ZIGBEE_MAX_MESSAGE_LIMIT_REACHED", "BUSY", "ALLOCATION_FAILED"}
_CROWDED_PAUSE_S, _CROWDED_TRIES = 0.1, 30
# The coprocessor reports on every frame well before this, even for a sleeping child.
_REPORT_S = 90
_MOST_EARLY = 200


class Carrier:
    """What comes in before `listen` is kept, since the coprocessor has acknowledged it."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._tags = itertools.cycle(range(1, 256))
        self._reports: dict[int, asyncio.Future[bool]] = {}
        self._on_air: set[int] = set()
        self._named_sender: Eui | None = None
        self._early: list[Incoming | JoinReport] = []
        self._listener: Callable[[Incoming | JoinReport], object] = self._keep
        connection.called_back.connect(self._on_callback)
        connection.lost.connect(self._fail_sends)

    def listen(self, listener: Callable[[Incoming | JoinReport], object]) -> None:
        self._listener, early, self._early = listener, self._early, []
        for event in early:
            listener(event)

    async def largest_payload(self) -> int:
        return int((await self._connection.call("maximumPayloadLength"))[0])

    async def address_of(self, short_address: int) -> Eui | None:
        status, address = await self._connection.call("lookupEui64ByNodeId", short_address)
        return None if status else from_zigpy_address(address)

    async def send(self, to: int, frame: ApsFrame, on_air: Callable[[], object]) -> bool:
        """Whether it was acknowledged. The coprocessor's counter for it is put in the frame."""
        tag = next(tag for tag in self._tags if tag not in self._reports)
        report: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        self._reports[tag] = report
        try:
            request = pack_unicast(self._connection.version, to, frame, tag)
            frame.counter = await self._submit("sendUnicast", request)
            self._on_air.add(tag)
            on_air()
            async with asyncio.timeout(_REPORT_S):
                delivered = await report
        except TimeoutError:
            return False
        finally:
            del self._reports[tag]
            self._on_air.discard(tag)
        if not delivered and self._connection.problem:
            raise RadioError(self._connection.problem)
        return delivered

    async def broadcast(self, to: int, frame: ApsFrame) -> None:
        """The tag, 0, is one that no unicast has."""
        head = (0, to, 0) if self._connection.is_wide else (to,)
        envelope, _ = ezsp.EmberApsFrame.deserialize(pack_envelope(frame))
        arguments = *head, envelope, 0, 0, frame.payload
        frame.counter = await self._submit("sendBroadcast", *arguments)

    async def acknowledge_block(self, to: int, block: ApsFrame) -> None:
        await self._connection.call("sendReply", pack_reply(to, block.acknowledgement()))

    async def _submit(self, command: str, *arguments: object) -> int:
        """A radio that stays full with nothing of ours on the air needs a reset."""
        tries = 0
        while tries < _CROWDED_TRIES:
            try:
                (counter,) = await self._connection.require(command, *arguments)
            except RefusedError as refusal:
                if refusal.status not in _CROWDED:
                    raise
                tries = 0 if self._on_air else tries + 1
                await asyncio.sleep(_CROWDED_PAUSE_S)
            else:
                return int(counter)
        self._connection.lose("the radio refused every message, so the hub is resetting it")
        raise RadioError(self._connection.problem)

    def _on_callback(self, name: str, fields: list[Any]) -> None:
        # EZSP 13 names a sender in a callback of its own, just before the message.
        named_sender, self._named_sender = self._named_sender, None
        with contextlib.suppress(FrameError):
            self._take_callback(name, fields, named_sender)

    def _take_callback(self, name: str, fields: list[Any], named_sender: Eui | None) -> None:
        if name == "messageSentHandler":
            tag, delivered = unpack_report(self._connection.version, fields[0])
            if (report := self._reports.get(tag)) and not report.done():
                report.set_result(delivered)
        elif name == "incomingMessageHandler":
            if incoming := unpack_incoming(self._connection.version, fields[0]):
                incoming.address = incoming.address or named_sender
                self._listener(incoming)
        elif name == "incomingSenderEui64Handler":
            self._named_sender = known_address(fields[0].serialize())
        elif name == "trustCenterJoinHandler" and fields[2] <= max(Arrival):
            short_address, device, how, decision, parent = fields
            place = from_zigpy_address(device), int(short_address), int(parent)
            denied = decision == ezsp.EmberJoinDecision.DENY_JOIN
            self._listener(JoinReport(*place, Arrival(how), denied))

    def _keep(self, event: Incoming | JoinReport) -> None:
        if len(self._early) < _MOST_EARLY:
            self._early.append(event)

    def _fail_sends(self) -> None:
        for report in self._reports.values():
            if not report.done():
                report.set_result(False)
