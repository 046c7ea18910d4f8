"""What a trust centre asks of its coprocessor, in plain values and for EZSP 13 and later."""

import asyncio
import contextlib
from typing import Any

import bellows.types as ezsp
from bellows.exception import EzspError
from msgspec import Struct

from devices.basics.ids import Eui
from devices.zigbee.addresses import NO_ADDRESS, from_zigpy_address, to_zigpy_address
from devices.zigbee.radio.connection import Connection, RadioError, RefusedError, status_name
from devices.zigbee.radio.frames.fields import CHANNELS
from devices.zigbee.radio.settings import RadioSettings

_Setting, _Policy, _Value = ezsp.EzspConfigId, ezsp.EzspPolicyId, ezsp.EzspValueId

# The hub cannot work without these.
_NEEDED = {
    _Setting.CONFIG_STACK_PROFILE: 2,
    _Setting.CONFIG_SECURITY_LEVEL: 5,
    # The host answers requests about endpoints and bindings.
    _Setting.CONFIG_APPLICATION_ZDO_FLAGS: 0x0E,
}
_WANTED = {
    _Setting.CONFIG_MAX_END_DEVICE_CHILDREN: 32,
    _Setting.CONFIG_APS_UNICAST_MESSAGE_COUNT: 20,
    _Setting.CONFIG_INDIRECT_TRANSMISSION_TIMEOUT: 7680,
    # The longest, about eleven days, for a gas meter that sleeps.
    _Setting.CONFIG_END_DEVICE_POLL_TIMEOUT: 14,
    _Setting.CONFIG_FRAGMENT_WINDOW_SIZE: 1,
}
_POLICIES = {
    # Either way the network key goes only to a device that has a key in the table.
    _Policy.TRUST_CENTER_POLICY: ezsp.EzspDecisionBitmask.ALLOW_JOINS
    | ezsp.EzspDecisionBitmask.ALLOW_UNSECURED_REJOINS,
    _Policy.TC_KEY_REQUEST_POLICY: ezsp.EzspDecisionId.DENY_TC_KEY_REQUESTS,
    _Policy.APP_KEY_REQUEST_POLICY: ezsp.EzspDecisionId.ALLOW_APP_KEY_REQUESTS,
}
# Have a network key, require it to be sent encrypted, keep the frame counters. No global link key.
_SECURITY = 0x0200 | 0x0800 | 0x1000
_REFUSE_LEAVE_REQUESTS = b"\x00\x01"
TRANSMIT_DBM = 8
SCAN_DURATION = 3
_SWITCH_TRIES, _SWITCH_PAUSE_S = 120, 0.25


class NetworkState(Struct):
    """Enough to form the same network again on a radio that has lost it."""

    channel: int
    pan: int
    extended_pan: Eui
    key: bytes
    key_sequence: int = 0
    update_id: int = 0
    nwk_counter: int = 0
    aps_counter: int = 0


async def probe_address(settings: RadioSettings) -> Eui:
    """The radio's own EUI-64."""
    connection = Connection(settings)
    async with connection.opened():
        return await Coordinator(connection).address()


