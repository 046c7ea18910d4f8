"""Runs a full HAN for 30 days with lost frames and coprocessor resets, then compares the books.

The UK's clocks change in the middle. The supplier tops both meters up as it goes. At the end,
what each meter has stored must be what the GPF, every display and the head-end say of it.
"""

import argparse
import asyncio
import contextlib
import itertools
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Awaitable, Callable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import aiohttp
from targets.processes import Running, running

from devices.basics.times import DAY, HALF_HOUR, HOUR, MINUTE, iso_utc
from devices.core.store import Store
from devices.metering.state import MeterState
from devices.metering.units import MILLIPENNY, WH, rounded
from gateway.cli.output import print_table
from gateway.control.wire import ControlError

HOME = Path(__file__).with_suffix(".toml")
METERS = {"electricity": "esme", "gas": "gsme"}
DISPLAYS = ("ihd", "ppmid", "cad")
RESETS = ("reset", "watchdog", "ack-timeout")
OPENING_GBP, TOP_UP_GBP = 50, 10
STEP_PATIENCE_S, PATIENCE_S = 10, 120

Figures = dict[str, Any]
"""By name: watt hours or litres, and thousandths of a penny."""
Books = dict[str, dict[str, Figures]]
"""By fuel, then by who keeps them."""


def thousandths(value: float | None) -> int | None:
    return None if value is None else round(value * 1000)


def next_clock_change(after: int) -> int:
    def offset(instant: int) -> object:
        return datetime.fromtimestamp(instant, ZoneInfo("Europe/London")).utcoffset()

    return next(
        t for t in itertools.count(after - after % HOUR, HOUR) if offset(t) != offset(after)
    )


async def within(seconds: float, condition: Callable[[], Awaitable[object]]) -> bool:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with contextlib.suppress(ControlError):
            if await condition():
                return True
        await asyncio.sleep(0.25)
    return False


