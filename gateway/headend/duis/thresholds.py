"""Threshold Anomaly Detection (clause 12): how many requests of a kind may come in a time."""

from msgspec import Struct

from devices.basics.clock import Clock
from devices.basics.errors import HanhubError
from devices.basics.ids import Eui
from devices.basics.times import MINUTE
from devices.core.store import Store
from gateway.headend.duis.variants import VARIANTS


class Threshold(Struct):
    user: Eui | None
    """None is the DCC's own, over all users together."""
    variant: str
    limit: int
    minutes: int


def check_variant(variant: str) -> None:
    if variant not in VARIANTS or VARIANTS[variant].non_device:
        raise HanhubError(f"{variant[:20]!r} is not a request for a device, as 7.2 is")


class Thresholds:
    def __init__(self, store: Store, clock: Clock) -> None:
        self._store, self._clock = store, clock
        self._thresholds = store.document("thresholds", dict[str, Threshold], dict)

    def every(self) -> list[Threshold]:
        return list(self._thresholds.value.values())

    def change(self, user: Eui | None, variant: str, limit: int | None, minutes: int) -> None:
        check_variant(variant)
        key = f"{user}/{variant}"
        with self._store.transaction():
            self._thresholds.value.pop(key, None)
            if limit is not None:
                self._thresholds.value[key] = Threshold(user, variant, limit, minutes)

    def count(self, user: Eui, variant: str) -> Threshold | None:
        """Count one more request, and give the threshold that it passes, if any."""
        passed, now = None, self._clock.now()
        for key in (f"{None}/{variant}", f"{user}/{variant}"):
            if threshold := self._thresholds.value.get(key):
                seen = self._store.log(f"counted/{key}", bool, threshold.limit + 1)
                seen.clear(before=now - threshold.minutes * MINUTE + 1)
                seen.append(now, True)
                passed = threshold if len(seen) > threshold.limit else passed
        return passed
