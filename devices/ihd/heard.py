"""What one meter's clusters have said, kept much as they said it."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date

from devices.basics.times import local_date
from devices.core.clusters.flags import NO_TOTAL
from devices.core.gbz.conversions import PREPAYMENT_ENABLED
from devices.ihd.view import MONEY_PER_PENNY, Message, PriceChange
from devices.metering.history import period_start
from devices.zcl.model import NEVER, PERIODS_KEPT, Fields, from_zigbee_time, period_name
from devices.zcl.model import Period as Span

Total = tuple[Span, date, str]
"""A period, and the cluster that gave its figure: energy from Metering, cost from Prepayment."""

_NO_VALUE_48 = 0xFFFF_FFFF_FFFF


def in_display_money(value: int, trailing_digits: int) -> int:
    """The upper four bits of `trailing_digits` say where the point is in an amount of pounds."""
    return int(value * 100 * MONEY_PER_PENNY // 10 ** (trailing_digits >> 4))


def total_names(measure: str) -> dict[str, tuple[Span, int]]:
    """The historical attributes of a measure, each with its span and how many ago."""
    return {
        f"{period_name(span, ago)}_{measure}_delivered": (span, ago)
        for span, kept in PERIODS_KEPT.items()
        for ago in range(kept + 1)
    }


_TOTALS = {
    name: place
    for measure in ("consumption", "alternative_consumption", "cost_consumption")
    for name, place in total_names(measure).items()
}


@dataclass
class Heard:
    attributes: Fields = field(default_factory=dict)
    """Of all the clusters, whose names do not clash where it matters."""
    totals: dict[Total, int | None] = field(default_factory=dict)
    """By date, because "the previous day" means another day after midnight."""
    price: int | None = None
    coming_prices: tuple[PriceChange, ...] = ()
    message: Message | None = None
    debt_payments: list[Fields] = field(default_factory=list)
    reported: Counter[str] = field(default_factory=Counter)
    """How often each attribute has been reported, so that a slow read does not undo news."""

    def take_report(self, cluster: str, values: Fields, now: int) -> None:
        read_at = self.instant("reading_snapshot_time")
        if read_at and local_date(read_at) != local_date(now):
            # A report does not say which side of midnight it is from. The totals are read anew.
            values = {name: value for name, value in values.items() if name not in _TOTALS}
        self.reported.update(values.keys())
        self.take(cluster, values, now)

    def take(self, cluster: str, values: Fields, now: int) -> None:
        """A value of None says that the attribute is not supported, or not known."""
        today = local_date(now)
        for name, value in values.items():
            if name in _TOTALS:
                span, ago = _TOTALS[name]
                missing = cluster == "metering" and value == NO_TOTAL[span]
                key = (span, period_start(span, today, -ago), cluster)
                self.totals[key] = None if missing else value
            elif value is None:
                self.attributes.pop(name, None)
            else:
                self.attributes[name] = value

    def forget_old_totals(self, today: date) -> None:
        self.totals = {
            (span, start, cluster): value
            for (span, start, cluster), value in self.totals.items()
            if period_start(span, today, -PERIODS_KEPT[span]) <= start <= today
        }

    def tenancy_start(self, now: int) -> int | None:
        """A change of tenancy can be announced before it takes effect."""
        start = self.instant("change_of_tenancy_update_date_time")
        return start if start is not None and start <= now else None

    @property
    def has_readings(self) -> bool:
        return "supply_status" in self.attributes or "reading_snapshot_time" in self.attributes

    @property
    def is_prepaying(self) -> bool:
        return bool((self.number("payment_control_configuration") or 0) & PREPAYMENT_ENABLED)

    @property
    def scale(self) -> float:
        """Watt hours, watts or litres in one unit of a Metering attribute."""
        return 1000 * (self.number("multiplier") or 1) / (self.number("divisor") or 1000)

    def measure(self, value: int | None) -> int | None:
        return None if value is None or value == _NO_VALUE_48 else round(value * self.scale)

    @property
    def standing_charge(self) -> int | None:
        charge, digits = self.number("standing_charge"), self.number("price_trailing_digit")
        return None if charge is None or digits is None else in_display_money(charge, digits)

    def number(self, name: str) -> int | None:
        return self.attributes.get(name)

    def instant(self, name: str) -> int | None:
        seconds = self.number(name)
        return None if seconds in (None, 0, NEVER) else from_zigbee_time(seconds or 0)

    def text(self, name: str) -> str | None:
        return self.attributes.get(name, b"").decode(errors="replace").strip("\0 ") or None
