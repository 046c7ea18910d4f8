"""EZSP frames in and out, from one reset to the next."""

import struct
from collections.abc import Callable

from devices.emulator.radio.air import Air
from devices.emulator.radio.ash import Ash
from devices.emulator.radio.ezsp import cbke, joining, keys, messages, network
from devices.emulator.radio.ezsp.firmware import Build, Callback, Firmware, Status
from devices.emulator.radio.tokens import Flash
from devices.zigbee.radio.frames.fields import FrameError

_VERSION, _INVALID_COMMAND = 0x00, 0x58
_RESPONSE, _CALLBACK, _LONG_HEADER = 0x80, 0x90, 0x01
_MESH_STACK = 2
_EMBERZNET_7_4, _EMBERZNET_8_0 = 0x7400, 0x8000

# By frame id, with EZSP's name beside each.
COMMANDS: dict[int, Callable[[Firmware, bytes], bytes | Status]] = {
    0x0001: cbke.get_library_status,
    0x0005: network.nop,
    0x000B: network.get_factory_token,  # getMfgToken
    0x0014: joining.request_link_key,
    0x0017: network.resume_network,  # networkInit
    0x0018: joining.network_state,
    0x001A: network.scan,  # startScan
    0x001E: network.form_network,
    0x001F: joining.join_network,
    0x0020: network.leave_network,
    0x0021: joining.rejoin_network,  # findAndRejoinNetwork
    0x0022: network.permit_joining,
    0x0026: network.get_address,  # getEui64
    0x0027: joining.get_short_address,  # getNodeId
    0x0028: network.get_network_parameters,
    0x0033: messages.largest_payload,  # maximumPayloadLength
    0x0034: messages.send_unicast,
    0x0036: messages.send_broadcast,
    0x0039: messages.send_reply,
    0x0052: network.get_setting,  # getConfigurationValue
    0x0053: network.set_setting,  # setConfigurationValue
    0x0055: network.set_policy,
    0x0061: network.look_up_address,  # lookupEui64ByNodeId
    0x0068: network.set_initial_security,  # setInitialSecurityState
    0x0069: joining.get_security_state,  # getCurrentSecurityState
    0x0074: keys.switch_network_key,  # broadcastNetworkKeySwitch
    0x0076: keys.erase_link_key,  # eraseKeyTableEntry
    0x007E: messages.set_extended_timeout,
    0x00A8: network.remove_device,
    0x00A9: keys.send_next_network_key,  # unicastNwkKeyUpdate
    0x00AA: network.get_value,
    0x00AB: network.set_value,
    0x00B1: keys.clear_key_table,
    0x0102: network.get_token,  # getTokenData
    0x0103: network.set_token,  # setTokenData
    0x010D: keys.export_link_key_of,  # exportLinkKeyByEui
    0x010E: keys.import_link_key,
    0x010F: keys.export_link_key,  # exportLinkKeyByIndex
    0x0114: keys.export_key,
    0x0115: keys.import_key,
    0x0116: keys.get_network_key_info,
    **cbke.COMMANDS,
}


class Session:
    def __init__(self, air: Air, flash: Flash, build: Build, line: Ash) -> None:
        self._line = line
        self._agreed_version = False
        self._sequence = 0
        self._after_response: list[bytes] | None = None
        self.firmware = Firmware(air, flash, build, self._call_back, lambda: line.has_room)

    def receive(self, frame: bytes) -> None:
        if len(frame) == 4 and frame[2] == _VERSION:
            # A host cannot know which header to use until it has asked in the oldest.
            self._line.send(bytes([frame[0], _RESPONSE, _VERSION]) + self._version(frame[3]))
        elif len(frame) >= 5:
            self._sequence, command = struct.unpack_from("<B2xH", frame)
            callbacks: list[bytes] = []
            self._after_response = callbacks
            try:
                self._line.send(self._frame(_RESPONSE, *self._execute(command, frame[5:])))
            finally:
                self._after_response = None
            for callback in callbacks:
                self._line.send(callback)

    def _execute(self, command: int, request: bytes) -> tuple[int, bytes]:
        status = self.firmware.status
        if command == _VERSION and request:
            return command, self._version(request[0])
        if not self._agreed_version:
            return _INVALID_COMMAND, status(Status.VERSION_NOT_SET)
        if command not in COMMANDS:
            return _INVALID_COMMAND, status(Status.UNKNOWN_COMMAND)
        try:
            answer = COMMANDS[command](self.firmware, request)
        except FrameError:
            return _INVALID_COMMAND, status(Status.BAD_ARGUMENT)
        return command, status(answer) if isinstance(answer, Status) else answer

    def _version(self, wanted: int) -> bytes:
        version = self.firmware.build.version
        self._agreed_version = wanted == version
        release = _EMBERZNET_8_0 if self.firmware.is_wide else _EMBERZNET_7_4
        return struct.pack("<BBH", version, _MESH_STACK, release)

    def _call_back(self, callback: Callback, body: bytes) -> None:
        frame = self._frame(_CALLBACK, callback, body)
        if self._after_response is None:
            self._line.send(frame)
        else:
            self._after_response.append(frame)

    def _frame(self, control: int, frame_id: int, body: bytes) -> bytes:
        """A callback carries the sequence number of the last command."""
        return struct.pack("<BBBH", self._sequence, control, _LONG_HEADER, frame_id) + body
