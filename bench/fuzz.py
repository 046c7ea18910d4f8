"""Fuzzes each of our parsers with atheris, under a memory cap: pip install -e '.[bench]'.

A parser may refuse its input with a HanhubError. Any other exception is a fault, as is a slow
input. The first input for each kind of fault is saved, and the fuzzing goes on.
"""

import argparse
import importlib
import json
import os
import re
import resource
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

PARSERS = ("gbcs", "downloads", "zcl", "ash", "wan")
RESIDENT_MB, ADDRESS_SPACE_MB = 512, 2048
SLOW_S, STUCK_S = 2, 120
LONGEST_INPUT = 4096


def fuzz(name: str, folder: Path, seconds: int) -> None:
    """Never returns: libFuzzer ends the process."""
    import atheris

    from devices.basics.errors import HanhubError

    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE_MB << 20,) * 2)
    with atheris.instrument_imports(include=["devices", "gateway"]):
        target = importlib.import_module(f"fuzzing.{name}")
    for number, seed in enumerate(target.seeds()):
        (folder / "corpus" / f"seed-{number}").write_bytes(seed)

    def keep(kind: str, data: bytes, account: str) -> None:
        path = folder / f"fault-{kind}"
        if not path.exists():
            path.write_bytes(data)
            path.with_name(f"trace-{kind}").write_text(account)

    def attempt(data: bytes) -> None:
        began = time.process_time()
        if began > seconds:
            # libFuzzer's own limit is by the wall clock, so a busy machine would search less.
            os.kill(os.getpid(), signal.SIGUSR1)
        try:
            target.parse(data)
        except HanhubError:
            pass
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            kind = f"{type(error).__name__}-{Path(place.filename).stem}-{place.lineno}"
            keep(kind, data, traceback.format_exc())
        if (taken := time.process_time() - began) > SLOW_S:
            keep("slow", data, f"{taken:.1f} s of CPU")

    flags = {
        "max_len": LONGEST_INPUT,
        "rss_limit_mb": RESIDENT_MB,
        "timeout": STUCK_S,
        "artifact_prefix": folder / "fault-",
        "print_final_stats": 1,
    }
    atheris.Setup([name, str(folder / "corpus"), *(f"-{k}={v}" for k, v in flags.items())], attempt)
    atheris.Fuzz()


def supervise(name: str, folder: Path, seconds: int) -> dict[str, Any]:
    place = folder / name
    (place / "corpus").mkdir(parents=True, exist_ok=True)
    for old in (*place.glob("fault-*"), *place.glob("trace-*")):
        old.rename(place / "corpus" / old.name) if old.match("fault-*") else old.unlink()
    command = [sys.executable, __file__, name, f"--folder={place}", f"--seconds={seconds}"]
    with (place / "log").open("wb") as log:
        child = subprocess.Popen([*command, "--child"], stdout=log, stderr=log)
        _, status, used = os.wait4(child.pid, 0)
    said = (place / "log").read_text(errors="replace")
    result = {
        "parser": name,
        "cpu_s": round(used.ru_utime + used.ru_stime),
        "executions": _last_number(r"number_of_executed_units: (\d+)", said),
        "edges": _last_number(r"cov: (\d+)", said),
        "peak_mb": used.ru_maxrss >> 10,
        "finished": status == 0,
        "faults": sorted(map(str, place.glob("fault-*"))),
    }
    print(json.dumps(result), flush=True)
    return result


def _last_number(pattern: str, text: str) -> int:
    return int([0, *re.findall(pattern, text)][-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parsers", nargs="*", metavar="PARSER", help=", ".join(PARSERS))
    parser.add_argument("--seconds", type=int, default=600, help="of CPU, for each parser")
    parser.add_argument("--at-once", type=int, choices=range(1, 6), default=2)
    parser.add_argument(
        "--folder",
        type=Path,
        help="for logs and faults; inputs already in its PARSER/corpus are used as well",
    )
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if set(given.parsers) - set(PARSERS) or given.seconds < 1:
        parser.error(f"give at least a second, and parsers from: {', '.join(PARSERS)}")
    if given.child:
        fuzz(given.parsers[0], given.folder, given.seconds)
    folder = given.folder or Path(tempfile.mkdtemp(prefix="hanhub-fuzz-"))
    print(f"Logs and faults are in {folder}", file=sys.stderr)
    os.nice(10)
    with ThreadPoolExecutor(given.at_once) as pool:
        names = given.parsers or PARSERS
        results = list(pool.map(lambda name: supervise(name, folder, given.seconds), names))
    sys.exit(any(each["faults"] or not each["finished"] for each in results))


if __name__ == "__main__":
    main()
