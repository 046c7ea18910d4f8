"""The state that EZSP commands act on, and the callbacks that the stack raises."""

import asyncio
import struct
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import TYPE_CHECKING

from devices.basics.ids import Eui
from devices.emulator.radio.air import Air
from devices.emulator.radio.coordinator import Coordinator, Policy
from devices.emulator.radio.station import Origin, Station
from devices.emulator.radio.tokens import Flash
from devices.zigbee.cbke.mqv import Ephemeral
from devices.zigbee.link import ZDO_PROFILE
from devices.zigbee.radio.envelope import FIRST_WIDE_VERSION, pack_envelope
from devices.zigbee.radio.frames.aps import ApsFrame
from devices.zigbee.radio.frames.fields import COORDINATOR, to_air
from devices.zigbee.radio.frames.zdo import RESPONSE, Zdo
from devices.zigbee.radio.joins import Arrival

if TYPE_CHECKING:
    from devices.emulator.radio.ezsp.joining import JoinedStack

_HOST_ANSWERS_ENDPOINT_REQUESTS = 0x04
_USE_PRECONFIGURED_KEY, _DENY_JOIN, _NO_ACTION = 0, 2, 3
_INCOMING_UNICAST, _INCOMING_BROADCAST = 0, 4


class Status(Enum):
    """One byte up to EZSP 13, and another number in four bytes from 14."""

    OK = 0x00, 0x00
    FAILED = 0x01, 0x01
    BAD_ARGUMENT = 0x02, 0x21
    NOT_FOUND = 0x03, 0x2D
    VERSION_NOT_SET = 0x30, 0x30
    UNKNOWN_COMMAND = 0x31, 0x31
    OUT_OF_MEMORY = 0x35, 0x1A
    SETTING_REFUSED = 0x38, 0x21
    DELIVERY_FAILED = 0x66, 0x0C02
    INVALID_CALL = 0x70, 0x02
    MESSAGE_LIMIT_REACHED = 0x72, 0x0C03
    MESSAGE_TOO_LONG = 0x74, 0x38
    NETWORK_UP = 0x90, 0x15
    NETWORK_DOWN = 0x91, 0x16
    NOT_JOINED = 0x93, 0x17
    JOIN_FAILED = 0x94, 0x0C1B
    MOVE_FAILED = 0x96, 0x0C06
    NO_LINK_KEY = 0xA6, 0x0C0A
    SECURITY_NOT_SET = 0xA8, 0x0C0B
    INVALID_INDEX = 0xB1, 0x27
    INVALID_KEY = 0xB2, 0x29
    TABLE_FULL = 0xB4, 0x1C
    NO_LIBRARY = 0xB5, 0x0E
    TOO_SOON_TO_SWITCH = 0xB8, 0x0C0C
    IN_PROGRESS = 0xBA, 0x05

    @property
    def wide(self) -> bytes:
        """The key commands use this form in both versions."""
        return self.value[1].to_bytes(4, "little")


class Setting(IntEnum):
    UNICAST_MESSAGES = 0x03
    STACK_PROFILE = 0x0C
    SECURITY_LEVEL = 0x0D
    CHILDREN = 0x11
    HOLD_MILLISECONDS = 0x12
    KEY_TABLE_SIZE = 0x1E
    ZDO_FLAGS = 0x2A


class Callback(IntEnum):
    STACK_STATUS = 0x19
    NETWORK_FOUND = 0x1B
    SCAN_COMPLETE = 0x1C
    TRUST_CENTRE_JOIN = 0x24
    MESSAGE_SENT = 0x3F
    INCOMING_MESSAGE = 0x45
    ENERGY_SCAN_RESULT = 0x48
    KEY_ESTABLISHMENT = 0x9B
    KEYS_GENERATED = 0x9E
    MACS_CALCULATED = 0xA0
    KEYS_GENERATED_283 = 0xE9
    MACS_CALCULATED_283 = 0xEB


_SETTINGS_AFTER_RESET: dict[int, int] = {
    Setting.UNICAST_MESSAGES: 10,
    Setting.STACK_PROFILE: 0,
    Setting.SECURITY_LEVEL: 5,
    Setting.CHILDREN: 6,
    Setting.HOLD_MILLISECONDS: 3000,
    Setting.KEY_TABLE_SIZE: 0,
    Setting.ZDO_FLAGS: 0,
}


