"""The real `hanhub` command, in processes of its own."""

import asyncio
import contextlib
import re
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Sequence
from pathlib import Path

from gateway.control.async_client import AsyncClient
from gateway.control.wire import SOCKET_NAME

HANHUB = Path(sys.executable).with_name("hanhub")
PATIENCE_S = 180
MB = 1_000_000

Command = Sequence[object]


def best_times(commands: Sequence[Command], rounds: int) -> list[float]:
    """Milliseconds from start to exit. They take turns, so that a slow spell falls on them all."""
    best = [float("inf")] * len(commands)
    for _ in range(rounds):
        for index, command in enumerate(commands):
            began = time.perf_counter()
            subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, check=True)
            best[index] = min(best[index], 1000 * (time.perf_counter() - began))
    return best


class Running:
    def __init__(self, pid: int, state: Path, ready_s: float) -> None:
        self.state, self.ready_s = state, ready_s
        self.call = AsyncClient(state / SOCKET_NAME).call
        self._proc = Path(f"/proc/{pid}")

    def resident_mb(self) -> float:
        return self._field("status", "VmRSS") * 1024 / MB

    def written_mb(self, counter: str) -> float:
        """`write_bytes` is pages for storage. `wchar` is bytes, the radio's line included."""
        return self._field("io", counter) / MB

    def cpu_s(self) -> float:
        threads = self._proc.glob("task/*/schedstat")
        return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9

    def _field(self, file: str, name: str) -> int:
        found = re.search(rf"^{name}:\s*(\d+)", (self._proc / file).read_text(), re.MULTILINE)
        assert found
        return int(found[1])


@contextlib.asynccontextmanager
async def running(command: str, state: Path, *flags: object) -> AsyncIterator[Running]:
    """From when it says that it is ready."""
    began = time.perf_counter()
    arguments = map(str, (command, "--state", state, *flags))
    process = await asyncio.create_subprocess_exec(HANHUB, *arguments, stdout=subprocess.PIPE)
    try:
        assert process.stdout
        async with asyncio.timeout(PATIENCE_S):
            while not re.match(
                b"Ready|The radio is ready", line := await process.stdout.readline()
            ):
                if not line:
                    raise SystemExit(f"hanhub {command} stopped before it was ready")
        yield Running(process.pid, state, time.perf_counter() - began)
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.terminate()
        await process.wait()
