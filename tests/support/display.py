"""An electricity meter, the hub's own display and its web server, on links that meet in memory."""

import contextlib

import aiohttp
import msgspec

from devices.basics.ids import DeviceType
from devices.basics.times import DAY
from devices.core.device_log import Partner
from devices.esme.device import Esme
from devices.ihd.half_hours import fetch_older
from devices.metering.setup import MeterSetup
from devices.metering.units import Fuel
from devices.ppmid.device import Ppmid
from tests.support.bench import Bench
from tests.support.han import Han
from tests.support.metering import Load, at
from tests.support.waiting import until
from web.server import WebServer
from web.settings import WebSettings

FLAT = {"unit_rate_p": 25, "standing_charge_p": 41}
ECONOMY_7 = {
    "unit_rate_p": 30,
    "standing_charge_p": 50,
    "rates": [{"name": "Night", "unit_rate_p": 10, "times": ["00:30-07:30"]}],
}


class Home:
    """The meter has drawn `watts` for `days`. Time passes only by `wait`."""

    def __init__(self, now="2025-01-15T12:00", days=3, watts=1000, load=None, **setup):
        self.bench = Bench(at(now))
        self.clock, self.han = self.bench.clock, Han(self.bench)
        self.load = load or Load()
        self.load.watts = watts
        self.meter_device = self.bench.device(DeviceType.ESME)
        setup = msgspec.convert({"tariff": FLAT} | setup, MeterSetup)
        first_day = self.clock.now() // DAY * DAY - days * DAY
        self.esme = Esme(self.han.context(self.meter_device), self.load, setup, first_day)
        self.meter = self.esme.meter
        self.meter.refresh()
        self.device = self.bench.device(DeviceType.PPMID)
        self.ppmid = Ppmid(self.han.hosted(self.device), keep_history=True)
        self.history = self.ppmid.display.history[Fuel.ELECTRICITY]
        self.real_seconds = 0
        self._stack = contextlib.AsyncExitStack()

    async def __aenter__(self):
        await self._stack.enter_async_context(self.han)
        self.han.start(self.esme.run())
        self.han.start(self.ppmid.run())
        await until(lambda: self.meter_device.id in self.han.established)
        self.join()
        await until(lambda: self.view.joined and self.history.first_day())
        self.ppmid.display.followers[Fuel.ELECTRICITY].fetch(fetch_older)
        await self.settled()
        return self

    async def __aexit__(self, *_):
        await self._stack.aclose()

    @property
    def view(self):
        return self.ppmid.display.view.electricity

    def join(self):
        """To the meter, the built-in display is the hub's radio address."""
        self.meter_device.device_log.add(Partner(self.han.address, DeviceType.PPMID))
        self.device.device_log.add(Partner(self.meter_device.id, DeviceType.ESME))

    async def settled(self):
        follower = self.ppmid.display.followers[Fuel.ELECTRICITY]
        await until(lambda: follower.is_idle and self.view.read_at == self.clock.now())

    async def wait(self, seconds):
        self.clock.advance(seconds)
        await self.settled()

    def top_up_code(self, pence):
        counter = self.meter.state.account.highest_utrn_counter + 1
        return self.bench.pki.utrn(self.meter_device.id, pence, counter)

    async def serve(self, port=0, **settings):
        """Start the web server, and return a client of it."""
        settings = WebSettings(port=port, **settings)
        self.web = WebServer(
            self.ppmid,
            self.device.store,
            self.clock,
            settings,
            metrics=lambda: b"hanhub_up 1\n",
            timer=lambda: self.real_seconds,
        )
        await self.web.start()
        self._stack.push_async_callback(self.web.stop)
        return await self.client()

    async def client(self):
        session = aiohttp.ClientSession(self.web.url, cookie_jar=aiohttp.CookieJar(unsafe=True))
        return await self._stack.enter_async_context(session)
