"""Runs many emulated homes through mosquitto, and kills the broker in the middle of their work.

Each home is a whole hub with an emulated coprocessor and a prepayment meter that has no history.
The homes share a few processes. `hanhub headend` tops every meter up several times, and each
top-up is then counted in three places: on the HAN, in the meter's balance, and at the head-end.
"""

import argparse
import asyncio
import contextlib
import json
import resource
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

from gateway.control.async_client import AsyncClient
from gateway.control.wire import SOCKET_NAME, ControlError, NotRunning

HOME = """
[[device]]
type = "esme"
source = { kind = "constant" }

[device.meter]
payment_mode = "prepayment"
prepayment = { balance_gbp = 10 }
tariff = { unit_rate_p = 25, standing_charge_p = 0 }
"""
TOP_UP = "CS01a"
AT_ONCE = 40
PATIENCE_S = 1800
OUTAGE_S = 3
SETTLING_S = 120
"""How long the last responses may take, before they count as lost."""
USUAL_LINES = ("The display is", "Ready", "Asking", "If the", "Admit")


class Wan:
    """A broker on loopback, and the way to its head-end. The system tests use it too."""

    def __init__(self, folder: Path) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.folder, self.state = folder, folder / "headend"
        self.flags = ("--state", self.state, "--broker", f"mqtts://127.0.0.1:{self.port}")
        """For `hanhub headend`, which must start first, as it writes the broker's files."""
        self.call = AsyncClient(self.state / SOCKET_NAME).call
        self._broker: subprocess.Popen[bytes] | None = None

    def start_broker(self) -> None:
        mosquitto = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        command = [mosquitto, "-c", str(self.state / "broker" / "mosquitto.conf")]
        self._broker = subprocess.Popen(command, stderr=subprocess.DEVNULL)

    def kill_broker(self) -> None:
        if self._broker:
            self._broker.kill()
            self._broker.wait()

    async def status(self) -> dict[str, Any] | None:
        """None until the head-end answers."""
        with contextlib.suppress(NotRunning):
            return await self.call("status")
        return None

    async def write_ticket(self, path: Path) -> Path:
        path.write_text((await self.call("add_hub"))["ticket"])
        return path

    async def total(self, figure: str) -> int:
        """One of the figures that the status has for each hub, summed."""
        return sum(hub[figure] for hub in (await self.call("status"))["hubs"])

    async def late_top_ups(self) -> list[str]:
        """The meters whose responses came when nobody was waiting."""
        return [row["device"] for row in await self.call("log.alerts") if row["use_case"] == TOP_UP]


class Home:
    def __init__(self, state: Path) -> None:
        self.state, self.ticket = state, state.with_suffix(".ticket")
        self.call = AsyncClient(state / SOCKET_NAME).call
        self.meter = ""

    async def is_ready(self) -> bool:
        for device in (await self.call("status"))["devices"]:
            self.meter = device["id"] if device["commissioned"] else ""
        return bool(self.meter)

    async def top_ups_on_the_han(self) -> int:
        messages = await self.call("messages.recent", limit=1000)
        return sum((each["use_case"], each["kind"]) == (TOP_UP, "command") for each in messages)


