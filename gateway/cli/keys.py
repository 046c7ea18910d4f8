"""`hanhub keys`: the head-end's certificate repository and authorities."""

import base64
import re
import ssl
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import click

from devices.basics.errors import HanhubError
from devices.basics.ids import Eui
from gateway.cli.common import DEVICE_ID, confirm, with_hub, yes_option
from gateway.cli.groups import group
from gateway.cli.output import Columns, conclude, in_words, present, present_rows, print_table
from gateway.control.client import Client

_REASONS = ("key-compromise", "superseded", "cessation-of-operation", "affiliation-changed")
_MAX_REQUEST, _MAX_REQUESTS = 16 * 1024, 50_000
_DER_SEQUENCE = (b"\x30\x81", b"\x30\x82")
_COLUMNS: Columns = {
    "Holder": "subject",
    "Role": in_words("role"),
    "For": in_words("usage"),
    "Status": in_words("status"),
    "Serial": "serial",
}


@group()
def keys() -> None:
    """Find, issue and revoke the certificates that GBCS uses.

    `hanhub keys search` gives each SERIAL. To change the keys on devices, see `hanhub supplier
    credentials`.
    """


@keys.command()
@click.argument("holder", type=DEVICE_ID, required=False, metavar="[ID]")
@with_hub
def search(hub: Client, holder: Eui | None) -> None:
    """List the certificates of a party or a device, or all."""
    present_rows(hub.call("keys.search", holder=holder), _COLUMNS, f"{holder} has no certificates.")


@keys.command()
@click.argument("serial")
@with_hub
def show(hub: Client, serial: str) -> None:
    """Print a certificate as PEM."""
    row = hub.call("keys.show", serial=serial)
    conclude(row, *row["pem"].splitlines())


@keys.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--first", is_flag=True, help="Allow a device's first certificate.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=".",
    help="Where to write each NAME.crt.  [default: here]",
)
@with_hub
def request(hub: Client, files: tuple[Path, ...], first: bool, out: Path) -> None:
    """Certify devices' keys. FILES are PKCS #10 requests, or zips of .csr files."""
    requests = [each for path in files for each in _requests_in(path)]
    if not requests or len(dict(requests)) < len(requests):
        raise HanhubError("give at least one request, and each a name of its own")
    out.mkdir(parents=True, exist_ok=True)
    results = []
    for name, raw in requests:
        encoded = base64.b64encode(_der(raw)).decode()
        result = hub.call("keys.request", name=name, request=encoded, first=first)
        if der := base64.b64decode(result.pop("certificate", "")):
            (out / f"{name}.crt").write_text(ssl.DER_cert_to_PEM_cert(der))
            result["file"] = str(out / f"{name}.crt")
        results.append(result)
    table = [(each["name"], each["status"], each.get("file") or each["text"]) for each in results]
    present(results, lambda _: print_table(None, table))
    if refused := [result for result in results if "file" not in result]:
        mend = ", or add --first" if refused[0]["status"] == "UNKNOWN_DEVICE" else ""
        raise HanhubError(f"{len(refused)} of {len(results)} refused: {refused[0]['text']}{mend}")


@keys.command()
@click.argument("serial")
@click.option(
    "--reason",
    type=click.Choice(_REASONS),
    default=_REASONS[0],
    show_default=True,
    help="For the revocation list.",
)
@yes_option
@with_hub
def revoke(hub: Client, serial: str, reason: str, yes: bool) -> None:
    """Revoke an organisation's certificate for good. DUIS then refuses it."""
    confirm(f"Revoke that certificate of {hub.call('keys.show', serial=serial)['subject']}?", yes)
    row = hub.call("keys.revoke", serial=serial, reason=reason.replace("-", "_"))
    conclude(
        row,
        f"Revoked {row['serial']} of {row['subject']}.",
        "Devices that hold its key trust it until `hanhub supplier credentials recover`.",
    )


@keys.command()
@with_hub
def crl(hub: Client) -> None:
    """Print the Organisation Certificate Revocation List as PEM."""
    pem = hub.call("keys.crl")
    conclude({"pem": pem}, *pem.splitlines())


def _requests_in(path: Path) -> Iterator[tuple[str, bytes]]:
    if not zipfile.is_zipfile(path):
        with path.open("rb") as file:
            yield path.stem, file.read(_MAX_REQUEST)
        return
    try:
        with zipfile.ZipFile(path) as archive:
            names = map(Path, archive.namelist())
            wanted = [n for n in names if n.suffix.lower() == ".csr" and n.name[0] != "."]
            if len(wanted) > _MAX_REQUESTS:
                raise HanhubError(f"{path} has more than {_MAX_REQUESTS} requests: split it")
            for name in wanted:
                with archive.open(str(name)) as member:
                    yield name.stem, member.read(_MAX_REQUEST)
    except (zipfile.BadZipFile, RuntimeError, KeyError, zlib.error) as error:
        raise HanhubError(f"{path} cannot be unpacked ({error}): zip it again") from error


def _der(raw: bytes) -> bytes:
    """From DER, or from base64 with or without PEM's lines, however an editor saved it."""
    if raw.startswith(_DER_SEQUENCE):
        return raw
    text = raw.replace(b"\0", b"").decode("ascii", "ignore")
    body = re.search(r"-----BEGIN[A-Z ]+REQUEST-----([^-]*)", text)
    try:
        return base64.b64decode(body[1] if body else text)
    except ValueError:
        return raw
