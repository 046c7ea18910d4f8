"""What an idle `hanhub demo` writes to the card."""

import asyncio
from pathlib import Path

from devices.basics.times import DAY, HOUR, MINUTE
from devices.core.store import BATCH_SECONDS
from targets.processes import running
from targets.row import Row

_COUNTERS = ("write_bytes", "wchar")
_MOST_MB = 20

LEFT_OUT = Row(
    "Idle demo, written in a day", "MB", None, None, "takes 66 minutes: ARGS=writes", most=_MOST_MB
)


async def measure(folder: Path) -> list[Row]:
    """Only a whole hour is typical. It starts after the first batch, which holds history."""
    async with running("demo", folder, "--port", 0) as demo:
        await asyncio.sleep(BATCH_SECONDS + MINUTE / 2)
        before = {counter: demo.written_mb(counter) for counter in _COUNTERS}
        await asyncio.sleep(HOUR)
        grown = {counter: demo.written_mb(counter) - before[counter] for counter in _COUNTERS}
    return [
        Row(f"Idle demo, a day's {counter}", "MB", amount * DAY / HOUR, None, "", most=_MOST_MB)
        for counter, amount in grown.items()
    ]
