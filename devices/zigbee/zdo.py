"""The Zigbee Device Object: how devices find each other's endpoints, and bind to them."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import zigpy.types as t
from zigpy.zdo import types as zdo
from zigpy.zdo.types import ZDOCmd

from devices.basics.ids import Eui
from devices.zcl.model import Status
from devices.zigbee.addresses import from_zigpy_address, to_zigpy_address
from devices.zigbee.bindings import Binding, Bindings
from devices.zigbee.courier import Courier, next_answer
from devices.zigbee.link import (
    LARGEST_MESSAGE,
    SMART_ENERGY_PROFILE,
    ZDO_PROFILE,
    ApsMessage,
    LinkError,
)
from devices.zigbee.messages import Remote, StatusError
from devices.zigbee.radio.frames.aps import LARGEST_PAYLOAD
from devices.zigbee.radio.frames.fields import COORDINATOR
from devices.zigbee.radio.frames.nwk import ALL_ROUTERS
from devices.zigbee.radio.frames.zdo import RESPONSE

_ANY_PROFILE = 0xFFFF
_TO_ONE_DEVICE = 3
_PRIMARY_TRUST_CENTRE = 0x0001


class Descriptor(NamedTuple):
    endpoint: int
    device_id: int
    servers: list[int]
    clients: list[int]


class Described(Protocol):
    @property
    def descriptor(self) -> Descriptor: ...

    def may_bind(self, peer: Eui, cluster: int) -> bool: ...


class Zdo:
    def __init__(self, courier: Courier, endpoints: Mapping[int, Described], sleepy: bool) -> None:
        self.bindings = Bindings()
        self._courier = courier
        self._link = courier.link
        self._endpoints = endpoints
        self._sleepy = sleepy
        self._services: dict[int, Callable[..., list[Any] | None]] = {
            ZDOCmd.NWK_addr_req: self._short_address,
            ZDOCmd.IEEE_addr_req: self._about_us(self._long_address),
            ZDOCmd.Node_Desc_req: self._about_us(self._node_descriptor),
            ZDOCmd.Simple_Desc_req: self._about_us(self._simple_descriptor),
            ZDOCmd.Active_EP_req: self._about_us(self._active_endpoints),
            ZDOCmd.Match_Desc_req: self._about_us(self._matches),
            ZDOCmd.Bind_req: self._change_binding,
            ZDOCmd.Unbind_req: self._change_binding,
        }

    async def match(self, peer: Eui, cluster: int, server: bool) -> list[Remote]:
        wanted = ([cluster], []) if server else ([], [cluster])
        address = await self._short_address_of(peer)
        answer = await self._ask(
            peer, ZDOCmd.Match_Desc_req, address, SMART_ENERGY_PROFILE, *wanted
        )
        return [Remote(peer, int(endpoint)) for endpoint in answer[1]]

    async def describe(self, peer: Eui) -> list[Descriptor]:
        address = await self._short_address_of(peer)
        found = []
        for endpoint in (await self._ask(peer, ZDOCmd.Active_EP_req, address))[1]:
            _, simple = await self._ask(peer, ZDOCmd.Simple_Desc_req, address, endpoint)
            if simple and simple.profile == SMART_ENERGY_PROFILE:
                servers, clients = map(int, simple.input_clusters), map(int, simple.output_clusters)
                found.append(
                    Descriptor(int(endpoint), int(simple.device_type), [*servers], [*clients])
                )
        return found

    async def bind(self, server: Remote, cluster: int, endpoint: int) -> None:
        us = zdo.MultiAddress(
            addrmode=_TO_ONE_DEVICE, ieee=to_zigpy_address(self._link.address), endpoint=endpoint
        )
        source = to_zigpy_address(server.device), server.endpoint
        await self._ask(server.device, ZDOCmd.Bind_req, *source, cluster, us)

    def receive(self, message: ApsMessage) -> None:
        service = self._services.get(message.cluster & ~RESPONSE)
        if service is None or not message.payload:
            return
        sequence = message.payload[0]
        try:
            arguments, _ = t.deserialize(message.payload[1:], zdo.CLUSTERS[message.cluster][1])
        except (ValueError, IndexError):
            return
        if message.cluster & RESPONSE:
            self._courier.hand_over((message.peer, message.cluster), sequence, arguments)
        elif answer := service(message, *arguments):
            self._courier.post(_message(message.peer, message.cluster | RESPONSE, sequence, answer))

    async def _short_address_of(self, peer: Eui) -> int:
        if peer == self._link.address:
            return self._link.short_address
        return await self._link.short_address_of(peer)

    async def _ask(self, peer: Eui, request: int, *arguments: object) -> list[Any]:
        with self._courier.expecting((peer, request | RESPONSE)) as (sequence, answers):
            await self._courier.send(_message(peer, request, sequence, list(arguments)))
            status, *answer = await next_answer(answers, peer)
        if status == zdo.Status.NOT_AUTHORIZED:
            raise StatusError(Status.NOT_AUTHORISED)
        if status != zdo.Status.SUCCESS:
            raise LinkError(f"{peer} answered {ZDOCmd(request).name} with {status.name}")
        return list(answer)

    def _about_us(
        self, service: Callable[..., list[Any] | None]
    ) -> Callable[..., list[Any] | None]:
        """Most requests start with the address that they concern. We speak for no other."""

        def answer(message: ApsMessage, address: int, *arguments: object) -> list[Any] | None:
            ours = address == self._link.short_address or address >= ALL_ROUTERS
            return service(message, *arguments) if ours else None

        return answer

    def _success(self, *details: object) -> list[Any]:
        return [zdo.Status.SUCCESS, self._link.short_address, *details]

    def _short_address(self, message: ApsMessage, wanted: t.EUI64, *_: int) -> list[Any] | None:
        is_ours = from_zigpy_address(wanted) == self._link.address
        return self._long_address(message) if is_ours else None

    def _long_address(self, _message: ApsMessage, *_: int) -> list[Any]:
        return [zdo.Status.SUCCESS, to_zigpy_address(self._link.address), self._link.short_address]

    def _node_descriptor(self, _message: ApsMessage) -> list[Any]:
        can = zdo.NodeDescriptor.MACCapabilityFlags
        mains = can.FullFunctionDevice | can.MainsPowered | can.RxOnWhenIdle
        coordinator = self._link.short_address == COORDINATOR
        role = zdo.LogicalType.EndDevice if self._sleepy else zdo.LogicalType.Router
        descriptor = zdo.NodeDescriptor(
            logical_type=zdo.LogicalType.Coordinator if coordinator else role,
            complex_descriptor_available=0,
            user_descriptor_available=0,
            reserved=0,
            aps_flags=0,
            frequency_band=zdo.NodeDescriptor.FrequencyBand.Freq2400MHz,
            mac_capability_flags=can.AllocateAddress | (0 if self._sleepy else mains),
            manufacturer_code=0,
            maximum_buffer_size=LARGEST_PAYLOAD,
            maximum_incoming_transfer_size=LARGEST_MESSAGE,
            server_mask=_PRIMARY_TRUST_CENTRE * coordinator,
            maximum_outgoing_transfer_size=LARGEST_MESSAGE,
            descriptor_capability_field=0,
        )
        return self._success(descriptor)

    def _simple_descriptor(self, _message: ApsMessage, number: int) -> list[Any]:
        if number not in self._endpoints:
            return [zdo.Status.NOT_ACTIVE, self._link.short_address, b"\0"]
        _, device_id, servers, clients = self._endpoints[number].descriptor
        return self._success(
            zdo.SizePrefixedSimpleDescriptor(
                number, SMART_ENERGY_PROFILE, device_id, 0, servers, clients
            )
        )

    def _active_endpoints(self, _message: ApsMessage) -> list[Any]:
        return self._success(list(self._endpoints))

    def _matches(
        self, message: ApsMessage, profile: int, servers: list[int], clients: list[int]
    ) -> list[Any] | None:
        found = [
            ours.endpoint
            for ours in (endpoint.descriptor for endpoint in self._endpoints.values())
            if profile in (SMART_ENERGY_PROFILE, _ANY_PROFILE)
            and ({*servers} & {*ours.servers} or {*clients} & {*ours.clients})
        ]
        return self._success(found) if found or not message.broadcast else None

    def _change_binding(
        self, message: ApsMessage, source: t.EUI64, number: int, cluster: int, to: zdo.MultiAddress
    ) -> list[Any]:
        if from_zigpy_address(source) != self._link.address or to.addrmode != _TO_ONE_DEVICE:
            return [zdo.Status.NOT_SUPPORTED]
        if number not in self._endpoints:
            return [zdo.Status.INVALID_EP]
        # A device may sign up only itself.
        peer = message.peer
        is_for_itself = from_zigpy_address(to.ieee) == peer
        if not is_for_itself or not self._endpoints[number].may_bind(peer, cluster):
            return [zdo.Status.NOT_AUTHORIZED]
        binding = Binding(int(number), int(cluster), Remote(peer, int(to.endpoint)))
        if message.cluster == ZDOCmd.Bind_req:
            return [zdo.Status.SUCCESS if self.bindings.add(binding) else zdo.Status.TABLE_FULL]
        return [zdo.Status.SUCCESS if self.bindings.remove(binding) else zdo.Status.NO_ENTRY]


def _message(peer: Eui, cluster: int, sequence: int, values: list[Any]) -> ApsMessage:
    """Optional fields may be left off the end, and a value in bytes is taken as it is."""
    parts = (
        value if isinstance(value, bytes) else kind(value).serialize()
        for value, kind in zip(values, zdo.CLUSTERS[cluster][1], strict=False)
    )
    payload = bytes([sequence]) + b"".join(parts)
    return ApsMessage(peer, ZDO_PROFILE, int(cluster), 0, 0, payload, encrypted=False)
