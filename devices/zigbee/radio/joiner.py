"""What a device that joins a network asks of its coprocessor."""

import asyncio
from typing import Any

import bellows.types as ezsp

from devices.basics.ids import Eui
from devices.zigbee.addresses import NO_ADDRESS, from_zigpy_address, to_zigpy_address
from devices.zigbee.radio.connection import status_name
from devices.zigbee.radio.coordinator import SCAN_DURATION, TRANSMIT_DBM, Coordinator

# Have a link key, require the network key to come under it, keep the frame counters.
_SECURITY = 0x0100 | 0x0800 | 0x1000
_ZIGBEE_PRO = 2
_JOIN_S, _PARTNER_KEY_S = 30, 10
_LOST_PARENT = 1
_AN_END_DEVICE = ezsp.EmberNodeType.END_DEVICE
_EVERY_CHANNEL = ezsp.Channels.ALL_CHANNELS


class Joiner(Coordinator):
    """It is set up and resumed as the hub's own radio is, but joins as an end device."""

    async def is_end_device(self) -> bool:
        kind, _ = await self._require("getNetworkParameters")
        return bool(kind == _AN_END_DEVICE)

    async def has_network(self) -> bool:
        """It still has one when it has only lost its parent."""
        return bool((await self._call("networkState"))[0])

    async def short_address(self) -> int:
        return int((await self._call("getNodeId"))[0])

    async def trust_centre(self) -> Eui:
        (state,) = await self._require("getCurrentSecurityState")
        return from_zigpy_address(state.trustCenterLongAddress)

    async def open_networks(self) -> list[Any]:
        request = ezsp.EzspNetworkScanType.ACTIVE_SCAN, _EVERY_CHANNEL, SCAN_DURATION
        with self.connection.callbacks("networkFoundHandler", "scanCompleteHandler") as events:
            await self._require("startScan", *request)
            found = {}
            async with asyncio.timeout(_JOIN_S):
                # The last callback has no signal strength.
                while len(event := await events.get()) == 3:
                    if event[0].allowingJoin and event[0].stackProfile == _ZIGBEE_PRO:
                        found[event[0].channel, event[0].panId] = event[0]
        return list(found.values())

    async def join(self, network: Any, link_key: bytes) -> bool:
        security = ezsp.EmberInitialSecurityState(
            _SECURITY, ezsp.KeyData(link_key), ezsp.KeyData(bytes(16)), 0, NO_ADDRESS
        )
        await self._require("setInitialSecurityState", security)
        place = network.extendedPanId, network.panId, TRANSMIT_DBM, network.channel
        how = ezsp.EmberJoinMethod.USE_MAC_ASSOCIATION, 0, 0, _EVERY_CHANNEL
        parameters = ezsp.EmberNetworkParameters(*place, *how)
        return await self._comes_up("joinNetwork", _AN_END_DEVICE, parameters)

    async def rejoin(self) -> bool:
        """Under the network key, and then under the link key in case that has changed."""
        more = (_LOST_PARENT, _AN_END_DEVICE) if self.connection.is_wide else ()
        for has_key in True, False:
            if await self._comes_up("findAndRejoinNetwork", has_key, int(_EVERY_CHANNEL), *more):
                return True
        return False

    async def set_trust_centre_key(self, key: bytes) -> None:
        context = ezsp.SecurityManagerContextV13(
            ezsp.SecurityManagerKeyType.TC_LINK, 0, 0, NO_ADDRESS, 0, 0, 0
        )
        await self._require("importKey", context, ezsp.KeyData(key))

    async def request_partner_key(self, partner: Eui) -> bool:
        address = to_zigpy_address(partner)
        with self.connection.callbacks("zigbeeKeyEstablishmentHandler") as reports:
            await self._require("requestLinkKey", address)
            async with asyncio.timeout(_PARTNER_KEY_S):
                while True:
                    about, status = await reports.get()
                    if about == address or status > ezsp.EmberKeyStatus.APP_LINK_KEY_ESTABLISHED:
                        return bool(status == ezsp.EmberKeyStatus.APP_LINK_KEY_ESTABLISHED)

    async def _comes_up(self, command: str, *arguments: object) -> bool:
        with self.connection.callbacks("stackStatusHandler") as reports:
            if (await self._call(command, *arguments))[0]:
                return False
            async with asyncio.timeout(_JOIN_S):
                # A rejoin begins by taking the network down.
                while (status := status_name((await reports.get())[0])) == "NETWORK_DOWN":
                    pass
        return status == "NETWORK_UP"
