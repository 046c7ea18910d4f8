"""Commands that send application frames. Fragmenting them is left to the host."""

import contextlib
import functools
import struct
from typing import Any

from devices.emulator.radio.ezsp.firmware import Callback, Firmware, Setting, Status
from devices.zigbee.link import ZDO_PROFILE
from devices.zigbee.radio.envelope import ENVELOPE_SIZE, pack_envelope, unpack_envelope
from devices.zigbee.radio.frames.aps import (
    ENCRYPTION_OVERHEAD,
    FRAGMENT_OVERHEAD,
    LARGEST_PAYLOAD,
    ApsFrame,
    ApsKind,
)
from devices.zigbee.radio.frames.fields import FrameError, unpack
from devices.zigbee.radio.frames.nwk import FIRST_BROADCAST
from devices.zigbee.radio.frames.zdo import Zdo

_DIRECT, _BROADCAST = 0, 6
_ENVELOPE = f"{ENVELOPE_SIZE}s"


def largest_payload(ncp: Firmware, request: bytes) -> bytes:
    return bytes([LARGEST_PAYLOAD])


def set_extended_timeout(ncp: Firmware, request: bytes) -> bytes:
    """Every device is a child, and a parent knows which of its children sleep."""
    return Status.OK.wide if ncp.is_wide else b""


def send_unicast(ncp: Firmware, request: bytes) -> bytes:
    layout = f"<xH{_ENVELOPE}{'H' if ncp.is_wide else 'B'}"
    (to, envelope, tag), payload = _with_message(layout, request)
    frame, stack = unpack_envelope(envelope, payload), ncp.station
    peer = ncp.peer_at(to)
    if refusal := _refusal(ncp, frame):
        return ncp.status(refusal) + b"\0"
    if frame.secured and peer and peer not in ncp.flash.tokens.link_keys:
        return ncp.status(Status.NO_LINK_KEY) + b"\0"
    if not frame.block:
        frame.counter = next(stack.aps_counter)
    done = functools.partial(_report_sent, ncp, _DIRECT, to, frame, tag)
    if peer and frame.wants_ack:
        child = ncp.stack.children.get(peer)
        wait = stack.air.ack_timeout + (ncp.policy.hold_seconds if child and child.sleepy else 0)
        stack.send_acknowledged(to, peer, frame, wait, done)
    else:
        stack.send_aps(to, peer, frame)
        done(peer is not None)
    return ncp.status(Status.OK) + bytes([frame.counter])


def send_reply(ncp: Firmware, request: bytes) -> Status:
    """The host's acknowledgement of a block."""
    (to, envelope), _ = _with_message(f"<H{_ENVELOPE}", request)
    frame = unpack_envelope(envelope, b"")
    frame.kind, frame.wants_ack = ApsKind.ACK, False
    if not ncp.is_up:
        return Status.NETWORK_DOWN
    ncp.station.send_aps(to, ncp.peer_at(to), frame)
    return Status.OK


def send_broadcast(ncp: Firmware, request: bytes) -> bytes:
    layout = f"<2xHx{_ENVELOPE}xH" if ncp.is_wide else f"<H{_ENVELOPE}xB"
    (to, envelope, tag), payload = _with_message(layout, request)
    frame, stack = unpack_envelope(envelope, payload), ncp.station
    if refusal := _refusal(ncp, frame):
        return ncp.status(refusal) + b"\0"
    if to < FIRST_BROADCAST or frame.secured:
        return ncp.status(Status.BAD_ARGUMENT) + b"\0"
    frame.counter, frame.broadcast, frame.wants_ack = next(stack.aps_counter), True, False
    stack.send_aps(to, None, frame)
    if (frame.profile, frame.cluster) == (ZDO_PROFILE, Zdo.NETWORK_UPDATE):
        # A stack obeys its own broadcasts too.
        with contextlib.suppress(FrameError):
            stack.follow_update(payload)
    _report_sent(ncp, _BROADCAST, to, frame, tag, True)
    return ncp.status(Status.OK) + bytes([frame.counter])


def _with_message(layout: str, request: bytes) -> tuple[list[Any], bytes]:
    """The fixed fields, and the length-prefixed message that follows them."""
    *fields, size = unpack(layout + "B", request)
    return fields, unpack(f"{size}s", request, struct.calcsize(layout) + 1)[0]


def _refusal(ncp: Firmware, frame: ApsFrame) -> Status | None:
    overhead = ENCRYPTION_OVERHEAD * frame.secured + FRAGMENT_OVERHEAD * (frame.block is not None)
    if not ncp.is_up:
        return Status.NETWORK_DOWN
    if len(frame.payload) + overhead > LARGEST_PAYLOAD:
        return Status.MESSAGE_TOO_LONG
    if (
        ncp.refuses_sends
        or ncp.station.messages_in_flight >= ncp.settings[Setting.UNICAST_MESSAGES]
    ):
        return Status.MESSAGE_LIMIT_REACHED
    return None


def _report_sent(
    ncp: Firmware, kind: int, to: int, frame: ApsFrame, tag: int, delivered: bool
) -> None:
    status = ncp.status(Status.OK if delivered else Status.DELIVERY_FAILED)
    sent = struct.pack("<BH", kind, to) + pack_envelope(frame)
    report = status + sent + struct.pack("<H", tag) if ncp.is_wide else sent + bytes([tag]) + status
    ncp.emit(Callback.MESSAGE_SENT, report + b"\0")