@dataclass(frozen=True)
class Build:
    """What is fixed when firmware is compiled."""

    version: int
    key_slots: int
    rewritable_address: bool
    has_cbke: bool = False


class Firmware:
    """One run of the firmware. A reset makes another, and only the flash carries over."""

    def __init__(
        self,
        air: Air,
        flash: Flash,
        build: Build,
        emit: Callable[[Callback, bytes], None],
        has_room: Callable[[], bool],
    ) -> None:
        self.build = build
        self.flash = flash
        self.emit = emit
        self._has_room = has_room
        self.policy = Policy()
        self.settings = dict(_SETTINGS_AFTER_RESET)
        self.stack = Coordinator(air, flash, self)
        self.joiner: JoinedStack | None = None
        """The stack that is used in place of the coordinator's, to join a network."""
        self.preconfigured_key: bytes | None = None
        self.ephemeral: dict[int, Ephemeral] = {}
        self.agreed: tuple[Eui, bytes] | None = None
        self.forming_key: tuple[bytes, int] | None = None
        self.keeps_counters = False
        self.may_switch_key_at: float | None = None
        self.refuses_sends = False

    @property
    def is_wide(self) -> bool:
        """Whether it uses the layouts that came with EZSP 14."""
        return self.build.version >= FIRST_WIDE_VERSION

    @property
    def station(self) -> Station:
        return self.joiner or self.stack

    @property
    def is_up(self) -> bool:
        return self.station.is_on and self.station.network is not None

    def peer_at(self, short_address: int) -> Eui | None:
        return (self.joiner.peer_at if self.joiner else self.stack.child_at)(short_address)

    def switch_off(self) -> None:
        self.stack.switch_off()
        if self.joiner:
            self.joiner.stop()
        self.joiner = None

    def forget_network(self) -> None:
        tokens = self.flash.tokens
        tokens.network, tokens.children, tokens.heard_nwk_counters = None, {}, {}
        self.flash.commit()

    def report(self, status: Status) -> None:
        self.emit(Callback.STACK_STATUS, self.status(status))

    def status(self, status: Status) -> bytes:
        return status.wide if self.is_wide else bytes([status.value[0]])

    def start_network(self) -> None:
        self.policy.most_children = self.settings[Setting.CHILDREN]
        self.policy.hold_seconds = self.settings[Setting.HOLD_MILLISECONDS] / 1000
        self.switch_off()
        self.stack.switch_on()
        self.report(Status.NETWORK_UP)

    def has_room(self) -> bool:
        return self._has_room()

    def on_arrival(self, address: Eui, short_address: int, how: Arrival, admitted: bool) -> None:
        decision = _USE_PRECONFIGURED_KEY if admitted else _DENY_JOIN
        if how in (Arrival.LEFT, Arrival.SECURED_REJOIN):
            decision = _NO_ACTION
        report = struct.pack("<H8sBBH", short_address, to_air(address), how, decision, COORDINATOR)
        self.emit(Callback.TRUST_CENTRE_JOIN, report)

    def on_data(self, frame: ApsFrame, origin: Origin) -> None:
        if frame.profile == ZDO_PROFILE and not self._host_wants_zdo(frame.cluster):
            return
        head = bytes(
            [_INCOMING_BROADCAST if frame.broadcast else _INCOMING_UNICAST]
        ) + pack_envelope(frame)
        no_table_entries = b"\xff\xff"
        signal = struct.pack("Bb", origin.lqi, origin.rssi)
        sender = struct.pack("<H", origin.short_address)
        if self.is_wide:
            ticks = int(asyncio.get_running_loop().time() * 1e6) % 2**32
            head += sender + to_air(origin.address) + no_table_entries + signal
            head += struct.pack("<I", ticks)
        else:
            head += signal + sender + no_table_entries
        self.emit(Callback.INCOMING_MESSAGE, head + bytes([len(frame.payload)]) + frame.payload)

    def _host_wants_zdo(self, cluster: int) -> bool:
        if cluster & RESPONSE or cluster == Zdo.DEVICE_ANNOUNCE:
            return True
        return bool(self.settings[Setting.ZDO_FLAGS] & _HOST_ANSWERS_ENDPOINT_REQUESTS)