class Supplier:
    """Tops up every meter, and counts the responses."""

    def __init__(self, wan: Wan, homes: list[Home], rounds: int) -> None:
        self.commands = len(homes) * rounds
        self.answered = Counter[str]()
        self.halfway = asyncio.Event()
        self._wan, self._homes, self._rounds = wan, homes, rounds
        self._turns, self._tried = asyncio.Semaphore(AT_ONCE), 0

    async def balances(self) -> list[int]:
        return await asyncio.gather(*map(self._balance, self._homes))

    async def top_up_all(self) -> None:
        await asyncio.gather(*map(self._top_up, self._homes))

    async def responses(self) -> Counter[str]:
        return self.answered + Counter(await self._wan.late_top_ups())

    async def has_heard_all(self) -> bool:
        is_waiting = await self._wan.total("waiting")
        return not is_waiting and (await self.responses()).total() >= self.commands

    async def _balance(self, home: Home) -> int:
        async with self._turns:
            account = await self._wan.call("supplier.read", topic="account", device=home.meter)
        return round(account["balance_p"])

    async def _top_up(self, home: Home) -> None:
        # Powers of two, so that a loss and a repeat cannot cancel out in the balance.
        for pounds in (2**power for power in range(self._rounds)):
            try:
                async with self._turns:
                    await self._wan.call("supplier.top_up", amount_gbp=pounds, device=home.meter)
                self.answered[home.meter] += 1
            except ControlError as error:
                # If it was only slow, its response is still counted, from the head-end's log.
                print(f"£{pounds} for {home.meter}: {error}", file=sys.stderr)
            self._tried += 1
            if self._tried >= self.commands // 2:
                self.halfway.set()


@contextlib.contextmanager
def process(log: Path, *command: object) -> Iterator[subprocess.Popen[bytes]]:
    with log.open("ab") as output:
        child = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output)
    try:
        yield child
    finally:
        child.terminate()
        try:
            child.wait(60)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def peak_mb(child: subprocess.Popen[bytes]) -> int:
    status = Path(f"/proc/{child.pid}/status").read_text()
    return round(int(status.partition("VmHWM:")[2].split()[0]) / 1024)


async def until(condition: Callable[[], Awaitable[object]]) -> None:
    while True:
        with contextlib.suppress(NotRunning):
            if await condition():
                return
        await asyncio.sleep(0.1)


async def trial(
    folder: Path, count: int, rounds: int, workers: int, patience: float
) -> dict[str, int]:
    wan, homes = Wan(folder), [Home(folder / f"home{number}") for number in range(count)]
    (folder / "home.toml").write_text(HOME)
    began = time.monotonic()
    with contextlib.ExitStack() as stack:
        stack.callback(wan.kill_broker)
        try:
            async with asyncio.timeout(patience):
                headend, *children = await install(wan, homes, workers, stack)
        except TimeoutError:
            ready = sum(bool(home.meter) for home in homes)
            sys.exit(f"only {ready} of {count} homes were ready in time: raise --patience")
        install_s = round(time.monotonic() - began)
        return await exercise(wan, homes, rounds) | {
            "install_s": install_s,
            "headend_mb": peak_mb(headend),
            "largest_process_of_homes_mb": max(map(peak_mb, children)),
        }


async def install(
    wan: Wan, homes: list[Home], workers: int, stack: contextlib.ExitStack
) -> list[subprocess.Popen[bytes]]:
    """Returns the head-end's process, then those of the homes. `stack` stops them."""
    children = []

    def start(log: str, *command: object) -> None:
        children.append(stack.enter_context(process(wan.folder / log, *command)))

    async def unless_one_has_ended(condition: Callable[[], Awaitable[object]]) -> object:
        if any(child.poll() is not None for child in children):
            sys.exit("one of the processes has ended")
        return await condition()

    start("headend.log", Path(sys.executable).with_name("hanhub"), "headend", *wan.flags)
    await until(partial(unless_one_has_ended, wan.status))
    wan.start_broker()
    for home in homes:
        await wan.write_ticket(home.ticket)
    for first in range(min(workers, len(homes))):
        start("homes.log", sys.executable, __file__, *(h.state for h in homes[first::workers]))
    for home in homes:
        await until(partial(unless_one_has_ended, home.is_ready))
    return children


