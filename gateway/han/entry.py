"""A device in the Device Log, and what the trust centre needs of that log."""

from typing import Literal, Protocol

from msgspec import Struct

from devices.basics.ids import DeviceType, Eui
from devices.basics.signal import Signal
from devices.zigbee.hashing import mmo
from gateway.han.refusals import Reason

CAPACITY = 16

State = Literal["waiting", "joining", "joined", "expired"]

# A device that joined at the last moment may finish key establishment.
_GRACE_S = 60


class Entry(Struct):
    id: Eui
    type: DeviceType | None = None
    install_key: bytes | None = None
    """From its install code, or the hashed key of a restored device."""
    window_opens: int = 0
    window_closes: int | None = None
    """None for a restored device, which may come back at any time."""
    historic_key: bytes | None = None
    link_key: bytes | None = None
    """From key establishment."""
    link_key_used: bool = False
    was_sent_network_key: bool = False
    on_network: bool = False
    short_address: int | None = None
    parent: int = 0
    sleepy: bool = False
    last_heard: int | None = None
    lqi: int | None = None
    rssi: int | None = None
    stall: Reason | None = None
    """Why it last failed to get in."""

    @property
    def key_hash(self) -> bytes | None:
        return self.link_key and mmo(self.link_key)

    def expects_historic_key(self, now: int) -> bool:
        """CCS01: a device that was here before has the first half of its window to come back."""
        return self.historic_key is not None and now < self._half_way

    def key_at(self, now: int) -> bytes | None:
        """The key under which the hub deals with it, or None if it may not be on the HAN."""
        if self.link_key:
            return self.link_key
        if self._expires is not None and now >= self._expires:
            return None
        return self.historic_key if self.expects_historic_key(now) else self.install_key

    def next_key_change(self, now: int) -> int | None:
        if self.link_key or self.key_at(now) is None:
            return None
        return self._half_way if self.expects_historic_key(now) else self._expires

    def state(self, now: int) -> State:
        if self.key_at(now) is None:
            return "expired"
        if not self.on_network:
            return "waiting"
        return "joined" if self.link_key else "joining"

    @property
    def _half_way(self) -> int:
        return (self.window_opens + (self.window_closes or 0)) // 2

    @property
    def _expires(self) -> int | None:
        if self.window_closes is None:
            return None
        return self.window_closes + (_GRACE_S if self.on_network else 0)


class Whitelist(Protocol):
    """Entries are live: what is heard is noted in them, and saved with the store's next commit."""

    changed: Signal[[]]

    @property
    def extended_pan_id(self) -> Eui | None:
        """Set once the log has been restored from another hub."""

    def get(self, device: Eui) -> Entry | None: ...

    def entries(self) -> list[Entry]: ...

    def was_removed(self, device: Eui) -> bool: ...

    def set_link_key(self, device: Eui, key: bytes | None) -> None: ...
