"""The Zigbee Device Object's messages that belong to a radio's stack and not to a device."""

import struct
from enum import IntEnum

from devices.zigbee.link import ZDO_PROFILE
from devices.zigbee.radio.frames.aps import ApsFrame, ApsKind
from devices.zigbee.radio.frames.fields import CHANNELS, unpack

RESPONSE = 0x8000
_CHANGE_CHANNEL = 0xFE


class Zdo(IntEnum):
    NWK_ADDRESS = 0x0000
    IEEE_ADDRESS = 0x0001
    MATCH_DESCRIPTOR = 0x0006
    DEVICE_ANNOUNCE = 0x0013
    PERMIT_JOINING = 0x0036
    NETWORK_UPDATE = 0x0038


def zdo_frame(cluster: int, payload: bytes, *, broadcast: bool = False) -> ApsFrame:
    return ApsFrame(ApsKind.DATA, 0, payload, ZDO_PROFILE, cluster, broadcast=broadcast)


def channel_change(channel: int, update_id: int) -> bytes:
    """The body of a network update request, after its sequence number."""
    return struct.pack("<IBB", 1 << channel, _CHANGE_CHANNEL, update_id)


def parse_channel_change(payload: bytes) -> tuple[int, int] | None:
    """The channel and update id, if that is what a network update request asks for."""
    mask, action, update_id = unpack("<xIBB", payload)
    channel = mask.bit_length() - 1
    return (channel, update_id) if action == _CHANGE_CHANNEL and channel in CHANNELS else None
