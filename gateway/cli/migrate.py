"""`hanhub migrate`: takes SMETS1 homes into the DCC."""

import base64
import os
from pathlib import Path
from typing import Any

import click

from devices.basics.errors import HanhubError
from gateway.cli.common import FILE, with_hub
from gateway.cli.output import conclude, present, say
from gateway.control.client import Client

_MOST_BYTES = 2 * 1024 * 1024


@click.command()
@click.argument("file", type=FILE)
@click.option("--dry-run", is_flag=True, help="Make every check, and change nothing.")
@click.option("--outcome", type=FILE, help="Where to write the outcome.  [default: beside FILE]")
@click.option("--make", is_flag=True, help="Write FILE for the homes that are not enrolled.")
@click.option("--sign", is_flag=True, help="Sign FILE again, after editing it.")
@with_hub
def migrate(
    hub: Client, file: Path, dry_run: bool, outcome: Path | None, make: bool, sign: bool
) -> None:
    """Take SMETS1 homes into the DCC.

    FILE is a signed Migration Common File. Each home in it is commissioned whole or not at all.

    To try it, start `hanhub demo --unenrolled`, then run this with --make, and again without.
    """
    if make + sign + bool(dry_run or outcome) > 1:
        raise click.UsageError("--make and --sign each go alone.")
    if make and file.exists():
        raise HanhubError(f"{file} exists: name a new file")
    if not (make or sign):
        _run(hub, file, dry_run, outcome)
        return
    made = hub.call("migration.make") if make else hub.call("migration.sign", file=_read(file))
    _write(file, made)
    conclude({"file": str(file)}, f"Signed {file}. Next: hanhub migrate {file}")


def _run(hub: Client, file: Path, dry_run: bool, outcome: Path | None) -> None:
    data, folder = _read(file), (outcome or file).parent
    if outcome and outcome.resolve() == file.resolve():
        raise HanhubError("the outcome would overwrite the file: name another --outcome")
    if (outcome or not dry_run) and not os.access(folder, os.W_OK):
        raise HanhubError(f"the outcome cannot be written in {folder}: name another --outcome")
    result = hub.call("migration.run", file=data, dry_run=dry_run)
    path = outcome or (None if dry_run else folder / result["file_name"])
    if path:
        _write(path, result["file"])
    homes = result["installations"]
    summary = {"dry_run": dry_run, "installations": homes, "outcome": path and str(path)}
    present(summary, lambda _: _print(homes, dry_run, path))
    failed = [home["failed_checks"][0] for home in homes if home["failed_checks"]]
    if failed:
        first = f"step {failed[0]['step']}: {failed[0]['reason']}"
        raise HanhubError(f"{len(failed)} of {len(homes)} installations failed, at {first}")


def _print(homes: list[dict[str, Any]], dry_run: bool, path: Path | None) -> None:
    for home in homes:
        passed = "would be commissioned" if dry_run else "commissioned"
        say(f"{home['chf']}  {'failed, and is unchanged' if home['failed_checks'] else passed}")
        for check in home["failed_checks"]:
            say(f"  {check['step']}  {check['reason']}")
    if path:
        say(f"The outcome is in {path}")


def _read(file: Path) -> str:
    """One byte past the limit, so that the hub can say that it is too large."""
    try:
        with file.open("rb") as opened:
            return base64.b64encode(opened.read(_MOST_BYTES + 1)).decode()
    except OSError as error:
        mend = "check the name, or make one with --make"
        raise HanhubError(f"cannot read {file} ({error.strerror}): {mend}") from error


def _write(file: Path, encoded: str) -> None:
    try:
        file.write_bytes(base64.b64decode(encoded))
    except OSError as error:
        raise HanhubError(f"cannot write {file} ({error.strerror}): name another") from error
