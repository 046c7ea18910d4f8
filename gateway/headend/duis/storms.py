"""Thinning a storm of one alert from one device (clause 17.8)."""

import itertools
import time
from collections import defaultdict, deque
from dataclasses import dataclass, field

from devices.basics.ids import Eui
from devices.basics.times import MINUTE
from gateway.headend.duis.documents import Tree

STORM_ALERTS, STORM_SECONDS, ONE_IN = 50, 10 * MINUTE, 10


@dataclass
class _Storm:
    times: deque[float] = field(default_factory=lambda: deque(maxlen=STORM_ALERTS + 1))
    held: int = 0
    number: int = 0


class Storms:
    """In real time, since it is the user's system that is being spared."""

    def __init__(self) -> None:
        self._storms: defaultdict[tuple[Eui, int], _Storm] = defaultdict(_Storm)
        self._numbers = itertools.count(1)

    def admit(self, device: Eui, code: int) -> Tree | None:
        """None to hold an alert back, or else the elements that say how many it stands for."""
        storm, now = self._storms[device, code], time.monotonic()
        storm.times.append(now)
        raging = len(storm.times) > STORM_ALERTS and now - storm.times[0] < STORM_SECONDS
        if not raging and not storm.held:
            storm.number = 0
            return {}
        storm.number = storm.number or next(self._numbers)
        storm.held += 1
        if raging and storm.held < ONE_IN:
            return None
        count, storm.held = storm.held, 0
        return {"ThrottledAlertSequenceId": storm.number, "ThrottledAlertCount": count}
