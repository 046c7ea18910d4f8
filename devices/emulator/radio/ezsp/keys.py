"""Commands on the key table and the network key."""

import asyncio
import struct

from devices.emulator.radio.ezsp.firmware import Firmware, Setting, Status
from devices.zigbee.radio.frames.fields import from_air, to_air, unpack

_CONTEXT = "<BBH8sBBI"
_NETWORK_KEY, _TRUST_CENTRE_KEY, _LINK_KEY = 1, 2, 4
_NO_SLOT = 0xFF
_KEY_SPREADS_IN_S = 0.2


def import_link_key(ncp: Firmware, request: bytes) -> bytes:
    index, raw_address, key = unpack("B8s16s", request)
    address, slots = from_air(raw_address), ncp.flash.tokens.key_slots
    if index >= ncp.settings[Setting.KEY_TABLE_SIZE]:
        return Status.INVALID_INDEX.wide
    if slots.get(index) != address and address in slots.values():
        return Status.BAD_ARGUMENT.wide
    _erase(ncp, index)
    slots[index] = address
    ncp.flash.set_link_key(address, key)
    return Status.OK.wide


def export_link_key(ncp: Firmware, request: bytes) -> bytes:
    (index,) = unpack("B", request)
    status, address, key, details = _entry(ncp, index)
    if ncp.is_wide:
        context = struct.pack(_CONTEXT, _LINK_KEY, index, 0, address, 0, 0, 0)
        return status.wide + context + key + details
    return address + key + details + status.wide


def export_link_key_of(ncp: Firmware, request: bytes) -> bytes:
    peer, slots = from_air(unpack("8s", request)[0]), ncp.flash.tokens.key_slots
    index = next((slot for slot in slots if slots[slot] == peer), _NO_SLOT)
    if ncp.is_wide:
        return export_link_key(ncp, bytes([index]))
    status, _, key, details = _entry(ncp, index)
    return key + bytes([index]) + details + status.wide


def _entry(ncp: Firmware, index: int) -> tuple[Status, bytes, bytes, bytes]:
    tokens = ncp.flash.tokens
    status, address, key, heard = Status.NOT_FOUND, bytes(8), bytes(16), 0
    if index >= ncp.settings[Setting.KEY_TABLE_SIZE]:
        status = Status.INVALID_INDEX
    elif (peer := tokens.key_slots.get(index)) and peer in tokens.link_keys:
        status, address, key = Status.OK, to_air(peer), tokens.link_keys[peer]
        heard = tokens.heard_aps_counters.get(peer, 0)
    return status, address, key, struct.pack("<HIIH", 0, ncp.flash.counters["aps"], heard, 0)


def import_key(ncp: Firmware, request: bytes) -> bytes:
    """Only the key that a joined device shares with its trust centre."""
    *context, key = unpack(_CONTEXT + "16s", request)
    status = Status.BAD_ARGUMENT
    if context[0] == _TRUST_CENTRE_KEY and ncp.joiner and ncp.joiner.trust_centre:
        status = Status.OK
        ncp.flash.set_link_key(ncp.joiner.trust_centre, key)
    return status.wide + struct.pack(_CONTEXT, *context) if ncp.is_wide else status.wide


def clear_key_table(ncp: Firmware, request: bytes) -> Status:
    for index in list(ncp.flash.tokens.key_slots):
        _erase(ncp, index)
    ncp.flash.commit()
    return Status.OK


def erase_link_key(ncp: Firmware, request: bytes) -> Status:
    (index,) = unpack("B", request)
    if index >= ncp.settings[Setting.KEY_TABLE_SIZE]:
        return Status.INVALID_INDEX
    _erase(ncp, index)
    ncp.flash.commit()
    return Status.OK


def _erase(ncp: Firmware, index: int) -> None:
    tokens = ncp.flash.tokens
    if peer := tokens.key_slots.pop(index, None):
        tokens.link_keys.pop(peer, None)
        tokens.heard_aps_counters.pop(peer, None)


def export_key(ncp: Firmware, request: bytes) -> bytes:
    context, network = unpack(_CONTEXT, request), ncp.stack.network
    status, key = Status.NOT_FOUND, bytes(16)
    if network and context[0] == _NETWORK_KEY:
        status, key = Status.OK, network.keys[network.key_sequence]
    return status.wide + key + struct.pack(_CONTEXT, *context) if ncp.is_wide else key + status.wide


def get_network_key_info(ncp: Firmware, request: bytes) -> bytes:
    network = ncp.stack.network
    active = network.key_sequence if network else 0
    others = [sequence for sequence in network.keys if sequence != active] if network else []
    keys = bool(network), bool(others), active, others[0] if others else 0
    return Status.OK.wide + struct.pack("<??BBI", *keys, ncp.flash.counters["nwk"])


def send_next_network_key(ncp: Firmware, request: bytes) -> Status:
    """To one device, under its link key."""
    raw_address, key = unpack("2x8s16s", request)
    address, network = from_air(raw_address), ncp.stack.network
    if network is None or not ncp.stack.is_on:
        return Status.NOT_JOINED
    if address not in ncp.flash.tokens.link_keys:
        return Status.NO_LINK_KEY
    active, following = network.key_sequence, (network.key_sequence + 1) % 256
    network.keys = {active: network.keys[active], following: key}
    ncp.flash.commit()
    ncp.may_switch_key_at = asyncio.get_running_loop().time() + _KEY_SPREADS_IN_S
    if address in ncp.stack.children:
        ncp.stack.send_network_key(address, following, secured=True)
    return Status.OK


def switch_network_key(ncp: Firmware, request: bytes) -> Status:
    network = ncp.stack.network
    if network is None or ncp.may_switch_key_at is None or not ncp.stack.is_on:
        return Status.INVALID_KEY
    if asyncio.get_running_loop().time() < ncp.may_switch_key_at:
        return Status.TOO_SOON_TO_SWITCH
    ncp.may_switch_key_at = None
    ncp.stack.switch_network_key((network.key_sequence + 1) % 256)
    return Status.OK
