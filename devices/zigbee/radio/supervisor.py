"""Keeps a working connection to the radio, and says what is wrong when there is none."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from devices.basics.errors import HanhubError
from devices.basics.tasks import Backoff, first_to_end
from devices.zigbee.radio.connection import Connection, RestartRadio
from devices.zigbee.radio.settings import NO_RADIO, RadioSettings

_LOG = logging.getLogger(__name__)

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.1, 3.0
# A connection that lasted this long was not part of a run of failures.
_STEADY_S = 30


class Supervisor:
    def __init__(
        self, settings: RadioSettings, work: Callable[[Connection], Awaitable[None]]
    ) -> None:
        """`work` sets the radio up, calls `report_up`, and goes on until it is cancelled."""
        self.is_up = False
        self.fault: HanhubError | None = None
        self.last_problem: str | None = None
        """Kept after the radio is back."""
        self.reconnections = 0
        self._settings = settings
        self._work = work
        self._was_ever_up = False

    @property
    def problem(self) -> str | None:
        return str(self.fault) if self.fault else None

    @property
    def state(self) -> str:
        if self._settings.port == NO_RADIO:
            return "off"
        return "up" if self.is_up else "down" if self.problem else "connecting"

    def report_up(self) -> None:
        if self.problem:
            _LOG.info("the radio is up")
        if self._was_ever_up:
            self.reconnections += 1
        self.is_up, self._was_ever_up, self.fault = True, True, None

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        backoff = Backoff(_LONGEST_PAUSE_S, _FIRST_PAUSE_S, growth=2)
        if self._settings.port == NO_RADIO:
            self.fault = HanhubError("the hub is set to use no radio")
            await asyncio.Future()
        while True:
            started = loop.time()
            try:
                await self._connect_and_work()
            except RestartRadio as change:
                _LOG.info("%s", change)
            except HanhubError as error:
                self._report(error)
            except Exception as error:
                _LOG.exception("the radio's driver failed")
                self._report(HanhubError(f"the radio's driver failed ({type(error).__name__})"))
            if loop.time() - started > _STEADY_S:
                backoff.reset()
            await backoff.wait()

    async def _connect_and_work(self) -> None:
        connection = Connection(self._settings)
        async with connection.opened():
            try:
                await first_to_end(self._work(connection), connection.raise_when_ended())
            finally:
                self.is_up = False

    def _report(self, fault: HanhubError) -> None:
        if str(fault) != self.problem:
            _LOG.warning("%s", fault)
        self.fault, self.last_problem = fault, str(fault)
