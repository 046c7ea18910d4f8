"""`hanhub doctor`."""

from os.path import realpath
from pathlib import Path
from typing import Any

import click
import msgspec

from devices.basics.errors import HanhubError
from gateway.cli.common import state_folder, with_hub
from gateway.cli.config_options import with_overrides
from gateway.cli.output import present, print_table
from gateway.control.client import Client
from gateway.control.wire import ControlError, NotRunning
from gateway.daemon.config import Config, load_config
from gateway.daemon.doctor.finding import Finding

_LINE = ("radio.port", "radio.baud", "radio.flow_control")
_TITLES = {"ezsp": "EZSP", "cbke": "CBKE", "key_table": "Key table"}


@click.command()
@with_overrides(lambda name: name in _LINE)
@with_hub
def doctor(hub: Client, config_file: Path | None, overrides: dict[str, Any]) -> None:
    """Check the radio and the machine, and say what to mend.

    A hub that is running examines itself, unless --radio names a port other than its own.

    --json gives ok, asked_hub and checks. Each check has check, status (ok, warning, failed or
    skipped), detail, mend and value.
    """
    config, of_config = _read_config(config_file, overrides)
    found, asked_hub = _examine(hub, config, overrides.get("radio.port"))
    findings = [of_config, *found]
    failed = [finding for finding in findings if finding.status == "failed"]
    present(
        {"ok": not failed, "asked_hub": asked_hub, "checks": msgspec.to_builtins(findings)},
        lambda _: print_table(None, [row for finding in findings for row in _rows(finding)]),
    )
    if failed:
        more = f" (and {len(failed) - 1} more)" if failed[1:] else ""
        raise HanhubError(f"{failed[0].detail}: {failed[0].mend}{more}")


def _read_config(file: Path | None, overrides: dict[str, Any]) -> tuple[Config, Finding]:
    """A faulty file is one finding among the others, which go by the defaults."""
    try:
        config = load_config(file, overrides)
    except HanhubError as error:
        cause, _, mend = str(error).rpartition(": ")
        if cause == str(file):
            cause, mend = str(error), "correct it: docs/configuration.md has every setting"
        return load_config(None, overrides), Finding("config", "failed", cause, mend)
    return config, Finding("config", "ok", f"{file} is valid" if file else "no file")


def _examine(hub: Client, config: Config, port: str | None) -> tuple[list[Finding], bool]:
    """Also whether a running hub gave the findings."""
    leave_radio_because = None
    try:
        if port is None or realpath(hub.call("network.show")["port"]) == realpath(port):
            return msgspec.convert(hub.call("doctor.examine"), list[Finding]), True
    except ControlError as error:
        is_shut_out = isinstance(error.__cause__, PermissionError)
        may_be_running = is_shut_out or not isinstance(error, NotRunning)
        if may_be_running and not port:
            leave_radio_because = f"a hub may be using it, and could not be asked ({error})"

    import asyncio

    from gateway.daemon.doctor.examination import examine_stopped

    folder = state_folder().absolute()
    return asyncio.run(examine_stopped(folder, config, leave_radio_because)), False


def _rows(finding: Finding) -> list[tuple[str, str, str]]:
    title = _TITLES.get(finding.check, finding.check.capitalize())
    status = "FAILED" if finding.status == "failed" else finding.status
    mend = [("", "", f"Mend: {finding.mend}")] if finding.mend else []
    return [(title, status, finding.detail), *mend]
