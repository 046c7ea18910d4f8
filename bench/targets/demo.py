"""`hanhub demo`: starting, serving browsers and `status`, growing, and doing nothing."""

import asyncio
import contextlib
import json
import random
import statistics
import subprocess
import sys
import time
from pathlib import Path

import aiohttp

from devices.basics.times import DAY, MINUTE
from targets import browser
from targets.commands import REFERENCE
from targets.processes import HANHUB, PATIENCE_S, Running, best_times, running
from targets.row import Row

_DOWNLOAD = REFERENCE / "household/octopus-old-elec-spring2023.csv"
_BROWSERS = 50
_CHANGES = 40
# Each change gives one page only one delay, and a 99th percentile needs a hundred.
_CHANGES_FOR_A_PAGE = 100
_SECONDS_FOR_A_DAY = 2
_SETTLING_S = 30


async def start(folder: Path) -> list[Row]:
    async def ready_s(name: str, *flags: object) -> float:
        times = []
        for attempt in range(3):
            async with running("demo", folder / f"{name}{attempt}", "--port", 0, *flags) as demo:
                times.append(demo.ready_s)
        return statistics.median(times)

    libraries = [sys.executable, "-c", "import aiohttp.web, bellows.ezsp, cryptography.x509"]
    baseline = best_times([libraries], 3)[0] / 1000, "importing its libraries"
    rows = [
        Row("demo ready, first start", "s", await ready_s("typical"), *baseline, most=10),
        Row("  second start", "s", await ready_s("typical"), *baseline, most=10),
    ]
    work = "  first start, --consumption"
    if not _DOWNLOAD.exists():
        return [*rows, Row(work, "s", None, None, "needs the reference downloads", most=10)]
    seconds = await ready_s("download", "--consumption", _DOWNLOAD)
    return [*rows, Row(work, "s", seconds, *baseline, most=10)]


async def serving(folder: Path) -> list[Row]:
    async with running("demo", folder, "--port", 0) as demo:
        await asyncio.sleep(_SETTLING_S)
        return [await _to_streams(demo), await _to_page(demo), *_status(demo), *await _age(demo)]


async def idle(folder: Path) -> list[Row]:
    async with running("demo", folder, "--port", 0) as demo:
        await asyncio.sleep(_SETTLING_S)
        before = demo.cpu_s()
        await asyncio.sleep(MINUTE)
        share = 100 * (demo.cpu_s() - before) / MINUTE
    return [Row("Idle demo, share of a core", "%", share, None, "", most=3)]


async def _to_streams(demo: Running) -> Row:
    delays = await _delay_ms(demo, _BROWSERS), await _delay_ms(demo, 1)
    work = f"Meter to {_BROWSERS} event streams, 99th percentile"
    return Row(work, "ms", *delays, "one stream", most=1000)


async def _to_page(demo: Running) -> Row:
    work = f"  to the page in Chromium, as one of {_BROWSERS}"
    if reason := browser.lacking():
        return Row(work, "ms", None, None, reason, most=1000)
    async with browser.opened((await demo.call("status"))["display"]) as dial:
        delays = await _delay_ms(demo, _BROWSERS - 1, dial), await _delay_ms(demo, 0, dial)
    return Row(work, "ms", *delays, "the page alone", most=1000)


async def _delay_ms(demo: Running, streams: int, dial: browser.Dial | None = None) -> float:
    """From asking for a new load at the meter until the dial, or else each stream, shows it."""
    url, dice = (await demo.call("status"))["display"], random.Random(streams)
    loads = dice.sample(range(100, 9000, 10), _CHANGES_FOR_A_PAGE if dial else _CHANGES)
    delays: list[float] = []
    async with aiohttp.ClientSession() as web, contextlib.AsyncExitStack() as stack:
        replies = [
            await stack.enter_async_context(web.get(f"{url}api/v1/events")) for _ in range(streams)
        ]
        for watts in loads:
            await asyncio.sleep(dice.uniform(0, 0.5))
            async with asyncio.timeout(PATIENCE_S):
                if dial:
                    await dial.expect(watts)
                heard = asyncio.gather(*(_heard_at(reply.content, watts) for reply in replies))
                began = time.time()
                await demo.call("sim.power", watts=watts)
                times = await heard
                if dial:
                    times = [await dial.shown_at()]
            delays += [1000 * (at - began) for at in times]
    await demo.call("sim.power", watts=None)
    return statistics.quantiles(delays, n=100, method="inclusive")[-1]


async def _heard_at(stream: aiohttp.StreamReader, watts: int) -> float:
    async for line in stream:
        if line.startswith(b"data:") and json.loads(line[5:])["electricity"]["power_w"] == watts:
            return time.time()
    raise SystemExit("the display ended a stream of events")


def _status(demo: Running) -> list[Row]:
    """An editable install slows every Python in its environment, which -S leaves out."""
    status = [str(HANHUB), "status", "--state", str(demo.state)]
    traced = [sys.executable, "-X", "importtime", *status]
    imports = subprocess.run(traced, capture_output=True, text=True, check=True).stderr
    if heavy := [name for name in ("bellows", "textual") if name in imports]:
        raise SystemExit(f"hanhub status imports {heavy[0]}")
    pythons = ([sys.executable, *flags, "-c", "pass"] for flags in ([], ["-S"]))
    ours, bare, barest = best_times([status, *pythons], 20)
    return [
        Row("hanhub status", "ms", ours, bare, "python -c pass", most_ratio=10),
        Row("  against a Python without site", "ms", ours, barest, "with -S", most_ratio=10),
    ]


async def _age(demo: Running) -> list[Row]:
    """The first five days fill the caches and the buffers of recent traffic."""
    await demo.call("sim.speed", speed=DAY / _SECONDS_FOR_A_DAY)
    await asyncio.sleep(5 * _SECONDS_FOR_A_DAY)
    before = demo.resident_mb()
    await asyncio.sleep(30 * _SECONDS_FOR_A_DAY)
    after = demo.resident_mb()
    return [
        Row("Memory, demo", "MB", max(before, after), None, "", most=130),
        Row("  after 30 more simulated days", "MB", after, before, "before", most_ratio=1.03),
    ]
