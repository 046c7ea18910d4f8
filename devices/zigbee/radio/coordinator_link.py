"""The hub's link. Admission and the keys are left to the trust centre."""

import asyncio
from collections.abc import Awaitable, Callable

from devices.basics.ids import Eui
from devices.zcl.clusters import CLUSTERS
from devices.zigbee.link import ApsMessage
from devices.zigbee.radio.capture import Tap
from devices.zigbee.radio.driver import CarrierLink
from devices.zigbee.radio.packed import Incoming

_KEY_ESTABLISHMENT = CLUSTERS["key_establishment"].id
_CONFIRMATION_S = 30


class CoordinatorLink(CarrierLink):
    def __init__(
        self,
        address: Eui,
        tap: Tap,
        admits: Callable[[Eui, Incoming], bool],
        keep_link_key: Callable[[Eui, bytes], Awaitable[None]],
    ) -> None:
        super().__init__(address, tap)
        self._judge, self._keep_link_key = admits, keep_link_key
        self._unconfirmed: dict[Eui, asyncio.Event] = {}

    async def set_link_key(self, peer: Eui, key: bytes) -> None:
        self._unconfirmed.setdefault(peer, asyncio.Event())
        await self._keep_link_key(peer, key)

    async def send(self, message: ApsMessage) -> None:
        """A device has its new key only once it is confirmed, so nothing under it may go first.

        It would go unanswered, and take the confirmation that was queued behind it with it.
        """
        # Looked up first, since a step that was on its way before the key changed confirms nothing.
        confirmed = self._unconfirmed.get(message.peer)
        if confirmed and message.cluster == _KEY_ESTABLISHMENT:
            try:
                await super().send(message)
            finally:
                self._release(message.peer)
            return
        if confirmed and message.encrypted:
            try:
                await asyncio.wait_for(confirmed.wait(), _CONFIRMATION_S)
            except TimeoutError:
                self._release(message.peer)
        await super().send(message)

    def _release(self, peer: Eui) -> None:
        if confirmed := self._unconfirmed.pop(peer, None):
            confirmed.set()

    def _admits(self, sender: Eui, incoming: Incoming) -> bool:
        return self._judge(sender, incoming)
