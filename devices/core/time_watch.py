"""Keeps the product's clock with the system's time, for as long as that can be believed."""

import asyncio
import logging
import time

from msgspec import Struct

from devices.basics.clock import LARGEST_DRIFT_S, Clock, Setting, boot_time
from devices.basics.errors import HanhubError
from devices.basics.times import DAY, EARLIEST, iso_utc
from devices.core import system_time
from devices.core.store import Store

_LOG = logging.getLogger(__name__)

LONGEST_ABSENCE = 90 * DAY
"""A longer leap needs NTP, a battery clock or a person to vouch for it."""
_LOOK_EVERY_S = 2
_SAME_BOOT_S = 2


class Seen(Struct):
    """All in the system's time, without the lead of an emulated home."""

    latest: int = 0
    """Where the clock resumes if the system's time is in doubt."""
    trusted: int = 0
    trusted_boot: float = 0
    """When the machine booted, by the last time that was trusted. A step or a reboot changes it."""
    skipped: int = 0


def doubt_about(seen: Seen, floor: int | None = None, was_set: bool = False) -> str | None:
    """Why the system's time cannot be believed. It may not be before `floor`."""
    now, floor = int(time.time()), seen.trusted if floor is None else floor
    says = f"this machine says that it is {iso_utc(max(now, 0))[:10]}"
    if now < EARLIEST:
        return f"{says}, which is before hanhub existed"
    if abs(boot_time() - seen.trusted_boot) < _SAME_BOOT_S or system_time.is_synchronised():
        return None
    if now < floor - LARGEST_DRIFT_S:
        return f"{says}, but the hub has already run until {iso_utc(floor)}"
    if system_time.battery_clock_agrees():
        return None
    if seen.trusted and now > seen.trusted + LONGEST_ABSENCE:
        return f"{says}, but it was {iso_utc(seen.trusted)[:10]} when the time was last known"
    if system_time.waits_for_network_time() and not was_set:
        return "this machine has no battery clock, and has not yet had the time from the network"
    return None


class TimeWatch:
    def __init__(self, clock: Clock, store: Store) -> None:
        """Sets `clock` to the system's time, or if that is in doubt to where it last was."""
        self._clock, self._store = clock, store
        self._seen = store.document("time", Seen, Seen, can_wait=True)
        seen = self._seen.value
        self._floor, self._first_boot = seen.trusted, boot_time()
        clock.doubt = doubt_about(seen)
        believed = (seen.latest or max(time.time(), EARLIEST)) if clock.doubt else time.time()
        clock.resume(believed, seen.skipped)
        if not clock.doubt and (
            system_time.is_synchronised() or system_time.battery_clock_agrees()
        ):
            # A time that nothing vouched for may yet be taken back. This one may not.
            self._floor = int(believed)
        self.note()

    async def run(self) -> None:
        if self._clock.doubt:
            _LOG.warning("the time is not trusted: %s", self._clock.doubt)
        while True:
            self.check()
            await asyncio.sleep(_LOOK_EVERY_S)

    def check(self) -> None:
        clock = self._clock
        was_set = abs(boot_time() - self._first_boot) > LARGEST_DRIFT_S
        before, clock.doubt = clock.doubt, doubt_about(self._seen.value, self._floor, was_set)
        if clock.doubt and not before:
            _LOG.warning("the time is no longer trusted: %s", clock.doubt)
        error = round(boot_time() - clock.setting.boot)
        is_wrong = abs(error) > 1 and not clock.doubt
        if is_wrong:
            _LOG.warning("the clock moves by %+d s, to follow the system's time", error)
            clock.correct(error)
        self.note()
        if is_wrong or (before and not clock.doubt):
            self._store.commit_batch()

    def follow(self, setting: Setting) -> None:
        """Take an emulated home's time, with any correction that the home has missed."""
        missed = 0 if self._clock.doubt else round(self._clock.setting.boot - setting.boot)
        self._clock.adopt(setting.corrected(missed) if abs(missed) > 1 else setting)

    def accept(self) -> None:
        """A person vouches for the system's time, until it next steps or the machine reboots."""
        if time.time() < EARLIEST:
            raise HanhubError(f"{doubt_about(self._seen.value)}: set its time first")
        with self._store.transaction():
            self._seen.value.trusted_boot = boot_time()
        self.check()

    def note(self) -> None:
        """It is written with the store's next commit."""
        seen, clock = self._seen.value, self._clock
        seen.skipped = clock.setting.skipped
        # In whole minutes, so that few commits have anything of this to write.
        if not 0 <= clock.system_time - seen.latest < LARGEST_DRIFT_S:
            seen.latest = int(clock.system_time)
        if not clock.doubt and abs(boot_time() - clock.setting.boot) < _SAME_BOOT_S:
            seen.trusted, seen.trusted_boot = seen.latest, round(clock.setting.boot, 1)
            self._floor = min(self._floor, seen.trusted)
