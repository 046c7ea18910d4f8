"""The browser display's listener."""

import asyncio
import logging
import socket
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError

from devices.basics.clock import Clock
from devices.core.store import Store
from devices.ppmid.device import Ppmid
from web.access import Access
from web.access_routes import access_routes
from web.door import PATIENCE_SECONDS, Door
from web.errors import cannot_serve
from web.feed import Feed
from web.guard import Guard, address_of, is_loopback
from web.limits import Timer
from web.privacy import Privacy
from web.routes import Household
from web.settings import WebSettings
from web.tls import tls_context
from web.wire import Json

STATIC = Path(__file__).with_name("static")
LARGEST_BODY = 4096

_LOG = logging.getLogger(__name__)


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A caller's broken request or dropped connection is not."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | ConnectionError)


_LOG.addFilter(_is_our_fault)


class WebServer:
    def __init__(
        self,
        ppmid: Ppmid,
        store: Store,
        clock: Clock,
        settings: WebSettings,
        metrics: Callable[[], bytes] | None = None,
        timer: Timer = time.monotonic,
    ) -> None:
        store = store.section("web")
        self._settings = settings
        self.port = settings.port
        self._listener: asyncio.Server | None = None
        self.problems: Callable[[], Iterable[str]] = tuple
        """Gives the kinds of fault that the hub has now."""
        self.access = Access(store, clock, timer)
        self.privacy = Privacy(store, timer)
        guard = Guard(settings, self.access, self.privacy, timer)
        self._household = Household(
            ppmid, store, clock, guard, timer, metrics, lambda: self.problems()
        )
        self._feed = Feed(self._household.figures, clock.now, guard)
        for signal in (ppmid.display.changed, self.access.revoked, self.privacy.changed):
            signal.connect(self._feed.changed)

        self._door = Door()
        app = web.Application(
            middlewares=[self._door.heard, guard.check], client_max_size=LARGEST_BODY
        )
        app.on_response_prepare.append(guard.add_headers)
        app.router.add_get("/", _page, name="page")
        app.router.add_static("/static", STATIC, name="static")
        app.router.add_get("/api/v1/events", self._feed.serve, allow_head=False)
        app.add_routes(self._household.routes())
        app.add_routes(access_routes(self.access, self.privacy, guard))
        self._runner = web.AppRunner(
            app, access_log=None, logger=_LOG, keepalive_timeout=30, shutdown_timeout=1
        )

    @property
    def url(self) -> str:
        """The address to give to a browser."""
        settings = self._settings
        host, address = settings.host, address_of(settings.host)
        if self.reachable and settings.host_names:
            host = settings.host_names[0]
        elif address and address.is_unspecified:
            host = f"{socket.gethostname().partition('.')[0]}.local"
        elif ":" in host:
            host = f"[{host}]"
        return f"{'https' if settings.tls_certificate else 'http'}://{host}:{self.port}/"

    @property
    def reachable(self) -> bool:
        """From other machines."""
        return not is_loopback(self._settings.host)

    def figures(self) -> Json:
        """The JSON of /api/v1/display, with nothing hidden."""
        return self._household.figures("off")

    async def start(self) -> None:
        host, tls = self._settings.host, tls_context(self._settings)
        await self._runner.setup()
        server = self._runner.server
        assert server is not None
        try:
            self._listener = await asyncio.get_running_loop().create_server(
                lambda: self._door.protocol(server),
                host,
                self.port,
                ssl=tls,
                ssl_handshake_timeout=PATIENCE_SECONDS if tls else None,
            )
        except (OSError, OverflowError, UnicodeError) as error:
            await self._runner.cleanup()
            raise cannot_serve(self._settings, error) from error
        self.port = self._listener.sockets[0].getsockname()[1]

    async def stop(self) -> None:
        if self._listener:
            self._listener.close()
            self._listener = None
            self._feed.close()
            await self._runner.cleanup()


async def _page(request: web.Request) -> web.FileResponse:
    return web.FileResponse(STATIC / "index.html")
