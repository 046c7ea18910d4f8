"""Puts a meter's clusters on an endpoint, and pushes its changes to the displays that bind."""

import asyncio
import contextlib
from collections.abc import Callable, Collection, Mapping
from functools import partial

from devices.basics.ids import Eui
from devices.core.clusters.news import News
from devices.core.clusters.reading import Reading
from devices.core.clusters.subscriptions import Subscriptions
from devices.core.clusters.tables import ATTRIBUTES, GETS, attribute, get
from devices.core.meter_data import MeterData
from devices.zcl.model import Fields
from devices.zigbee.endpoint import Endpoint
from devices.zigbee.messages import Command, Request
from devices.zigbee.service import Handler

PUSH_INTERVAL_S = 0.2
"""The least real time between pushes, so that a hurried clock cannot flood the HAN."""
LONGEST_REPEAT_WAIT_S = 11.0
"""An electricity meter pushes every ten seconds, and its repeats go with that at no cost."""


class MeterServer:
    """`commands` adds handlers by cluster, for those that change the meter.

    A cluster gives nothing until `knows` holds for it, so that an empty mirror serves no zeros.
    """

    def __init__(
        self,
        endpoint: Endpoint,
        data: MeterData,
        commands: Mapping[str, Mapping[str, Handler]] | None = None,
        clusters: Collection[str] = tuple(ATTRIBUTES),
        knows: Callable[[str], bool] = lambda cluster: True,
    ) -> None:
        self._data = data
        self._knows: Callable[[str], bool] = lambda cluster: cluster in clusters and knows(cluster)
        self._courier = endpoint.node.courier
        self._news = News(Reading.of(data, display=True), self._knows)
        self._changed = asyncio.Event()
        self._pusher: asyncio.Task[None] | None = None
        self._subscriber: asyncio.Task[None] | None = None
        self.ports = {
            cluster: endpoint.server(
                cluster,
                attributes=partial(self._attribute, cluster),
                commands={
                    "configure_reporting": partial(self._configure, cluster),
                    **dict.fromkeys(GETS[cluster], partial(self._get, cluster)),
                    **(commands or {}).get(cluster, {}),
                },
                prepare=data.refresh,
            )
            for cluster in clusters
        }
        self._subscriptions = Subscriptions(data.store, self.ports, self._attribute, data.refresh)
        data.changed.connect(self._note_change)
        endpoint.node.zdo.bindings.changed.connect(self._serve_subscriptions)

    def _configure(self, cluster: str, request: Request) -> Command:
        answer = self._subscriptions.configure(cluster, request)
        self._serve_subscriptions()
        return answer

    def _serve_subscriptions(self) -> None:
        self._subscriptions.news.set()
        if (self._subscriber is None or self._subscriber.done()) and self._subscriptions.active:
            self._subscriber = self._courier.spawn(self._subscriptions.run())

    def _attribute(self, cluster: str, name: str, _peer: Eui | None = None) -> object:
        return attribute(self._data, cluster, name, display=True) if self._knows(cluster) else None

    def _get(self, cluster: str, request: Request) -> list[Command]:
        if not self._knows(cluster):
            return []
        return get(self._data, cluster, request.name, request.fields, display=True)

    def _note_change(self) -> None:
        if not any(port.bound for port in self.ports.values()):
            self._news = News(Reading.of(self._data, display=True), self._knows)
            return
        self._serve_subscriptions()
        self._changed.set()
        if self._pusher is None or self._pusher.done():
            self._pusher = self._courier.spawn(self._push_until_all_is_told())

    async def _push_until_all_is_told(self) -> None:
        while self._changed.is_set() or self._news.has_repeats:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(LONGEST_REPEAT_WAIT_S):
                    await self._changed.wait()
            self._changed.clear()
            self._push()
            await asyncio.sleep(PUSH_INTERVAL_S)

    def _push(self) -> None:
        reading = Reading.of(self._data, display=True)
        announcements, reports = self._news.gather(reading, asyncio.get_running_loop().time())
        for cluster, command in announcements:
            self.ports[cluster].publish(*command)
        for cluster, values in reports.items():
            self._report(cluster, values)

    def _report(self, cluster: str, values: Fields) -> None:
        port, configured = self.ports[cluster], self._subscriptions.configured(cluster)
        clients = port.bound
        port.push(values, [client for client in clients if client not in configured])
        for client in configured.keys() & clients:
            port.push({n: v for n, v in values.items() if n not in configured[client]}, [client])
