"""The HAN client in every display. It knows only what the clusters have told it."""

import asyncio
import contextlib
from functools import partial

from devices.basics.clock import Clock
from devices.basics.ids import Eui
from devices.basics.signal import Signal
from devices.basics.tasks import Jobs
from devices.core.clusters.flags import ELECTRICITY, GAS, MIRRORED_GAS
from devices.core.membership import Membership
from devices.core.store import Store
from devices.ihd.agenda import NEWS
from devices.ihd.follower import Follower
from devices.ihd.heard import Heard
from devices.ihd.history import History
from devices.ihd.queries import CLUSTERS, Enquiry, device_type
from devices.ihd.view import View
from devices.metering.units import Fuel
from devices.zcl.model import Fields
from devices.zigbee.link import LinkError
from devices.zigbee.messages import Remote, Request

_FUELS: dict[int | None, Fuel] = {
    ELECTRICITY: Fuel.ELECTRICITY,
    GAS: Fuel.GAS,
    MIRRORED_GAS: Fuel.GAS,
}
_FIRST_RETRY_SECONDS = 0.1
_LONGEST_RETRY_SECONDS = 8.0
# Many homes have no gas, so a display that has found electricity looks less often.
_LONGEST_RETRY_FOR_GAS_SECONDS = 30.0


class Display:
    """With a store it also keeps 13 months of half hours, in `history`."""

    def __init__(self, id: Eui, member: Membership, clock: Clock, store: Store | None) -> None:
        self._id = id
        self._member = member
        self._clock = clock
        self._search = asyncio.Event()
        self.changed: Signal[[]] = Signal()
        self.history = {fuel: History(store.section(fuel)) for fuel in Fuel} if store else {}
        self.ports = {
            cluster: member.endpoint.client(
                cluster,
                reports=partial(self._take_report, cluster),
                commands=dict.fromkeys(NEWS.get(cluster, ()), partial(self._take_news, cluster)),
            )
            for cluster in CLUSTERS
        }
        self.followers: dict[Fuel, Follower] = {}
        self._following: Jobs[Fuel] = Jobs()
        member.changed.connect(self.refresh)

    @property
    def view(self) -> View:
        views = {fuel.value: follower.view for fuel, follower in self.followers.items()}
        quality = self._member.signal[0] if self._member.signal else None
        return View(id=self._id, link_quality=quality, **views)

    def refresh(self) -> None:
        """Look for meters now, without waiting for the next try."""
        self._search.set()

    async def run(self) -> None:
        try:
            await self._keep_searching()
        finally:
            await self._following.stop_all()

    def _may_follow(self, meter: Remote) -> bool:
        """A PPMID links only with meters in its Device Log (SMETS2 7.4.1.1)."""
        return self._member.endpoint.admits(meter.device, "metering")

    def _wanting(self) -> list[Fuel]:
        return [fuel for fuel in Fuel if fuel not in self.followers or self.followers[fuel].lost]

    def _follow(self, fuel: Fuel, meter: Remote) -> None:
        """Nothing of an earlier meter stays on show."""
        self._following.cancel(fuel)
        history, match = self.history.get(fuel), self._member.node.match
        enquiry = Enquiry(fuel, self.ports, meter, Heard(), history, self._clock, match)
        self.followers[fuel] = follower = Follower(enquiry, self.changed.emit, self.refresh)

        async def until_refused() -> None:
            try:
                await follower.run()
            finally:
                if self.followers.get(fuel) is follower:
                    del self.followers[fuel]
                    self.changed.emit()
            self.refresh()

        self._following.start(fuel, until_refused())

    async def _keep_searching(self) -> None:
        pause = _FIRST_RETRY_SECONDS
        while True:
            await self._member.wait_online()
            self._search.clear()
            for fuel, follower in list(self.followers.items()):
                if not self._may_follow(follower.meter):
                    await self._following.stop(fuel)
            if any(follower.lost for follower in self.followers.values()):
                self._member.suspect()
            await self._find()
            wanting = self._wanting()
            only_gas = wanting == [Fuel.GAS]
            pause = min(
                1.5 * pause, _LONGEST_RETRY_FOR_GAS_SECONDS if only_gas else _LONGEST_RETRY_SECONDS
            )
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._search.wait(), pause if wanting else None)
                pause = _FIRST_RETRY_SECONDS

    async def _find(self) -> None:
        with contextlib.suppress(LinkError):
            found = await self._member.find("price")
            others = [m for m in found if self._may_follow(m) and not self._followers_of(m)]
            await asyncio.gather(*map(self._try, others))

    async def _try(self, meter: Remote) -> None:
        """A meter that this display is not joined to refuses the read."""
        with contextlib.suppress(LinkError):
            fuel = _FUELS.get(await device_type(self.ports, meter))
            if fuel and fuel in self._wanting():
                self._follow(fuel, meter)

    def _followers_of(self, meter: Remote) -> list[Follower]:
        return [follower for follower in self.followers.values() if follower.follows(meter)]

    def _take_report(self, cluster: str, source: Remote, values: Fields) -> None:
        for follower in self._followers_of(source):
            follower.take_report(source, cluster, values)

    def _take_news(self, cluster: str, request: Request) -> None:
        for follower in self._followers_of(request.source):
            follower.fetch(*NEWS[cluster][request.name])
