"""The four EZSP frames that carry every message, packed here because bellows' types are slow."""

import struct
from dataclasses import dataclass

from devices.basics.ids import Eui
from devices.zigbee.radio.envelope import (
    ENVELOPE_SIZE,
    FIRST_WIDE_VERSION,
    pack_envelope,
    unpack_envelope,
)
from devices.zigbee.radio.frames.aps import ApsFrame
from devices.zigbee.radio.frames.fields import from_air, unpack

PACKED_COMMANDS = "sendUnicast", "sendReply"
PACKED_CALLBACKS = "incomingMessageHandler", "messageSentHandler"

_DIRECT = 0
_UNICASTS, _BROADCAST = (0, 1), 4
_NO_ADDRESS = bytes(8), b"\xff" * 8
_ENVELOPE = f"{ENVELOPE_SIZE}s"


@dataclass(slots=True)
class Incoming:
    frame: ApsFrame
    short_address: int
    address: Eui | None
    """If the coprocessor said."""
    lqi: int
    rssi: int


def pack_unicast(version: int, to: int, frame: ApsFrame, tag: int) -> bytes:
    layout = f"<BH{_ENVELOPE}{'H' if version >= FIRST_WIDE_VERSION else 'B'}B"
    fields = _DIRECT, to, pack_envelope(frame), tag, len(frame.payload)
    return struct.pack(layout, *fields) + frame.payload


def pack_reply(to: int, acknowledgement: ApsFrame) -> bytes:
    return struct.pack(f"<H{_ENVELOPE}x", to, pack_envelope(acknowledgement))


def unpack_report(version: int, body: bytes) -> tuple[int, bool]:
    """The tag of a message that was sent, and whether it was delivered."""
    if version >= FIRST_WIDE_VERSION:
        status, tag = unpack(f"<I3x{ENVELOPE_SIZE}xH", body)
    else:
        tag, status = unpack(f"3x{ENVELOPE_SIZE}xBB", body)
    return tag, not status


def unpack_incoming(version: int, body: bytes) -> Incoming | None:
    """None for what is not meant for us: a multicast, or the echo of our own broadcast."""
    if version >= FIRST_WIDE_VERSION:
        layout = f"<B{_ENVELOPE}H8s2xBb4xB"
        kind, envelope, sender, named, lqi, rssi, size = unpack(layout, body)
    else:
        layout, named = f"<B{_ENVELOPE}BbH2xB", _NO_ADDRESS[0]
        kind, envelope, lqi, rssi, sender, size = unpack(layout, body)
    frame = unpack_envelope(envelope, unpack(f"{size}s", body, struct.calcsize(layout))[0])
    frame.broadcast = kind == _BROADCAST
    if not frame.broadcast and kind not in _UNICASTS:
        return None
    return Incoming(frame, sender, known_address(named), lqi, rssi)


def known_address(raw: bytes) -> Eui | None:
    return None if raw in _NO_ADDRESS else from_air(raw)
