"""Explains captured frames, layer by layer, with whatever keys the tap has. It shows no key."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from devices.basics.ids import Eui
from devices.zigbee.radio.capture import Tap
from devices.zigbee.radio.fragments import Reassembler, as_message
from devices.zigbee.radio.frames.aps import ApsCommand, ApsFrame, ApsKind, KeyType
from devices.zigbee.radio.frames.fields import FrameError
from devices.zigbee.radio.frames.mac import Beacon, MacAddress, MacCommand, MacFrame, MacKind
from devices.zigbee.radio.frames.nwk import FIRST_BROADCAST, NwkCommand, NwkFrame
from devices.zigbee.radio.frames.security import KeyId, Sealed
from devices.zigbee.traffic import describe

_MOST_REMEMBERED = 256
_ROUTINE_COMMANDS = {"data request", "beacon request"}


@dataclass
class Dissection:
    source: str | None = None
    destination: str | None = None
    summary: str = ""
    is_chatter: bool = False
    """An acknowledgement, a poll, or a block that does not end its message."""
    tree: dict[str, Any] = field(default_factory=dict)


class Dissector:
    """Give it frames in order: it learns addresses and reassembles messages as it goes."""

    def __init__(self, tap: Tap, addresses: dict[int, Eui]) -> None:
        self._tap = tap
        self._addresses = dict(addresses)
        self._reassemblers: dict[object, Reassembler] = {}

    def dissect(self, raw: bytes) -> Dissection:
        found = Dissection()
        if max(len(self._addresses), len(self._reassemblers)) > _MOST_REMEMBERED:
            self._addresses, self._reassemblers = {}, {}
        try:
            self._mac(MacFrame.parse(raw), found)
        except FrameError as error:
            found.summary, found.is_chatter = f"unreadable: {error}", False
        return found

    def _mac(self, frame: MacFrame, found: Dissection) -> None:
        found.source, found.destination = self._name(frame.source), self._name(frame.destination)
        found.summary = _word(MacKind, frame.kind)
        layer = found.tree["mac"] = {"type": found.summary, "sequence": frame.sequence}
        if frame.kind == MacKind.ACK:
            found.is_chatter, layer["frame_pending"] = True, frame.pending
            return
        layer |= {"pan_id": f"{frame.pan:04X}", "from": found.source, "to": found.destination}
        if frame.kind == MacKind.BEACON:
            beacon = Beacon.parse(frame.payload)
            layer["extended_pan_id"] = beacon.extended_pan
            layer["permits_joining"] = beacon.permits_joining
        elif frame.kind == MacKind.COMMAND:
            found.summary = layer["command"] = _command(MacCommand, frame.payload)
            found.is_chatter = found.summary in _ROUTINE_COMMANDS
        else:
            self._nwk(frame, found)

    def _nwk(self, hop: MacFrame, found: Dissection) -> None:
        frame = NwkFrame.parse(hop.payload)
        layer = found.tree["nwk"] = {
            "source": f"0x{frame.source:04X}",
            "destination": f"0x{frame.destination:04X}",
            "sequence": frame.sequence,
            "radius": frame.radius,
        }
        payload: bytes | None = frame.payload
        if frame.secured:
            sealed = Sealed.parse(hop.payload, frame.payload)
            payload = self._open(sealed, sealed.protection.sender, layer)
            if payload is not None and hop.source == frame.source and sealed.protection.sender:
                self._addresses[frame.source] = sealed.protection.sender
        if frame.source_eui:
            self._addresses[frame.source] = frame.source_eui
        if frame.destination_eui:
            self._addresses[frame.destination] = frame.destination_eui
        found.source, found.destination = self._name(frame.source), self._name(frame.destination)
        if payload is None:
            found.summary = "encrypted under an unknown network key"
        elif frame.is_command:
            found.summary = layer["command"] = _command(NwkCommand, payload)
        else:
            self._aps(payload, frame, hop, found)
            if hop.source != frame.source:
                found.summary += " (relayed)"

    def _aps(self, raw: bytes, carrier: NwkFrame, hop: MacFrame, found: Dissection) -> None:
        frame = ApsFrame.parse(raw)
        layer = found.tree["aps"] = {"type": _word(ApsKind, frame.kind), "counter": frame.counter}
        if frame.kind != ApsKind.COMMAND:
            layer |= {"profile": f"0x{frame.profile:04X}", "cluster": f"0x{frame.cluster:04X}"}
            layer["source_endpoint"] = frame.source_endpoint
            layer["destination_endpoint"] = frame.destination_endpoint
        if frame.block is not None:
            layer["block"] = frame.block
        payload: bytes | None = frame.payload
        if frame.secured:
            sealed = Sealed.parse(raw, frame.payload)
            sender = sealed.protection.sender or self._addresses.get(carrier.source)
            payload = self._open(sealed, sender, layer)
        if frame.kind == ApsKind.ACK:
            found.summary, found.is_chatter = "APS ack", True
        elif payload is None:
            found.summary = "encrypted under an unknown link key"
        elif frame.kind == ApsKind.COMMAND:
            found.summary = layer["command"] = _command(ApsCommand, payload)
            if found.summary != "switch key":
                layer["key_type"] = _command(KeyType, payload[1:])
        else:
            frame.payload = payload
            self._message(frame, (hop.source, carrier.source, carrier.destination), found)

    def _message(self, frame: ApsFrame, path: object, found: Dissection) -> None:
        sender = Eui(found.source or "")
        payload: bytes | None = frame.payload
        if frame.block is not None:
            _, payload = self._reassemblers.setdefault(path, Reassembler()).add(sender, frame)
        if payload is None:
            found.summary, found.is_chatter = f"block {frame.block} of a message", True
            return
        message = describe(as_message(sender, frame, payload, 0, 0))
        found.tree["message"] = message
        found.summary = f"{message['cluster']}: {message['command'] or 'unknown'}".replace("_", " ")

    def _open(self, sealed: Sealed, sender: Eui | None, layer: dict[str, Any]) -> bytes | None:
        protection = sealed.protection
        layer["key"], layer["frame_counter"] = _word(KeyId, protection.key_id), protection.counter
        if sender is None:
            return None
        # A label says what kind of key it is, and whose.
        clue = "network" if protection.key_id == KeyId.NETWORK else sender
        for key, label in reversed(self._tap.keys.items()):
            if clue in label and (payload := sealed.open(key, sender)) is not None:
                return payload
        return None

    def _name(self, address: MacAddress | None) -> str | None:
        if not isinstance(address, int):
            return address
        if address >= FIRST_BROADCAST:
            return "broadcast"
        return self._addresses.get(address, f"0x{address:04X}")


def _word(names: type[IntEnum], value: int) -> str:
    known = (member.name.lower().replace("_", " ") for member in names if member == value)
    return next(known, f"0x{value:02X}")


def _command(names: type[IntEnum], payload: bytes) -> str:
    if not payload:
        raise FrameError("the command is cut short")
    return _word(names, payload[0])
