"""The GBCS messages that pass through the hub, decoded."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Any

from devices.basics.times import iso_utc
from devices.gbcs.explain import explain
from devices.gbcs.tree import as_tree
from gateway.control.api import follow, query
from gateway.daemon.hub import Hub
from gateway.daemon.messages import Sighting


class MessageMethods:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub

    @query
    async def recent(self, limit: int = 100) -> list[dict[str, Any]]:
        return [self._describe(seen) for seen in list(self._hub.messages.recent)[-max(limit, 1) :]]

    @query
    async def watch(self, recent: int = 0) -> AsyncGenerator[dict[str, Any], None]:
        watch = self._hub.messages
        earlier = list(watch.recent)[-recent:] if recent > 0 else []
        sightings: AsyncGenerator[Sighting, None] = follow(watch.seen, first=earlier)
        async with aclosing(sightings):
            async for sighting in sightings:
                yield self._describe(sighting)

    def _describe(self, seen: Sighting) -> dict[str, Any]:
        hub, route = self._hub, seen.route
        keys = hub.dcc.headend.pki.keys if hub.dcc else None
        explained = explain(seen.data, keys, hub.parties["acb"])
        use_case = explained.use_case
        return {
            "number": seen.number,
            "time": iso_utc(seen.time),
            "kind": route.kind.name.lower(),
            "use_case": use_case.code if use_case else f"{route.message_code:04X}",
            "name": use_case.title if use_case else "Unknown message code",
            "originator": route.originator,
            "target": route.target,
            "answers": seen.answers,
            "delay_ms": seen.delay_ms,
            "tree": as_tree(explained),
            "hex": seen.data.hex().upper(),
        }