class Soak:
    def __init__(self, demo: Running, status: dict[str, Any]) -> None:
        self.demo, self.call, self.url = demo, demo.call, status["display"]
        self.devices = {device["id"]: device["type"] for device in status["devices"]}
        self.now = int(datetime.fromisoformat(status["time"]).timestamp())
        self.began, self.top_ups, self.late_steps = self.now, 0, 0
        # A meter's log has only its last five top-ups, so they are gathered as it goes.
        self._credited: dict[str, Counter[str]] = defaultdict(Counter)

    async def advance(self, seconds: int) -> None:
        await self.call("sim.advance", seconds=seconds)
        self.now += seconds
        self.late_steps += not await within(STEP_PATIENCE_S, self._has_caught_up)

    async def live(self, days: int, step: int) -> None:
        """With a reset and a top-up of each meter every third day."""
        self.began, self.late_steps, resets = self.now, 0, itertools.cycle(RESETS)
        for day in range(days):
            for number in range(DAY // step):
                if day % 3 == 0 and number == day % (DAY // step):
                    await self._top_up(next(resets))
                await self.advance(step)
            used = f"{self.demo.resident_mb():.1f} MB, {self.demo.cpu_s():.0f} s of CPU"
            print(f"{iso_utc(self.now)}: {used}, {self.late_steps} late", file=sys.stderr)

    async def books(self) -> Books:
        books: Books = defaultdict(dict)
        for fuel in METERS:
            books[fuel]["paid for"] = {"top-ups": self.top_ups}
            books[fuel]["head-end"] = await self._read(fuel, direct=True)
        books["gas"]["GPF"] = await self._read("gas", direct=False)
        page = await self._page()
        for fuel in METERS:
            shown = page[fuel]
            books[fuel]["browser"] = {
                "register": thousandths(shown.get("register_m3") or shown["register_kwh"]),
                "balance": thousandths(shown["balance_p"]),
                **_periods(shown, lambda p: (thousandths(p["kwh"]), thousandths(p["cost_p"]))),
            }
        for device, kind in self.devices.items():
            views = await self.call("sim.show", id=device) if kind in DISPLAYS else {}
            for fuel in METERS.keys() & views.keys():
                view = views[fuel]
                books[fuel][f"{kind} {device[-2:]}"] = {
                    "register": view["volume_litres"] or view["import_wh"],
                    "balance": view["balance"],
                    **_periods(view, lambda period: (period["wh"], period["cost"])),
                }
        return books

    async def gas_meter_sleeps(self) -> bool:
        """It stays awake until the GPF has fetched all that it lacks."""
        return not (await self.call("sim.show", id=self.meter("gas")))["awake"]

    def meter(self, fuel: str) -> str:
        return next(str(device) for device, kind in self.devices.items() if kind == METERS[fuel])

    async def _top_up(self, reset: str) -> None:
        self.top_ups += 1
        for fuel in METERS:
            await within(PATIENCE_S, partial(self._gather_top_ups, fuel))
        sales = [self.call("supplier.top_up", amount_gbp=TOP_UP_GBP, fuel=fuel) for fuel in METERS]
        # The reset strikes while they travel. One that is answered late still counts, in the log.
        work = (*sales, self.call("sim.radio", fault=reset))
        for outcome in await asyncio.gather(*work, return_exceptions=True):
            if isinstance(outcome, BaseException):
                print(outcome, file=sys.stderr)

    async def _gather_top_ups(self, fuel: str) -> bool:
        rows = (await self.call("supplier.read", topic="top-ups", fuel=fuel))["rows"]
        self._credited[fuel] |= Counter(row["time"] for row in rows)
        return True

    async def _page(self) -> Any:
        async with aiohttp.request("GET", f"{self.url}api/v1/display") as reply:
            return await reply.json()

    async def _has_caught_up(self) -> bool:
        page, recent = await self._page(), iso_utc(self.now - MINUTE)
        return all((page[fuel]["read_at"] or "") >= recent for fuel in METERS)

    async def _read(self, fuel: str, direct: bool) -> Figures:
        async def read(topic: str, **span: str) -> Any:
            if direct and fuel == "gas":
                await self.call("sim.wake")
            return await self.call("supplier.read", topic=topic, fuel=fuel, direct=direct, **span)

        summary = await read("summary")
        rows = (await read("profile", start=iso_utc(self.began + HALF_HOUR)))["rows"]
        top_ups = Counter(row["time"] for row in (await read("top-ups"))["rows"])
        return {
            "register": thousandths(summary.get("reading_m3") or summary["import_kwh"]),
            "balance": thousandths(summary["balance_p"]),
            "half hours": len(rows),
            "their sum": thousandths(sum(r.get("used_m3", r.get("import_kwh")) for r in rows)),
            "top-ups": (self._credited[fuel] | top_ups).total(),
        }


def _periods(shown: Any, figures: Callable[[Any], tuple[Any, Any]]) -> Figures:
    periods = {"today": [shown["today"]], "month": [shown["month"]], "8 days": shown["days"]}
    found: Figures = {}
    for name, each in periods.items():
        pairs = [figures(period) for period in each if period]
        found[f"{name}, Wh"] = [energy for energy, _ in pairs]
        found[f"{name}, cost"] = [cost for _, cost in pairs]
    return found


def stored(path: Path) -> Figures:
    """From the meter's own database, by no path that the others share."""
    with contextlib.closing(Store.open(path)) as store:
        state = store.section("meter").document("state", MeterState, MeterState).value
    history = state.history
    periods = {"today": history.days[0], "month": history.months[0], "days": history.days[8:0:-1]}
    return {
        "register": state.registers.active_import // WH,
        "balance": rounded(state.account.balance, MILLIPENNY),
        **_periods(periods, lambda p: (rounded(p.energy, WH), rounded(p.total_cost, MILLIPENNY))),
    }


def differences(books: Books) -> list[str]:
    """Each figure is held against the first who keeps it."""
    found = []
    for fuel, keepers in books.items():
        first: Figures = {}
        for keeper, figures in keepers.items():
            for name, value in figures.items():
                if value != first.setdefault(name, value):
                    found.append(f"{fuel}, {name}: {keeper} has {value}, not {first[name]}")
    return found


def show(books: Books) -> None:
    def cell(value: Any) -> str:
        if not isinstance(value, list):
            return "" if value is None else str(value)
        return str(sum(filter(None, value)))

    for fuel, keepers in books.items():
        names = list({name: None for figures in keepers.values() for name in figures})
        rows = [(who, *(cell(each.get(n)) for n in names)) for who, each in keepers.items()]
        print_table((fuel, *names), rows)


async def soak(state: Path, days: int, step: int, loss: float) -> list[str]:
    async with running("demo", state, "--home", HOME, "--speed", 0, "--port", 0) as demo:
        run = Soak(demo, await demo.call("status"))
        first = next_clock_change(run.now + days * DAY) - days // 2 * DAY + 11 * HOUR
        for fuel in METERS:
            # Enough for the months until then.
            await demo.call("supplier.adjust", amount_gbp=2000, fuel=fuel)
        await run.advance(first - run.now)
        for fuel, amount in itertools.product(METERS, (None, OPENING_GBP)):
            await demo.call("supplier.adjust", amount_gbp=amount, fuel=fuel)
        await within(PATIENCE_S, run.gas_meter_sleeps)
        await demo.call("sim.radio", loss=loss)
        await run.advance(HOUR)
        before, began = demo.resident_mb(), time.monotonic()
        await run.live(days, step)
        books: Books = {}

        async def agree() -> bool:
            books.update(await run.books())
            for difference in differences(books)[:3]:
                print(f"Not yet: {difference:.200}", file=sys.stderr)
            return not differences(books)

        lived = time.monotonic()
        await within(PATIENCE_S, agree)
        status = await demo.call("status")
        joined = sum(device["state"] == "joined" for device in status["devices"])
        print(
            f"{days} days from {iso_utc(run.began)}, in steps of {step // MINUTE} minutes, "
            f"with {loss:.0%} of frames lost and {status['radio']['reconnections']} resets\n"
            f"{joined} joined; {run.late_steps} steps outran the display\n"
            f"{lived - began:.0f} s, {demo.cpu_s():.0f} s of CPU, "
            f"and {time.monotonic() - lived:.0f} s to read the books\n"
            f"Resident: {before:.1f} MB at the start, {demo.resident_mb():.1f} MB at the end"
        )
    for fuel in METERS:
        meter = run.meter(fuel)
        books[fuel] = {"meter": stored(state / "home" / f"{meter}.db")} | books.get(fuel, {})
    show(books)
    faults = differences(books)
    faults += [f"no {fuel} books were read" for fuel in METERS if len(books[fuel]) == 1]
    return faults + [f"only {joined} devices are joined"] * (joined != len(run.devices))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, choices=range(1, 91), default=30, metavar="N")
    parser.add_argument("--step", type=int, choices=(30, 60, 180, 360), default=360, help="minutes")
    parser.add_argument("--loss", type=int, choices=range(51), default=10, metavar="PERCENT")
    parser.add_argument("--state", type=Path, help="a new folder, to keep the state in")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="hanhub-soak-") as name:
        state = given.state or Path(name, "state")
        faults = asyncio.run(soak(state, given.days, given.step * MINUTE, given.loss / 100))
    print("\n".join(faults) or "All agree.")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
