"""What a display has still to ask a meter, and the events that add to it."""

from collections.abc import Callable
from datetime import date

from devices.basics.times import HALF_HOUR, local_date
from devices.ihd import queries
from devices.ihd.half_hours import fetch_older, fetch_recent
from devices.ihd.heard import Heard
from devices.ihd.queries import Query
from devices.ihd.second_element import fetch_second_prices, follow_second_element
from devices.ihd.tariff import fetch_coming_prices, fetch_price, fetch_tariff
from devices.zcl.model import Fields

POLL_SECONDS = 900.0
_FIRST_SWEEP_PAUSE_SECONDS = 2.0
_RECHECKS = 3

FIRST_VIEW: tuple[Query, ...] = (
    queries.bind,
    queries.fetch_details,
    queries.fetch_readings,
    queries.fetch_days,
    queries.fetch_account,
    fetch_price,
)
EVERYTHING: tuple[Query, ...] = (
    *FIRST_VIEW,
    queries.fetch_message,
    fetch_coming_prices,
    queries.fetch_switches,
    queries.fetch_debt_payments,
    queries.fetch_weeks_and_months,
    fetch_tariff,
    follow_second_element,
    fetch_second_prices,
    fetch_recent,
)
# The long sweep through half hours waits for its timer, so that an install is not slowed by it.
_BY_URGENCY = (*EVERYTHING, fetch_older)
TOTALS: tuple[Query, ...] = (queries.fetch_days, queries.fetch_weeks_and_months)
_PRICES: tuple[Query, ...] = (fetch_price, fetch_coming_prices, fetch_tariff, fetch_second_prices)

NEWS: dict[str, dict[str, tuple[Query, ...]]] = {
    "price": {
        "publish_price": (fetch_price, fetch_coming_prices, fetch_second_prices),
        "publish_tariff_information": _PRICES,
        "publish_price_matrix": _PRICES,
    },
    "calendar": {"publish_calendar": _PRICES},
    "messaging": {
        "display_message": (queries.fetch_message,),
        "cancel_message": (queries.fetch_message,),
    },
    "device_management": {
        "publish_change_of_tenancy": EVERYTHING,
        "publish_change_of_supplier": (queries.fetch_details,),
        "update_cin": (queries.fetch_details,),
        "update_site_id": (queries.fetch_details,),
    },
}
"""By cluster, what to fetch when a meter publishes a command."""

_ON_CHANGE: dict[str, tuple[Query, ...]] = {
    "debt_amount_3": (queries.fetch_debt_payments,),
    "payment_control_configuration": (queries.fetch_account, queries.fetch_debt_payments),
    "current_block": (fetch_tariff,),
}


class Agenda:
    """Its timers run on the event loop's time, and its calendar on the product's clock."""

    def __init__(self, real_time: Callable[[], float], is_mirror: bool) -> None:
        self._is_mirror = is_mirror
        self._real_time = real_time
        self.due: set[Query] = set(EVERYTHING)
        self._next_poll = real_time() + POLL_SECONDS
        self._sweep_pause = _FIRST_SWEEP_PAUSE_SECONDS
        self._next_sweep = real_time() + self._sweep_pause
        self._swept = self._rechecks = 0
        self._days: tuple[date, date] | None = None
        self._half_hours = (0, 0)

    @property
    def next_timer(self) -> float:
        return min(self._next_poll, self._next_sweep)

    def take(self) -> Query | None:
        query = next((query for query in _BY_URGENCY if query in self.due), None)
        self.due -= {query}
        return query

    def note_report(self, heard: Heard, values: Fields) -> None:
        for name in _ON_CHANGE.keys() & values.keys():
            if values[name] != heard.attributes.get(name):
                self.due.update(_ON_CHANGE[name])

    def note_time(self, heard: Heard, now: int) -> None:
        """Finished periods are not reported, and a gas meter finishes them only when it wakes."""
        if not heard.has_readings:
            return
        read_at = heard.instant("reading_snapshot_time") or 0
        days = local_date(now), local_date(read_at)
        half_hours = now // HALF_HOUR, read_at // HALF_HOUR
        new_day = self._days not in (None, days)
        if new_day:
            heard.forget_old_totals(days[0])
            self.due.update((*TOTALS, fetch_coming_prices, fetch_older))
        if half_hours != self._half_hours:
            self.due.add(fetch_recent)
        if new_day or half_hours[1] > self._half_hours[1] + 1:
            self._expect_late_history()
        self._days, self._half_hours = days, half_hours

    def _expect_late_history(self) -> None:
        """The GPF learns of the past only after the reading that shows it to be missing."""
        self._sweep_pause = _FIRST_SWEEP_PAUSE_SECONDS
        self._next_sweep = min(self._next_sweep, self._real_time() + self._sweep_pause)
        self._rechecks = _RECHECKS if self._is_mirror else 0

    def note_real_time(self, half_hours_added: int, lacks_days: bool) -> None:
        """A new GPF is still fetching the past itself, so look again soon while history grows."""
        real_time = self._real_time()
        if real_time >= self._next_poll:
            self._next_poll = real_time + POLL_SECONDS
            self.due.update(EVERYTHING)
        if real_time >= self._next_sweep:
            # One half hour is just the passing of time.
            grown, self._swept = half_hours_added > self._swept + 1, half_hours_added
            longer = min(2 * self._sweep_pause, POLL_SECONDS)
            self._sweep_pause = _FIRST_SWEEP_PAUSE_SECONDS if grown else longer
            self._next_sweep = real_time + self._sweep_pause
            self.due.add(fetch_older)
            if self._rechecks or (self._is_mirror and lacks_days):
                self._rechecks = max(self._rechecks - 1, 0)
                self.due.update(TOTALS)
