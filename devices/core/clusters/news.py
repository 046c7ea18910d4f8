"""What a meter tells its displays without being asked.

Each change is told twice. A radio acknowledges a frame before its host has it, so a push can be
lost with no sign to either end, and a display has no way to tell that from nothing having changed.
"""

from collections.abc import Callable
from typing import NamedTuple

from devices.basics.times import DAY
from devices.core.clusters import calendar, household, price
from devices.core.clusters.reading import Reading, fingerprint
from devices.core.clusters.tables import ATTRIBUTES
from devices.zcl.model import PERIODS_KEPT, Fields
from devices.zigbee.messages import Command

REPEAT_AFTER_S = 3.0
"""Real seconds, so that what lost a push has most likely passed before its repeat."""


def _current(measure: str) -> list[str]:
    return [f"current_{span}_{measure}" for span in PERIODS_KEPT]


# The rest are constant or bulky, or can only change along with something that is announced.
_NOT_REPORTED = (
    "top_up_",
    "previous_",
    "remaining_friendly",
    "next_friendly",
    "credit_remaining_t",
)
REPORTED = {
    "prepayment": [name for name in ATTRIBUTES["prepayment"] if not name.startswith(_NOT_REPORTED)],
    "price": ["standing_charge", "currency", "calorific_value", "conversion_factor"],
    "calendar": list(ATTRIBUTES["calendar"]),
    "device_management": list(ATTRIBUTES["device_management"]),
    # The time of the reading comes last, and so tells a display that it has the rest.
    "metering": [
        "instantaneous_demand",
        "ambient_consumption_indicator",
        "supply_status",
        "status",
        "current_summation_delivered",
        "current_summation_received",
        "current_block",
        "bill_to_date_delivered",
        *_current("consumption_delivered"),
        *_current("alternative_consumption_delivered"),
        "current_day_consumption_received",
        "site_id",
        "customer_id_number",
        "reading_snapshot_time",
    ],
}


class _Attribute(NamedTuple):
    cluster: str
    name: str


class _Topic(NamedTuple):
    cluster: str
    watched: Callable[[Reading], object]
    announce: Callable[[Reading], list[Command]]


def _message_or_cancellation(reading: Reading) -> list[Command]:
    # A meter holds one message at most, so it need not remember which one it is withdrawing.
    every_message = {"message_id": 0xFFFF_FFFF, "message_control": 0}
    return household.message(reading) or [Command("cancel_message", every_message)]


def _calendar(calendar_type: int) -> Callable[[Reading], list[Command]]:
    return lambda r: calendar.publish(r, calendar.calendar(r, calendar_type))


def _non_disablement(reading: Reading) -> object:
    """An ESME publishes the week ahead, which moves on each day."""
    table = reading.state.account.non_disablement
    return None if table.empty else fingerprint(table, 0 if reading.gas else reading.now // DAY)


def _auxiliary(reading: Reading) -> object:
    rules = reading.state.auxiliary.calendar
    return None if rules.empty else fingerprint(rules, reading.now // DAY)


_TOPICS = (
    _Topic("price", price.tariff_id, lambda r: [price.tariff_information(r)]),
    _Topic(
        "price",
        lambda r: (r.state.pricing.action, r.state.price),
        lambda r: [price.current_price(r)],
    ),
    _Topic("calendar", lambda r: fingerprint(r.state.tariff.table), _calendar(calendar.TARIFF)),
    _Topic("calendar", _non_disablement, _calendar(calendar.NON_DISABLEMENT)),
    _Topic("calendar", _auxiliary, _calendar(calendar.AUXILIARY)),
    _Topic("messaging", lambda r: (r.state.message, r.state.message_at), _message_or_cancellation),
    _Topic(
        "device_management",
        lambda r: (r.state.restriction_date, r.state.hidden_before),
        household.change_of_tenancy,
    ),
    _Topic("device_management", lambda r: r.state.supplier_name, household.supplier),
    _Topic("device_management", lambda r: r.state.mpxn, household.site_id),
    _Topic("device_management", lambda r: r.state.customer_id, household.customer_id),
)


_WATCHED: dict[_Topic | _Attribute, Callable[[Reading], object]] = {
    **{topic: topic.watched for topic in _TOPICS},
    **{
        _Attribute(cluster, name): ATTRIBUTES[cluster][name]
        for cluster, names in REPORTED.items()
        for name in names
    },
}


class Bulletin(NamedTuple):
    announcements: list[tuple[str, Command]]
    """Each with its cluster."""
    reports: dict[str, Fields]
    """By cluster."""


class News:
    """Finds what has changed since it last looked. All of a cluster is news once it is known."""

    def __init__(self, reading: Reading, knows: Callable[[str], bool]) -> None:
        self._knows = knows
        self._seen = self._look(reading)
        self._told_once: dict[_Topic | _Attribute, float] = {}
        """With the real time of the telling."""

    @property
    def has_repeats(self) -> bool:
        return bool(self._told_once)

    def gather(self, reading: Reading, real_time: float) -> Bulletin:
        """What has changed, and what is due to be repeated, all as it stands now."""
        before, self._seen = self._seen, self._look(reading)
        changed = {
            item for item in self._seen if item not in before or self._seen[item] != before[item]
        }
        repeats = {item for item, at in self._told_once.items() if real_time - at >= REPEAT_AFTER_S}
        for item in repeats:
            del self._told_once[item]
        self._told_once |= dict.fromkeys(changed, real_time)

        bulletin, to_tell = Bulletin([], {}), changed | repeats
        for item, value in self._seen.items():
            if item not in to_tell:
                continue
            if isinstance(item, _Topic):
                bulletin.announcements.extend((item.cluster, c) for c in item.announce(reading))
            elif value is not None:
                bulletin.reports.setdefault(item.cluster, {})[item.name] = value
        return bulletin

    def _look(self, reading: Reading) -> dict[_Topic | _Attribute, object]:
        known = set(filter(self._knows, ATTRIBUTES))
        return {
            item: watched(reading) for item, watched in _WATCHED.items() if item.cluster in known
        }
