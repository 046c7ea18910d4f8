"""Who may be on the HAN. It judges what the radio reports, and says whom to evict."""

import asyncio

from devices.basics.clock import Clock
from devices.basics.ids import Eui
from devices.basics.signal import Signal
from devices.basics.tasks import Jobs
from devices.basics.times import MINUTE
from devices.zigbee.link import ZDO_PROFILE
from devices.zigbee.radio.frames.fields import COORDINATOR
from devices.zigbee.radio.frames.mac import is_sleepy
from devices.zigbee.radio.frames.zdo import Zdo
from devices.zigbee.radio.joins import Arrival, JoinReport
from devices.zigbee.radio.packed import Incoming
from gateway.han.entry import Entry, Whitelist
from gateway.han.key_table import KeyTable
from gateway.han.refusals import Reason, Refusal

_REPEATS_HIDDEN_S = 10 * MINUTE
_MOST_REMEMBERED = 256
# Counted in short steps, so that a pause of the hub's own is not held against a device.
_SILENT_STEPS, _SILENT_STEP_S = 10, 0.5
_ANNOUNCEMENT_SIZE = 12
# What is no longer true of a device once it is on the network.
_BEFORE_JOINING = (Reason.WRONG_INSTALL_CODE, Reason.HISTORIC_KEY_EXPECTED)


class Admission:
    def __init__(self, clock: Clock, log: Whitelist, keys: KeyTable) -> None:
        self.refused: Signal[[Refusal]] = Signal()
        self.established: Signal[[Eui]] = Signal()
        self.heard: Signal[[Eui]] = Signal()
        self._clock = clock
        self._log = log
        self._keys = keys
        self._reported: dict[tuple[Eui, Reason, int | None], int] = {}
        self._silent: Jobs[Eui] = Jobs()
        keys.no_room_for.connect(lambda device: self.refuse(device, Reason.KEY_TABLE_FULL))

    def may_join(self, device: Eui) -> bool:
        entry = self._log.get(device)
        return entry is not None and entry.key_at(self._clock.now()) is not None

    def is_established(self, device: Eui) -> bool:
        """Whether the key that the radio holds for it came from key establishment."""
        entry = self._log.get(device)
        return bool(entry and entry.link_key and entry.link_key == self._keys.held_for(device))

    def refuse(self, device: Eui, reason: Reason, detail: str = "") -> None:
        entry, now = self._log.get(device), self._clock.now()
        if entry and reason not in (Reason.UNENCRYPTED, Reason.NO_KEY_ESTABLISHED):
            entry.stall = reason
        repeat = device, reason, entry.window_closes if entry else None
        if repeat in self._reported and abs(now - self._reported[repeat]) < _REPEATS_HIDDEN_S:
            return
        if len(self._reported) >= _MOST_REMEMBERED:
            del self._reported[next(iter(self._reported))]
        self._reported[repeat] = now
        self.refused.emit(Refusal(device, reason, detail))

    def on_join_report(self, report: JoinReport) -> None:
        device, now = report.device, self._clock.now()
        entry = self._log.get(device)
        if report.how == Arrival.LEFT:
            if entry:
                self._on_leaving(entry)
            return
        if entry and entry.link_key is None:
            entry.last_heard = now
        if entry is None or not self.may_join(device):
            self._turn_away(device, report.parent, is_inside=not report.denied)
        elif not report.denied:
            entry.short_address, entry.parent = report.short_address, report.parent
            if report.how != Arrival.SECURED_REJOIN:
                entry.was_sent_network_key = True
                self._await_first_frame(device, tried_again=report.how == Arrival.JOIN)

    def admits(self, device: Eui, incoming: Incoming) -> bool:
        """Judge a frame, which shows that its sender has the network key."""
        entry, frame, now = self._log.get(device), incoming.frame, self._clock.now()
        if entry is None or not self.may_join(device):
            self._turn_away(device, COORDINATOR, is_inside=True)
            return False
        if not (entry.link_key or entry.was_sent_network_key or entry.expects_historic_key(now)):
            # It has the network key from some earlier time, and must join by its install code.
            self._keys.evict(device, entry.parent)
            return False
        self._silent.cancel(device)
        entry.last_heard, entry.lqi, entry.rssi = now, incoming.lqi, incoming.rssi
        entry.short_address, entry.on_network = incoming.short_address, True
        if entry.link_key or entry.stall in _BEFORE_JOINING:
            entry.stall = None
        is_announcement = (frame.profile, frame.cluster) == (ZDO_PROFILE, Zdo.DEVICE_ANNOUNCE)
        if is_announcement and len(frame.payload) == _ANNOUNCEMENT_SIZE:
            entry.sleepy = is_sleepy(frame.payload[-1])
            self._keys.review()
        if frame.secured:
            self._on_encrypted_frame(entry, now)
        if self.is_established(device):
            self.heard.emit(device)
        return True

    def forget(self, device: Eui) -> None:
        """A device that is added again starts with nothing held against it."""
        self._silent.cancel(device)
        self._reported = {key: at for key, at in self._reported.items() if key[0] != device}

    def on_radio_lost(self) -> None:
        for entry in self._log.entries():
            self._silent.cancel(entry.id)

    def _on_encrypted_frame(self, entry: Entry, now: int) -> None:
        held = self._keys.held_for(entry.id)
        if entry.expects_historic_key(now) and held == entry.historic_key:
            self._log.set_link_key(entry.id, held)
            self.established.emit(entry.id)
        if held == entry.link_key:
            entry.link_key_used = True

    def _on_leaving(self, entry: Entry) -> None:
        entry.on_network = entry.was_sent_network_key = False
        entry.short_address = None
        if entry.link_key and not entry.link_key_used:
            # Our last message of key establishment never reached it, so it will start again.
            self._log.set_link_key(entry.id, None)
        self._keys.review()

    def _turn_away(self, device: Eui, parent: int, is_inside: bool) -> None:
        if entry := self._log.get(device):
            # A window that a wrong code or certificate used up is not the news.
            earlier = entry.stall
            self.refuse(device, Reason.WINDOW_CLOSED)
            entry.stall = earlier or entry.stall
        elif self._log.was_removed(device):
            self.refuse(device, Reason.REMOVED_DEVICE)
        else:
            self.refuse(device, Reason.STRANGER)
        if is_inside:
            self._keys.evict(device, parent)

    def _await_first_frame(self, device: Eui, tried_again: bool) -> None:
        """A device that cannot open the network key says nothing, so silence is the only sign."""
        if device not in self._silent:
            self._silent.start(device, self._time_silence(device))
        elif tried_again:
            self._report_silence(device)

    async def _time_silence(self, device: Eui) -> None:
        for _ in range(_SILENT_STEPS):
            await asyncio.sleep(_SILENT_STEP_S)
        self._report_silence(device)

    def _report_silence(self, device: Eui) -> None:
        if entry := self._log.get(device):
            reason = Reason.LOST_KEY if entry.link_key else Reason.WRONG_INSTALL_CODE
            if entry.expects_historic_key(self._clock.now()):
                reason = Reason.HISTORIC_KEY_EXPECTED
            self.refuse(device, reason)
