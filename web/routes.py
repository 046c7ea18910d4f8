"""The household's routes. None of the installer's functions is among them."""

import asyncio
import re
from collections.abc import Callable, Iterable
from http import HTTPStatus
from typing import Annotated

from aiohttp import web
from msgspec import Meta, Struct

from devices.basics.clock import Clock
from devices.basics.times import local_date
from devices.core.store import Store
from devices.ihd.history import History
from devices.ihd.view import MONEY_PER_PENNY
from devices.metering.units import Fuel
from devices.ppmid.device import Ppmid, is_top_up_code
from devices.ppmid.outcome import Action
from web.errors import Refusal
from web.figures import display_json
from web.guard import Guard
from web.history import CsvQuery, HistoryQuery, history_csv, history_json
from web.insights import OtherTariff, always_on, comparison, month_outlook
from web.limits import RateLimit, Timer
from web.outcomes import outcome_json
from web.privacy import PrivacyState
from web.problems import problems_json
from web.usage import Usage
from web.wire import Json, pence, read_body, read_query, reply

ACTIONS_A_MINUTE = 20

_FUEL = "/api/v1/{fuel:electricity|gas}"
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class _TopUp(Struct):
    code: str


class _Budget(Struct):
    budget_p: Annotated[int, Meta(ge=1, le=10_000_000)] | None


class Household:
    def __init__(
        self,
        ppmid: Ppmid,
        store: Store,
        clock: Clock,
        guard: Guard,
        timer: Timer,
        metrics: Callable[[], bytes] | None,
        problems: Callable[[], Iterable[str]],
    ) -> None:
        self._ppmid = ppmid
        self._display = ppmid.display
        self._store = store
        self._clock = clock
        self._guard = guard
        self._render_metrics = metrics
        self._budgets = store.document("budgets", dict[Fuel, int], dict)
        self._budget_changes = 0
        self._problems = problems
        self._actions = RateLimit(ACTIONS_A_MINUTE, 60, timer)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/v1/display", self._now),
            web.get("/api/v1/history", self._history),
            web.get("/api/v1/history.csv", self._download, allow_head=False),
            web.get("/api/v1/insights", self._insights),
            web.get("/api/v1/comparison", self._comparison),
            web.put(f"{_FUEL}/budget", self._set_budget),
            web.post(f"{_FUEL}/{{action:top-up|emergency-credit}}", self._act),
            web.post("/api/v1/{fuel:electricity}/{action:enable-supply}", self._act),
            web.get("/metrics", self._metrics),
        ]

    def figures(self, privacy: PrivacyState) -> Json:
        display, locked = self._display, privacy == "locked"
        revision = self._budget_changes + sum(kept.revision for kept in display.history.values())
        figures = display_json(display.view, self._ppmid.outcomes, self._clock.now(), locked)
        return figures | {
            "time_trusted": self._clock.doubt is None,
            "problems": problems_json(self._problems()),
            "privacy": privacy,
            "history_revision": revision,
        }

    def _kept(self, fuel: Fuel) -> History:
        if not self._display.view.of(fuel).joined:
            raise Refusal(f"No {fuel} meter is connected to this display.", HTTPStatus.NOT_FOUND)
        return self._display.history[fuel]

    def _usage(self, fuel: Fuel) -> Usage:
        return Usage(self._kept(fuel), self._display.view.of(fuel), self._clock.now())

    async def _now(self, request: web.Request) -> web.Response:
        return reply(self.figures(self._guard.privacy(request)))

    async def _history(self, request: web.Request) -> web.Response:
        self._guard.require_unlocked(request)
        query = read_query(request, HistoryQuery)
        history = history_json(self._usage(query.fuel), query, self._clock.now())
        return reply(history | {"currency": self._display.view.of(query.fuel).currency})

    async def _download(self, request: web.Request) -> web.StreamResponse:
        self._guard.require_unlocked(request)
        query = read_query(request, CsvQuery)
        name = f"{query.fuel}-by-{query.by}.csv".replace("_", "-")
        pieces = history_csv(self._usage(query.fuel), query)
        response = web.StreamResponse(
            headers={
                "Content-Type": "text/csv; charset=utf-8",
                "Content-Disposition": f'attachment; filename="{name}"',
            }
        )
        await response.prepare(request)
        for piece in pieces:
            await response.write(piece.encode())
            await asyncio.sleep(0)
        return response

    async def _insights(self, request: web.Request) -> web.Response:
        self._guard.require_unlocked(request)
        view, today = self._display.view, local_date(self._clock.now())
        months = {
            fuel.value: month_outlook(view.of(fuel), today, self._budgets.value.get(fuel))
            for fuel in Fuel
        }
        load = None
        if view.electricity.joined:
            load = always_on(self._kept(Fuel.ELECTRICITY), view.electricity, today)
        return reply({**months, "always_on": load})

    async def _comparison(self, request: web.Request) -> web.Response:
        self._guard.require_unlocked(request)
        other = read_query(request, OtherTariff)
        today = local_date(self._clock.now())
        return reply(comparison(self._kept(other.fuel), today, other))

    async def _set_budget(self, request: web.Request) -> web.Response:
        self._guard.require_unlocked(request)
        fuel, budget = Fuel(request.match_info["fuel"]), await read_body(request, _Budget)
        self._actions.spend()
        with self._store.transaction():
            self._budgets.value.pop(fuel, None)
            if budget.budget_p:
                self._budgets.value[fuel] = budget.budget_p * MONEY_PER_PENNY
        self._budget_changes += 1
        self._display.changed.emit()
        return reply({"budget_p": pence(self._budgets.value.get(fuel))})

    async def _act(self, request: web.Request) -> web.Response:
        self._guard.require_unlocked(request)
        fuel, action = Fuel(request.match_info["fuel"]), Action(request.match_info["action"])
        code = ""
        if action is Action.TOP_UP:
            code = re.sub(r"[\s-]", "", (await read_body(request, _TopUp)).code)
            if not is_top_up_code(code):
                raise Refusal("A top-up code has 20 digits. Check it against your receipt.")
        self._actions.spend()
        outcome = await self._ppmid.ask(fuel, action, code)
        return reply(outcome_json(outcome, self._display.view.of(fuel)))

    async def _metrics(self, request: web.Request) -> web.Response:
        self._guard.require_unlocked(request)
        if self._render_metrics is None:
            raise Refusal("This hub has no metrics.", HTTPStatus.NOT_FOUND)
        return web.Response(body=self._render_metrics(), headers={"Content-Type": _METRICS_TYPE})
