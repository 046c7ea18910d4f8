"""The head-end, assembled. A hub embeds one, and `hanhub headend` runs one alone."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING

from devices.core.store import keep_going
from gateway.daemon.config import Config
from gateway.headend.desk import Desk
from gateway.headend.headend import Headend
from gateway.headend.installer import Installer
from gateway.headend.recovery import Recovery
from gateway.headend.smki.repository import Repository
from gateway.headend.smki.requests import Requests

if TYPE_CHECKING:
    from gateway.headend.duis.service import DuisService


class Dcc:
    def __init__(self, headend: Headend, config: Config) -> None:
        self.headend, self._config = headend, config
        self.installer = Installer(headend)
        self.desk = Desk(headend, self.installer)
        self.recovery = Recovery(headend)
        self.repository = Repository(headend.pki)
        self.requests = Requests(headend.pki, self.repository, headend.store.section("smki"))
        self.duis: DuisService | None = None
        self._smki_port: int | None = None
        if config.duis.port is not None:
            from gateway.headend.duis import service

            self.duis = service.DuisService(headend, config.duis)

    def ports(self) -> dict[str, dict[str, int | None]]:
        duis = self.duis.port if self.duis else None
        return {"duis": {"port": duis}, "smki": {"port": self._smki_port}}

    @contextlib.asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        async with contextlib.AsyncExitStack() as stack:
            if self.duis:
                from gateway.headend.duis.http import listening

                await stack.enter_async_context(listening(self.duis))
            if (port := self._config.smki_port) is not None:
                from gateway.headend.smki.http import Services

                services = Services(self.headend.pki, self.repository, self.requests)
                server = services.listening(self._config.duis.host, port)
                self._smki_port = await stack.enter_async_context(server)
            yield

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for part in (self.installer, self.requests, self.duis):
                if part:
                    tasks.create_task(keep_going(part.run))
