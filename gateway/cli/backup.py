"""`hanhub backup` and `hanhub restore`."""

import sys
from pathlib import Path

import click

from devices.basics.errors import HanhubError
from devices.basics.times import iso_utc
from gateway.cli.common import state_folder, state_option
from gateway.cli.output import conclude, json_option
from gateway.daemon.backup import archive
from gateway.daemon.backup.restore import restore as restore_into
from gateway.daemon.backup.save import save

_LONGEST_PASSPHRASE = 1000
_USUALLY_KEPT = 7

_file = click.argument("file", type=click.Path(path_type=Path))
_passphrase_file = click.option(
    "--passphrase-file",
    type=click.Path(exists=True, dir_okay=False, allow_dash=True),
    envvar="HANHUB_PASSPHRASE_FILE",
    help="A file whose first line is the passphrase, or - for standard input.  "
    "[default: $HANHUB_PASSPHRASE_FILE]",
)


@click.command()
@_file
@click.option("--encrypt", is_flag=True, help="Ask for a passphrase, and encrypt with it.")
@_passphrase_file
@click.option(
    "--keep",
    type=click.IntRange(1),
    metavar="N",
    help=f"In a folder, keep only this many of the newest.  [default: {_USUALLY_KEPT}]",
)
@click.option("--check", is_flag=True, help="Write nothing, and check the backup in FILE.")
@state_option
@json_option
def backup(
    file: Path,
    encrypt: bool,
    passphrase_file: str | None,
    keep: int | None,
    check: bool,
) -> None:
    """Save the hub, running or not, to FILE. If FILE is a folder, add a dated backup to it."""
    passphrase = _passphrase_in(passphrase_file)
    if check:
        made_at = _read(file, passphrase).manifest.made_at
        text = f"{file} is a sound backup, made at {iso_utc(made_at)}."
    else:
        if encrypt and not passphrase:
            passphrase = _ask(twice=True)
        if keep and not file.is_dir():
            raise HanhubError(f"--keep needs a folder: make {file} first, or leave --keep out")
        record = save(state_folder(), file, passphrase, keep or _USUALLY_KEPT)
        file, made_at = Path(record.file or file), record.made_at or 0
        secrecy = "It is encrypted." if passphrase else "It holds the hub's keys: keep it private."
        text = f"Saved and checked {file}. {secrecy}"
    conclude({"file": str(file), "made_at": iso_utc(made_at), "bytes": file.stat().st_size}, text)


@click.command()
@_file
@_passphrase_file
@state_option
@json_option
def restore(file: Path, passphrase_file: str | None) -> None:
    """Put a backup into a stopped hub's state folder.

    FILE is from `hanhub backup`. The devices come back without joining again. What was in the
    folder is kept there, in previous/.
    """
    saved, folder = _read(file, _passphrase_in(passphrase_file)), state_folder()
    previous, has_home = restore_into(saved, folder)
    made_at = iso_utc(saved.manifest.made_at)
    what = "the hub and its emulated home" if has_home else "the hub"
    conclude(
        {"made_at": made_at, "previous": previous and str(previous), "home": has_home},
        f"Restored {what} of {made_at} into {folder}.",
        *([f"The earlier state is kept in {previous}"] if previous else []),
        "Start it as usual, and never run the old hub again.",
    )


def _read(file: Path, passphrase: str | None) -> archive.Backup:
    try:
        return archive.read(file, passphrase)
    except archive.NeedsPassphrase:
        if not sys.stdin.isatty():
            raise
        return archive.read(file, _ask(twice=False))


def _ask(twice: bool) -> str:
    if not sys.stdin.isatty():
        raise HanhubError("there is no terminal to ask for a passphrase: use --passphrase-file")
    return str(click.prompt("Passphrase", hide_input=True, confirmation_prompt=twice, err=True))


def _passphrase_in(name: str | None) -> str | None:
    if name is None:
        return None
    with click.open_file(name, "rb") as file:
        data = file.read(8 * _LONGEST_PASSPHRASE)
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    try:
        passphrase = next(iter(data.decode(encoding).splitlines()), "").strip()
    except UnicodeError:
        raise HanhubError(f"{name} is not text: save the passphrase as UTF-8") from None
    if not 0 < len(passphrase) <= _LONGEST_PASSPHRASE:
        raise HanhubError(f"{name} needs a passphrase of 1 to 1000 characters on its first line")
    return passphrase
