"""What is wrong with the disk, the databases, the clock or the backups, and the mend for each."""

import contextlib
import shutil
from pathlib import Path
from typing import Literal

import msgspec

from devices.core.store import Damaged, StoreError, Unwritable
from devices.core.store.connection import open_in, verify
from devices.core.store.copies import documents, visit
from devices.core.time_watch import Seen, doubt_about
from gateway.daemon.backup.record import read_record
from gateway.daemon.state import HEADEND_DATABASE, HUB_DATABASE, nearest_existing, state_files

LOW_DISK_BYTES = 32 * 1024 * 1024


class Problem(msgspec.Struct, frozen=True):
    kind: Literal["disk", "database", "clock", "backup"]
    cause: str
    mend: str


def store_problem(error: StoreError) -> Problem:
    return Problem("disk" if isinstance(error, Unwritable) else "database", error.cause, error.mend)


def clock_problems(doubt: str | None) -> list[Problem]:
    mend = "connect it to a network with NTP, or set its time and run `hanhub clock accept`"
    return [Problem("clock", f"the time is not trusted: {doubt}", mend)] if doubt else []


def live_problems(folder: Path, doubt: str | None) -> list[Problem]:
    """Those of the hub in this process. It is cheap enough for every status."""
    faults = sorted((each.fault for each in open_in(folder) if each.fault), key=str)
    problems = [*map(store_problem, faults), *check_disk(folder)]
    # One full disk stops every store, and needs saying once.
    disk = [problem for problem in problems if problem.kind == "disk"][:1]
    others = [problem for problem in problems if problem.kind != "disk"]
    return [*disk, *others, *clock_problems(doubt), *check_backup(folder)]


def check_disk(folder: Path) -> list[Problem]:
    free = shutil.disk_usage(nearest_existing(folder)).free
    cause = f"the disk of {folder} has only {free >> 20} MB free"
    return [Problem("disk", cause, "free some disk space")] if free < LOW_DISK_BYTES else []


def is_lone_headend(folder: Path) -> bool:
    return (folder / "pki" / "wan").is_dir()


def require_hub_database(folder: Path) -> None:
    """It is made first, so without it a hub would take new ids and orphan the rest."""
    if is_lone_headend(folder):
        return
    if (folder / HEADEND_DATABASE).exists() and not (folder / HUB_DATABASE).exists():
        raise Damaged(folder / HUB_DATABASE, "it is missing")


def check_databases(folder: Path) -> list[Problem]:
    problems = []
    for path in sorted({*state_files(folder), folder / HUB_DATABASE}):
        try:
            if not path.exists():
                require_hub_database(folder)
            elif path.suffix == ".db":
                with visit(path) as sqlite:
                    verify(sqlite, path, "integrity_check")
        except StoreError as error:
            problems.append(store_problem(error))
        except OSError as error:
            cause = f"cannot read {path} ({error.strerror})"
            problems.append(Problem("database", cause, "run this as the hub's user"))
    return problems


def check_clock(folder: Path) -> list[Problem]:
    seen = Seen()
    with contextlib.suppress(OSError, StoreError, KeyError), visit(folder / HUB_DATABASE) as sqlite:
        seen = msgspec.convert(documents(sqlite)["time"], Seen)
    return clock_problems(doubt_about(seen))


def check_backup(folder: Path) -> list[Problem]:
    record = read_record(folder)
    if record.failure:
        cause, _, mend = record.failure.rpartition(": ")
        return [Problem("backup", f"the last backup failed: {cause}", mend)]
    # One that has gone may have been taken somewhere safer.
    with contextlib.suppress(OSError):
        if record.file and Path(record.file).stat().st_size != record.size:
            cause = f"the last backup, {record.file}, has changed since it was checked"
            return [Problem("backup", cause, "check that disk, and run `hanhub backup` again")]
    return []