class Coordinator:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._call, self._require = connection.call, connection.require
        self.key_slots = 0
        self.warnings: list[str] = []

    async def configure(self, key_slots: int) -> None:
        """A reset loses all of this, and it cannot be set once the network is up."""
        for setting, value in _NEEDED.items():
            await self._require("setConfigurationValue", setting, value)
        self.key_slots = await self._size_key_table(key_slots)
        if self.key_slots < key_slots:
            self.warnings.append(
                f"the radio's key table has room for {self.key_slots} of {key_slots} devices: "
                "flash firmware that is built with a larger one"
            )
        for setting, value in _WANTED.items():
            if not await self._try_setting(setting, value):
                self.warnings.append(f"the radio refused {value} for {setting.name}")
        for policy, decision in _POLICIES.items():
            await self._require("setPolicy", policy, int(decision))

    async def _size_key_table(self, wanted: int) -> int:
        for slots in range(wanted, 0, -1):
            if await self._try_setting(_Setting.CONFIG_KEY_TABLE_SIZE, slots):
                return slots
        raise RadioError("the radio has no key table: flash firmware that is built with one")

    async def _try_setting(self, setting: Any, value: int) -> bool:
        await self._call("setConfigurationValue", setting, value)
        status, actual = await self._call("getConfigurationValue", setting)
        return not status and bool(actual >= value)

    async def address(self) -> Eui:
        (address,) = await self._call("getEui64")
        return from_zigpy_address(address)

    async def rewrite_address(self, address: Eui) -> bool:
        """It takes effect at the next reset. The token that is write-once is never used."""

        async def rewrite(radio: Any) -> bool:
            with contextlib.suppress(EzspError):
                await radio.write_custom_eui64(to_zigpy_address(address))
                return True
            return False

        return bool(await self.connection.run("setTokenData", rewrite))

    async def resume(self) -> NetworkState | None:
        """Bring up the network that the radio remembers, if there is one."""

        async def start(radio: Any) -> str:
            with radio.wait_for_stack_status(ezsp.sl_Status.NETWORK_UP) as is_up:
                (status,) = await radio.networkInit(0)
                if not status:
                    await is_up
            return status_name(status)

        status = await self.connection.run("networkInit", start)
        if status not in ("OK", "NOT_JOINED"):
            raise RefusedError("networkInit", status)
        return await self.network() if status == "OK" else None

    async def form(self, network: NetworkState) -> None:
        for value_id, value in (
            (_Value.VALUE_NWK_FRAME_COUNTER, network.nwk_counter.to_bytes(4, "little")),
            (_Value.VALUE_APS_FRAME_COUNTER, network.aps_counter.to_bytes(4, "little")),
        ):
            await self._require("setValue", value_id, value)
        security = ezsp.EmberInitialSecurityState(
            bitmask=_SECURITY,
            preconfiguredKey=ezsp.KeyData(bytes(16)),
            networkKey=ezsp.KeyData(network.key),
            networkKeySequenceNumber=network.key_sequence,
            preconfiguredTrustCenterEui64=NO_ADDRESS,
        )
        await self._require("setInitialSecurityState", security)
        extended = _Value.VALUE_EXTENDED_SECURITY_BITMASK
        await self._require("setValue", extended, _REFUSE_LEAVE_REQUESTS)
        parameters = ezsp.EmberNetworkParameters(
            extendedPanId=to_zigpy_address(network.extended_pan),
            panId=network.pan,
            radioTxPower=TRANSMIT_DBM,
            radioChannel=network.channel,
            joinMethod=ezsp.EmberJoinMethod.USE_MAC_ASSOCIATION,
            nwkManagerId=0,
            nwkUpdateId=network.update_id,
            channels=ezsp.Channels.ALL_CHANNELS,
        )
        await self.connection.run("formNetwork", lambda radio: radio.formNetwork(parameters))

    async def leave(self) -> None:
        await self.connection.run("leaveNetwork", lambda radio: radio.leaveNetwork())

    async def network(self) -> NetworkState:
        _, found = await self._require("getNetworkParameters")
        key = await self.connection.run("exportKey", lambda radio: radio.get_network_key())
        place = int(found.radioChannel), int(found.panId), from_zigpy_address(found.extendedPanId)
        secret = key.key.serialize(), int(key.seq)
        return NetworkState(*place, *secret, int(found.nwkUpdateId), *await self.counters())

    async def counters(self) -> tuple[int, int]:
        """The outgoing frame counters of the network and application layers."""
        (nwk,) = await self._require("getValue", _Value.VALUE_NWK_FRAME_COUNTER)
        (aps,) = await self._require("getValue", _Value.VALUE_APS_FRAME_COUNTER)
        return int.from_bytes(nwk, "little"), int.from_bytes(aps, "little")

    async def scan_energy(self) -> dict[int, int]:
        """The strongest signal on each channel, in dBm."""
        request = ezsp.EzspNetworkScanType.ENERGY_SCAN, ezsp.Channels.ALL_CHANNELS, SCAN_DURATION
        results = await self.connection.run("startScan", lambda radio: radio.startScan(*request))
        return {int(channel): int(dbm) for channel, dbm in results if channel in CHANNELS}

    async def permit_joining(self, seconds: int) -> None:
        await self._require("permitJoining", seconds)

    async def read_link_keys(self) -> dict[int, tuple[Eui, bytes]]:
        """By slot."""
        table = {}
        for slot in range(self.key_slots):
            answer = await self._call("exportLinkKeyByIndex", slot)
            if self.connection.is_wide:
                status, address, key = answer[0], answer[1].eui64, answer[2]
            else:
                address, key, _, status = answer
            if not status:
                table[slot] = from_zigpy_address(address), key.serialize()
        return table

    async def write_link_key(self, slot: int, device: Eui, key: bytes) -> None:
        await self._require("importLinkKey", slot, to_zigpy_address(device), ezsp.KeyData(key))

    async def erase_link_key(self, slot: int) -> None:
        await self._require("eraseKeyTableEntry", slot)

    async def evict(self, device: Eui, parent: Eui, parent_short_address: int) -> None:
        """It may be asleep, or gone already, so a refusal is no fault."""
        await self._call(
            "removeDevice", parent_short_address, to_zigpy_address(parent), to_zigpy_address(device)
        )

    async def wait_longer_for(self, sleepy_device: Eui) -> None:
        await self._call("setExtendedTimeout", to_zigpy_address(sleepy_device), True)

    async def send_next_network_key(self, device: Eui, short_address: int, key: bytes) -> None:
        """Under the device's link key, so that one that was removed cannot overhear it."""
        await self._require(
            "unicastNwkKeyUpdate", short_address, to_zigpy_address(device), ezsp.KeyData(key)
        )

    async def switch_network_key(self) -> None:
        """The stack refuses until the new key has had time to spread."""
        for _ in range(_SWITCH_TRIES):
            (status,) = await self._call("broadcastNetworkKeySwitch")
            if status_name(status) != "ZIGBEE_TOO_SOON_FOR_SWITCH_KEY":
                break
            await asyncio.sleep(_SWITCH_PAUSE_S)
        if status:
            raise RefusedError("broadcastNetworkKeySwitch", status_name(status))
