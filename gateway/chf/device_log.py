"""The CHF Device Log, which is the HAN's whitelist, and the Historic Device Log behind it."""

import contextlib
from collections.abc import Iterator

from msgspec import Struct

from devices.basics.clock import Clock
from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.basics.signal import Signal
from devices.core.store import Store
from devices.zigbee.hashing import mmo
from gateway.han.entry import CAPACITY, Entry
from gateway.han.refusals import Reason

HISTORIC_CAPACITY = 15
LONGEST_WINDOW_S = 3600

_REMOVALS_REMEMBERED = 32
_NOT_ADDRESSES = ("00-00-00-00-00-00-00-00", "FF-FF-FF-FF-FF-FF-FF-FF")
_KEY_SIZE = 16


class DeviceLogError(HanhubError):
    def __init__(self, text: str, reason: Reason | None = None) -> None:
        super().__init__(text)
        self.reason = reason
        """Set if the Security Log should hear of it."""


class HistoricEntry(Struct):
    id: Eui
    link_key: bytes

    @property
    def key_hash(self) -> bytes:
        return mmo(self.link_key)


class _Current(Struct):
    entries: dict[Eui, Entry] = {}
    extended_pan_id: Eui | None = None


class _Past(Struct):
    entries: list[HistoricEntry] = []
    """Oldest first."""
    removed: list[Eui] = []
    """With or without a key, so that a refusal can say that the device was removed."""


class DeviceLog:
    """Each change joins the caller's transaction. The radio follows once that has committed."""

    def __init__(self, store: Store, clock: Clock) -> None:
        self.changed: Signal[[]] = Signal()
        self._store = store
        self._clock = clock
        # What changes outside a transaction, such as when a device was heard, is learnt again.
        self._current = store.document("chf.device_log", _Current, _Current, can_wait=True)
        self._past = store.document("chf.historic_device_log", _Past, _Past)
        clock.corrected.connect(self._shift_windows)

    @property
    def extended_pan_id(self) -> Eui | None:
        return self._current.value.extended_pan_id

    def get(self, device: Eui) -> Entry | None:
        return self._current.value.entries.get(device)

    def entries(self) -> list[Entry]:
        return list(self._current.value.entries.values())

    def historic(self) -> list[HistoricEntry]:
        return list(self._past.value.entries)

    def was_removed(self, device: Eui) -> bool:
        return device in self._past.value.removed

    def add(
        self, device: Eui, install_key: bytes, window_s: int, type: DeviceType | None = None
    ) -> None:
        """CCS01. For a device that is listed already, the key given is discarded."""
        _check(device, install_key)
        if not 0 < window_s <= LONGEST_WINDOW_S:
            raise DeviceLogError(f"a window lasts 1 to {LONGEST_WINDOW_S} s, not {window_s}")
        entry = self.get(device)
        if entry is None and len(self.entries()) >= CAPACITY:
            raise _full()
        with self._change():
            if entry is None:
                past = (old.link_key for old in self.historic() if old.id == device)
                entry = Entry(device, historic_key=next(past, None))
                self._current.value.entries[device] = entry
            entry.type = type or entry.type
            if entry.link_key is None:
                now = self._clock.now()
                entry.install_key = entry.install_key or install_key
                entry.window_opens, entry.window_closes, entry.stall = now, now + window_s, None

    def remove(self, device: Eui) -> None:
        """CCS02."""
        entry = self._require(device)
        with self._change():
            self._retire(entry)

    def restore(self, devices: list[tuple[Eui, bytes | None]], extended_pan_id: Eui) -> None:
        """CCS03. A device comes back under its hashed key, and then establishes a new one."""
        hashes = dict(devices)
        if len(hashes) > CAPACITY:
            raise _full()
        for device, key_hash in hashes.items():
            _check(device, key_hash or bytes(_KEY_SIZE))
        with self._change():
            current = self._current.value
            current.extended_pan_id = extended_pan_id
            for entry in self.entries():
                if entry.id not in hashes:
                    self._retire(entry)
            for device, key_hash in hashes.items():
                held = self.get(device)
                if held is None or (key_hash and key_hash != held.key_hash):
                    kind = held.type if held else None
                    current.entries[device] = Entry(device, kind, key_hash or None)

    def set_type(self, device: Eui, type: DeviceType) -> None:
        self._require(device).type = type

    def set_link_key(self, device: Eui, key: bytes | None) -> None:
        entry = self._require(device)
        with self._change():
            entry.link_key, entry.link_key_used, entry.historic_key = key, False, None
            if key:
                entry.on_network, entry.stall = True, None

    def _shift_windows(self, seconds: int) -> None:
        """When the clock is put right, each window keeps the time that it had left."""
        for entry in self.entries():
            if entry.window_closes is not None:
                entry.window_opens += seconds
                entry.window_closes += seconds
            if entry.last_heard is not None:
                entry.last_heard += seconds
        self.changed.emit()

    def _retire(self, entry: Entry) -> None:
        past = self._past.value
        if entry.link_key:
            others = [old for old in past.entries if old.id != entry.id]
            past.entries = [*others, HistoricEntry(entry.id, entry.link_key)][-HISTORIC_CAPACITY:]
        earlier = [device for device in past.removed if device != entry.id]
        past.removed = [*earlier, entry.id][-_REMOVALS_REMEMBERED:]
        del self._current.value.entries[entry.id]

    def _require(self, device: Eui) -> Entry:
        if entry := self.get(device):
            return entry
        raise DeviceLogError(f"{device} is not in the Device Log: `hanhub status` lists what is")

    @contextlib.contextmanager
    def _change(self) -> Iterator[None]:
        with self._store.transaction():
            yield
            self._store.after_commit(self.changed.emit)


def _check(device: Eui, key: bytes) -> None:
    if device in _NOT_ADDRESSES:
        raise DeviceLogError(f"{device} is not a device's id: give the one on its label")
    if len(key) != _KEY_SIZE or key == b"ZigBeeAlliance09":
        raise DeviceLogError(f"the key for {device} is not usable: give its own install code")


def _full() -> DeviceLogError:
    return DeviceLogError(
        f"the Device Log is full, with {CAPACITY} devices: remove one first", Reason.LOG_FULL
    )