async def exercise(wan: Wan, homes: list[Home], rounds: int) -> dict[str, int]:
    supplier = Supplier(wan, homes, rounds)
    opening, began = await supplier.balances(), time.monotonic()
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(supplier.top_up_all())
        await supplier.halfway.wait()
        wan.kill_broker()
        before_kill = supplier.answered.total()
        await asyncio.sleep(OUTAGE_S)
        held = await wan.total("waiting")
        held_by_hubs = sum([(await home.call("status"))["wan"]["waiting"] for home in homes])
        wan.start_broker()
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(until(supplier.has_heard_all), SETTLING_S)
    commands_s = round(time.monotonic() - began)

    closing, responses = await supplier.balances(), await supplier.responses()
    gained = [after - before for before, after in zip(opening, closing, strict=True)]
    on_hans = [await home.top_ups_on_the_han() for home in homes]
    counts = on_hans + [responses[home.meter] for home in homes]
    return {
        "homes": len(homes),
        "commands": supplier.commands,
        "answered_before_the_kill": before_kill,
        "held_during_the_outage": held,
        "held_by_the_hubs": held_by_hubs,
        "commands_on_the_hans": sum(on_hans),
        "responses_at_the_headend": responses.total(),
        "lost": sum(max(rounds - n, 0) for n in counts),
        "repeated": sum(max(n - rounds, 0) for n in counts),
        "wrong_balances": sum(pence != 100 * (2**rounds - 1) for pence in gained),
        "repeats_dropped_by_the_headend": await wan.total("repeats_dropped"),
        "commands_s": commands_s,
    }


def run_homes(states: list[Path]) -> None:
    """What `hanhub demo --ticket` runs, several times in one process."""
    from devices.core.meter import Meter
    from devices.zigbee.radio.settings import RadioSettings
    from gateway.cli.runtime import hub, plans
    from gateway.cli.runtime.process import run_until_stopped
    from gateway.daemon.config import WanSettings
    from gateway.daemon.hub import HubSettings
    from gateway.wan.ticket import read_ticket
    from web.settings import WebSettings

    async def run_home(home: Home) -> None:
        settings = HubSettings(
            home.state,
            radio=RadioSettings(str(home.state / "home" / "radio"), threaded=False),
            web=WebSettings(port=0),
            wan=WanSettings(ticket=home.ticket),
        )
        number = read_ticket(home.ticket).home_number
        plan = plans.make_plan(None, str(home.state.with_name("home.toml")), number=number)
        start = hub.Start(
            named_state=True, fresh=False, install=True, capture=None, capture_keys=None
        )
        await hub.demo(settings, start, plan)

    async def start_in_turn() -> None:
        async with asyncio.TaskGroup() as tasks:
            for home in map(Home, states):
                tasks.create_task(run_home(home))
                await until(home.is_ready)

    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    backfill = Meter.backfill
    with mock.patch.object(Meter, "backfill", lambda meter, _=None: backfill(meter, meter.now())):
        run_until_stopped(start_in_turn(), verbose=False)


def show_unusual_lines(log: Path) -> None:
    lines = (line for line in log.read_text().splitlines() if not line.startswith(USUAL_LINES))
    for line, times in list(Counter(lines).items())[-20:]:
        print(f"{log.name}, {times} times: {line}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, choices=range(1, 201), default=100, metavar="N")
    parser.add_argument("--rounds", type=int, choices=range(2, 8), default=4, metavar="N")
    parser.add_argument("--workers", type=int, choices=range(1, 17), default=4, metavar="N")
    parser.add_argument(
        "--patience", type=float, default=PATIENCE_S, metavar="SECONDS", help="for the install"
    )
    parser.add_argument("states", nargs="*", type=Path, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.states:
        run_homes(given.states)
        return
    with tempfile.TemporaryDirectory(prefix="hanhub-homes-") as name:
        try:
            work = trial(Path(name), given.homes, given.rounds, given.workers, given.patience)
            result = asyncio.run(work)
        finally:
            for log in sorted(Path(name).glob("*.log")):
                show_unusual_lines(log)
    print(json.dumps(result, indent=2))
    sys.exit(bool(result["lost"] or result["repeated"] or result["wrong_balances"]))


if __name__ == "__main__":
    main()
