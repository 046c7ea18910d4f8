"""EZSP's form of an APS header, in which a host and its coprocessor exchange messages."""

import struct

from devices.zigbee.radio.frames.aps import ApsFrame, ApsKind

ENVELOPE_SIZE = 11
FIRST_WIDE_VERSION = 14
"""The version of EZSP that widened statuses and tags, and moved other fields about."""


_ENCRYPTED, _RETRY, _DISCOVER_ROUTE, _FRAGMENT = 0x0020, 0x0040, 0x0100, 0x8000
_LAYOUT = struct.Struct("<HHBBHHB")


def pack_envelope(frame: ApsFrame) -> bytes:
    """In a block, the group field holds the count and index. In its acknowledgement, a bitmap."""
    options = _ENCRYPTED * frame.secured | (_RETRY | _DISCOVER_ROUTE) * frame.wants_ack
    group = 0
    if frame.block is not None:
        options |= _FRAGMENT
        group = (0xFF if frame.kind == ApsKind.ACK else frame.blocks) << 8 | frame.block
    address = frame.profile, frame.cluster, frame.source_endpoint, frame.destination_endpoint
    return _LAYOUT.pack(*address, options, group, frame.counter)


def unpack_envelope(envelope: bytes, payload: bytes) -> ApsFrame:
    profile, cluster, source, destination, options, group, counter = _LAYOUT.unpack(envelope)
    frame = ApsFrame(ApsKind.DATA, counter, payload, profile, cluster, source, destination)
    frame.secured, frame.wants_ack = bool(options & _ENCRYPTED), bool(options & _RETRY)
    if options & _FRAGMENT:
        frame.blocks, frame.block = divmod(group, 256)
    return frame
