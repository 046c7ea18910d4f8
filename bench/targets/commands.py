"""`decode` and `replay`, as whole processes beside bare scripts.

Each has two rows. In the second, the time for the smallest input is taken off both sides.
"""

import base64
import json
import os
import random
import ssl
import statistics
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from devices.basics.times import HALF_HOUR, LONDON
from targets.processes import HANHUB, Command, best_times
from targets.row import Row

HERE = Path(__file__).parent
REFERENCE = Path(os.environ.get("HANHUB_REFERENCE", HERE.parents[2] / "shared"))

_FEWEST_ROWS, _THIRTEEN_MONTHS = 2, 396 * 48
_DOWNLOADS_END = int(datetime(2025, 12, 1, tzinfo=UTC).timestamp())


async def decode(folder: Path) -> list[Row]:
    files = sorted(REFERENCE.glob("gbcs/messages/*/*"))
    if not files:
        why = "needs the reference messages: set HANHUB_REFERENCE"
        return [Row("decode --json", "ms", None, None, why, most_ratio=2.5)]
    _write_keys(folder)
    ours = [HANHUB, "decode", "--json", "--keys", folder]
    bare = [sys.executable, HERE / "bare_cryptography.py", folder]
    decoded = [json.loads(line) for line in _output(*ours, *files).splitlines()]
    valid = [sum(each[check] == "valid" for each in decoded) for check in ("mac", "signature")]
    print(f"  valid MACs, signatures: {valid}, bare: {_output(*bare, *files)}", file=sys.stderr)
    commands = [[*command, *some] for some in (files, files[:1]) for command in (ours, bare)]
    work = f"decode --json, {len(files)} messages"
    return _with_and_without_start(work, best_times(commands, 15), "bare cryptography", 2.5)


async def replay(folder: Path) -> list[Row]:
    """Each piece of work is two commands, one for each fuel."""
    ours: dict[int, list[Command]] = {}
    bare: dict[int, list[Command]] = {}
    for rows in (_FEWEST_ROWS, _THIRTEEN_MONTHS, 10 * _THIRTEEN_MONTHS):
        files = {fuel: _download(folder, fuel, rows) for fuel in ("electricity", "gas")}
        prices = ("--unit-rate", 24.5, "--standing-charge", 53, "--json")
        ours[rows] = [[HANHUB, "replay", files[fuel], "--fuel", fuel, *prices] for fuel in files]
        bare[rows] = [[sys.executable, HERE / "bare_rows.py", file] for file in files.values()]
    works = [side[rows] for rows in (_THIRTEEN_MONTHS, _FEWEST_ROWS) for side in (ours, bare)]
    each = best_times([command for work in works for command in work], 5)
    times = [electricity + gas for electricity, gas in zip(each[::2], each[1::2], strict=True)]
    return [
        *_with_and_without_start("replay, 13 months, both fuels", times, "rows and stamps", 50),
        _scaling(ours[10 * _THIRTEEN_MONTHS], ours[_THIRTEEN_MONTHS], ours[_FEWEST_ROWS]),
    ]


def _scaling(long: list[Command], short: list[Command], start_up: list[Command]) -> Row:
    """Means, with short runs around each long one: only a short run can fit in a quiet spell."""
    turns = [short, start_up] * 5
    taken = [
        (work, sum(best_times(work, 1))) for work in (*turns, long, *turns, *turns, long, *turns)
    ]
    long_ms, short_ms, start_ms = (
        statistics.mean(ms for work, ms in taken if work is wanted)
        for wanted in (long, short, start_up)
    )
    net = long_ms - start_ms, short_ms - start_ms
    return Row("  130 months, less start-up", "ms", *net, "13 months", most_ratio=11)


def _with_and_without_start(work: str, times: list[float], against: str, most: float) -> list[Row]:
    ours, bare, our_start, bare_start = times
    net = ours - our_start, bare - bare_start
    return [
        Row(work, "ms", ours, bare, against, most_ratio=most),
        Row("  less start-up", "ms", *net, against, most_ratio=most),
    ]


def _output(*command: object) -> str:
    return subprocess.check_output(list(map(str, command)), text=True).strip()


def _write_keys(folder: Path) -> None:
    for name, entry in json.loads((REFERENCE / "gbcs/test-keys.json").read_text()).items():
        certificate = ssl.DER_cert_to_PEM_cert(base64.b64decode(entry["certificate"]))
        (folder / f"{name}.pem").write_text(certificate)
        if "d" in entry:
            key = ec.derive_private_key(int(entry["d"], 16), ec.SECP256R1())
            pem = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
            (folder / f"{name}.key").write_bytes(pem)


def _download(folder: Path, fuel: str, rows: int) -> Path:
    """Made-up readings, laid out as Octopus Energy's downloads are."""
    dice, unit = random.Random(fuel), "m³" if fuel == "gas" else "kWh"
    instants = range(_DOWNLOADS_END - rows * HALF_HOUR, _DOWNLOADS_END + 1, HALF_HOUR)
    stamps = [datetime.fromtimestamp(instant, LONDON).isoformat() for instant in instants]
    lines = [f"Consumption ({unit}), Start, End"]
    lines += [f"{dice.expovariate(6):.3f}, {stamps[n]}, {stamps[n + 1]}" for n in range(rows)]
    path = folder / f"{fuel}-{rows}.csv"
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
