"""The machine: its clock, its disk, the state on it, and who may open what."""

import contextlib
import grp
import os
import pwd
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from devices.basics.errors import HanhubError
from devices.basics.times import iso_utc
from devices.zigbee.radio.dongles import locate
from gateway.daemon import health
from gateway.daemon.config import Config
from gateway.daemon.doctor.finding import Finding
from gateway.daemon.health import Problem
from gateway.daemon.state import nearest_existing, state_files

_GPIO_CHIP = Path("/dev/gpiochip0")
_READ_AND_WRITE = os.R_OK | os.W_OK


def check_machine(folder: Path, config: Config, known: list[Problem] | None) -> list[Finding]:
    """`known` is what a running hub has found wrong."""
    nearest = nearest_existing(folder)
    is_open = os.access(nearest, os.R_OK | os.X_OK) and nearest.is_dir()
    if known is None:
        checks = health.check_clock, health.check_disk, health.check_backup
        known = [problem for check in checks for problem in check(folder)] if is_open else []
    problems = [*known, *(health.check_databases(folder) if is_open else ())]
    well = {
        "clock": f"it is {iso_utc(int(time.time()))}, and the time is trusted",
        "disk": f"{shutil.disk_usage(nearest).free >> 20} MB is free",
        "database": "none is damaged",
        "backup": "none has failed",
    }
    findings = []
    for kind, detail in well.items():
        found = dict.fromkeys(problem for problem in problems if problem.kind == kind)
        findings += [Finding(kind, "failed", problem.cause, problem.mend) for problem in found]
        if not is_open:
            findings.append(Finding(kind, "skipped", "it needs the state folder"))
        elif not found:
            findings.append(Finding(kind, "ok", detail))
    faults = [*_folder_faults(folder, nearest), *_device_faults(config)]
    user = _user(os.geteuid())
    return findings + (faults or [Finding("permissions", "ok", f"{user} can open all it needs")])


def _folder_faults(folder: Path, nearest: Path) -> Iterator[Finding]:
    me, owner = _user(os.geteuid()), _user(nearest.stat().st_uid)
    if not nearest.is_dir():
        yield _fault(f"{nearest} is not a folder", "name another with --state")
    elif not os.access(nearest, _READ_AND_WRITE | os.X_OK):
        mend = f"run this as {owner}, or name another folder with --state"
        yield _fault(f"{me} cannot write in {nearest}", mend)
    elif nearest == folder:
        files, status = state_files(folder), folder.stat()
        if strays := [path for path in files if path.stat().st_uid != status.st_uid]:
            yield _fault(f"{strays[0]} is not {owner}'s", f"run `chown -R {owner} {folder}`")
        if closed := [path for path in files if not path.stat().st_mode & 0o200]:
            yield _fault(f"{closed[0]} is read-only", f"run `chmod -R u+w {folder}`")
        if files and status.st_mode & 0o067:
            detail = f"{folder} holds keys, and is open to other users"
            yield Finding("permissions", "warning", detail, f"run `chmod go-rw,o-x {folder}`")


def _device_faults(config: Config) -> Iterator[Finding]:
    devices = [_GPIO_CHIP] if config.gpio.pins else []
    with contextlib.suppress(HanhubError):
        if (radio := locate(config.radio)).is_path:
            devices.append(Path(radio.port))
    me = _user(os.geteuid())
    for device in devices:
        if os.access(device, os.F_OK) and not os.access(device, _READ_AND_WRITE):
            group = _group(device.stat().st_gid)
            mend = f"run `sudo usermod -aG {group} {me}`, then log in again"
            if group == "root":
                mend = "give it to the dialout or gpio group with a udev rule"
            yield _fault(f"{me} cannot open {device}", mend)


def _fault(detail: str, mend: str) -> Finding:
    return Finding("permissions", "failed", detail, mend)


def _user(number: int) -> str:
    with contextlib.suppress(KeyError):
        return pwd.getpwuid(number).pw_name
    return str(number)


def _group(number: int) -> str:
    with contextlib.suppress(KeyError):
        return grp.getgrgid(number).gr_name
    return str(number)
