"""`hanhub cbke`: the certificates for Zigbee key establishment."""

from pathlib import Path
from typing import BinaryIO

import click

from devices.basics.errors import HanhubError
from devices.basics.ids import Eui
from devices.basics.text import decode_text
from gateway.cli.common import FILE, id_argument, state_folder, with_hub
from gateway.cli.groups import group
from gateway.cli.output import by_name, conclude, present_rows
from gateway.control.client import Client
from gateway.control.wire import NotRunning


@group()
def cbke() -> None:
    """Manage the certificates for Zigbee key establishment."""


@cbke.command("list")
@with_hub
def list_certificates(hub: Client) -> None:
    """Show the hub's certificates. A device meets the first of its own suite and issuer."""
    try:
        rows = hub.call("cbke.show")
    except NotRunning:
        from gateway.han.imported import Imported, describe

        click.echo("The hub is not running, so these are only the imported ones.", err=True)
        rows = [describe(each.parsed, "imported") for each in Imported(state_folder()).all()]
    present_rows(rows, by_name("kept", "suite", "subject", "issuer", "expires"))


@cbke.command("import")
@click.argument("file", type=click.File("rb"))
@with_hub
def import_certificate(hub: Client, file: BinaryIO) -> None:
    """Give the hub a certificate of your own.

    FILE is text, with the certificate, its private key and its authority's key, laid out as
    `hanhub cbke issue` writes them.
    """
    from gateway.daemon.identity import identity_in
    from gateway.daemon.state import hold
    from gateway.han import imported

    try:
        identity = imported.parse_identity(decode_text(file.read(4 * imported.LARGEST_TEXT + 8)))
    except HanhubError as error:
        raise HanhubError(f"{file.name}: {error}") from error
    try:
        hub.call("cbke.add", key=imported.format_identity(identity))
    except NotRunning:
        with hold(folder := state_folder()):
            ids = identity_in(folder)
            imported.Imported(folder).add(identity, ids.gpf if ids else None)
    row = imported.describe(identity.parsed, "imported")
    conclude(
        row, "The hub has a suite {suite} certificate for {subject} from {issuer}.".format(**row)
    )


@cbke.command()
@click.argument("issuer")
@with_hub
def remove(hub: Client, issuer: str) -> None:
    """Forget an issuer's imported certificates.

    `hanhub cbke list` gives each ISSUER. Devices keep the keys that they have.
    """
    try:
        hub.call("cbke.remove", issuer=issuer)
    except NotRunning:
        from gateway.han.imported import Imported

        Imported(state_folder()).remove(issuer)
    conclude({"issuer": issuer}, "Removed.")


@cbke.command()
@id_argument
@click.argument("file", type=FILE)
@click.option(
    "--suite",
    type=click.IntRange(1, 2),
    default=2,
    show_default=True,
    metavar="N",
    help="The cryptographic suite.",
)
@with_hub
def issue(hub: Client, id: Eui, file: Path, suite: int) -> None:
    """Make a certificate for a device of your own.

    It is signed by the hub's test authority, and written to FILE with its private key.
    """
    from devices.basics.files import write_whole

    if file.exists():
        raise HanhubError(f"{file} exists, and may hold another key: name a new file")
    write_whole(file, hub.call("cbke.issue", id=id, suite=suite).encode())
    advice = f"{file} holds the device's private key: load it into {id}, then delete it."
    conclude({"id": id, "file": str(file)}, advice)
