"""A display's Communications Link with one meter: fetching, taking news, and noticing silence."""

import asyncio
import contextlib
import logging
from collections.abc import Callable

from devices.basics.times import HALF_HOUR
from devices.ihd.agenda import EVERYTHING, FIRST_VIEW, TOTALS, Agenda
from devices.ihd.half_hours import fetch_older
from devices.ihd.queries import Enquiry, Query, probe
from devices.ihd.reading import fuel_view, with_second_element
from devices.ihd.view import FuelView
from devices.metering.tariff import Refused
from devices.metering.units import Fuel
from devices.zcl.model import Fields, Status
from devices.zigbee.link import LinkError
from devices.zigbee.messages import Remote, StatusError

_LOG = logging.getLogger(__name__)

QUIET_SECONDS = 11.0
"""A meter reports every ten seconds (SMETS2 6.5.1). After longer, the display asks."""
PROBE_SECONDS = 4.0
RETRY_SECONDS = 3.0


class Follower:
    """`changed` is called when the view changes, and `failed` when the link is lost."""

    def __init__(
        self, enquiry: Enquiry, changed: Callable[[], None], failed: Callable[[], None]
    ) -> None:
        self.meter = enquiry.meter
        self.view = FuelView()
        self.lost = False
        self._enquiry = enquiry
        self._heard, self._history, self._clock = enquiry.heard, enquiry.history, enquiry.clock
        self._changed = changed
        self._failed = failed
        self._real_time = asyncio.get_running_loop().time
        self._last_heard = self._real_time()
        self._agenda = Agenda(self._real_time, is_mirror=enquiry.fuel is Fuel.GAS)
        self._wake = asyncio.Event()
        self._shown = self._resting = False
        self._tenancy: int | None = None
        self._trust = self._clock.doubt, self._clock.skipped
        self._revision = 0

    @property
    def is_idle(self) -> bool:
        return self._resting and not self._agenda.due

    def fetch(self, *wanted: Query) -> None:
        self._agenda.due.update(wanted)
        self._wake.set()

    def follows(self, endpoint: Remote) -> bool:
        element = self._enquiry.second_element
        return endpoint == self.meter or (element is not None and endpoint == element.meter)

    def take_report(self, source: Remote, cluster: str, values: Fields) -> None:
        element = self._enquiry.second_element
        if element and source == element.meter:
            element.heard.take_report(cluster, values, self._clock.now())
        else:
            self._last_heard = self._real_time()
            self._agenda.note_report(self._heard, values)
            self._heard.take_report(cluster, values, self._clock.now())
        self._show()
        if self.lost or self._agenda.due:
            self._wake.set()

    async def run(self) -> None:
        """Returns when the meter refuses this display, as it does once they are unjoined."""
        while True:
            try:
                await self._step()
            except LinkError as error:
                if _is_refusal(error):
                    return
                if not self.lost:
                    _LOG.debug("the link to %s failed: %s", self.meter.device, error)
                    self.lost = True
                    self._failed()
            self._show()
            if self.lost or not self._agenda.due:
                await self._rest()

    async def _rest(self) -> None:
        """Until there is something to fetch, a half hour ends, or the meter is too quiet."""
        until = min(self._last_heard + QUIET_SECONDS, self._agenda.next_timer)
        if self.lost:
            until = self._real_time() + RETRY_SECONDS
        half_hour = (self._clock.now() // HALF_HOUR + 1) * HALF_HOUR
        self._resting = True
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout_at(until):
                await self._clock.sleep_until(half_hour, self._wake)
        self._resting = False

    async def _step(self) -> None:
        agenda = self._agenda
        if self.lost or self._real_time() - self._last_heard >= QUIET_SECONDS:
            missed_news = await probe(self._enquiry, PROBE_SECONDS)
            if self.lost or missed_news:
                agenda.due.update((*EVERYTHING, fetch_older))
            self._last_heard, self.lost = self._real_time(), False
        added = self._history.added if self._history else 0
        lacks_days = not self.view.days or self.view.days[-1].wh is None
        agenda.note_real_time(added, lacks_days)
        if query := agenda.take():
            if await _run(query, self._enquiry):
                agenda.due.add(query)
            self._note_time()
            self._keep(query)

    def _keep(self, fetched: Query) -> None:
        history, due = self._history, self._agenda.due
        if not self._shown and due.isdisjoint(FIRST_VIEW):
            self._shown = True
            if history:
                history.belong_to(f"{self.meter.device} since {self._tenancy}")
        has_totals = self._shown and fetched in TOTALS and due.isdisjoint(TOTALS)
        if history and has_totals and not self._clock.doubt:
            view = fuel_view(self._enquiry.fuel, self._heard, self._clock.now())
            history.note_totals("day", view.days)
            history.note_totals("week", view.weeks)
            history.note_totals("month", view.months)

    def _note_time(self) -> None:
        now = self._clock.now()
        self._agenda.note_time(self._heard, now)
        if (trust := (self._clock.doubt, self._clock.skipped)) != self._trust:
            # Totals were put under dates by a clock that may have been wrong.
            if self._history and self._clock.skipped < self._trust[1]:
                self._history.forget_after(now)
            self._trust = trust
            self._heard.totals.clear()
            self._agenda.due.update(EVERYTHING)
        if (tenancy := self._heard.tenancy_start(now)) != self._tenancy:
            self._tenancy, self._shown, self._enquiry.sweep = tenancy, False, range(0)
            self._heard.totals.clear()
            self._agenda.due.update((*EVERYTHING, fetch_older))

    def _show(self) -> None:
        self._note_time()
        view = FuelView()
        if self._shown:
            view = fuel_view(self._enquiry.fuel, self._heard, self._clock.now(), self.lost)
            if element := self._enquiry.second_element:
                view = with_second_element(view, element.heard)
        revision = self._history.revision if self._history else 0
        if (view, revision) != (self.view, self._revision):
            self.view, self._revision = view, revision
            self._changed()


def _is_refusal(error: LinkError) -> bool:
    return isinstance(error, StatusError) and error.status == Status.NOT_AUTHORISED


async def _run(query: Query, enquiry: Enquiry) -> bool | None:
    """A meter that lacks one thing, or answers it with nonsense, can still show the rest."""
    try:
        return await query(enquiry)
    except StatusError as error:
        if _is_refusal(error):
            raise
        _LOG.debug("%s of %s: %s", query.__name__, enquiry.meter.device, error)
    except (ArithmeticError, LookupError, Refused, ValueError) as error:
        _LOG.warning("%s gave an answer that makes no sense: %r", enquiry.meter.device, error)
    return False
