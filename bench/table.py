"""Measures each performance target beside its baseline, and prints one table."""

import argparse
import asyncio
import os
import platform
import sys
import tempfile
from pathlib import Path

from targets import commands, demo, key_establishment, round_trip, writes

from gateway.cli.output import print_table

PARTS = {
    "decode": commands.decode,
    "replay": commands.replay,
    "round-trip": round_trip.measure,
    "key-establishment": key_establishment.measure,
    "start": demo.start,
    "serving": demo.serving,
    "idle": demo.idle,
    "writes": writes.measure,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of: {', '.join(PARTS)}")
    named = parser.parse_args().parts
    wanted = named or [name for name in PARTS if name != "writes"]
    if unknown := set(wanted) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()}: choose from {', '.join(PARTS)}")
    rows = []
    for name in wanted:
        print(f"{name} (load average {os.getloadavg()[0]:.1f})", file=sys.stderr)
        # Not /tmp, which may be memory, where a commit costs nothing and no write is counted.
        with tempfile.TemporaryDirectory(prefix="hanhub-", dir="/var/tmp") as folder:
            rows += asyncio.run(PARTS[name](Path(folder)))
    if not named:
        rows.append(writes.LEFT_OUT)
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    print_table(("Work", "Measured", "Baseline", "Ratio", "Target", ""), [r.cells() for r in rows])
    sys.exit(any(row.met is False for row in rows))


if __name__ == "__main__":
    main()
