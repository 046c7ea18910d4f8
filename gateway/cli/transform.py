"""`hanhub transform`: a DUIS request's GBCS command, with no hub running."""

import re
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO

import click

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType
from gateway.cli.output import conclude, json_option

_TYPE = click.Choice([kind.value for kind in DeviceType], case_sensitive=False)
_MENDS = {
    "use_case": "choose with --use-case, or give the target's --type",
    "other_type": "say which with --other-type",
    "certificate": "give --keys with a folder that holds its -ka.pem file",
    "backup": "give --backup with its last CS14 or GCS62 alert",
}


def _instant(ctx: click.Context, param: click.Parameter, text: str | None) -> int | None:
    if text is None or text == "now":
        return None if text is None else int(time.time())
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise click.BadParameter("give now, or a time like 2030-01-15T09:00Z.") from None
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _cin(ctx: click.Context, param: click.Parameter, text: str | None) -> str | None:
    if text is not None and not re.fullmatch("[0-9]{4}", text):
        raise click.BadParameter("give four digits.")
    return text


@click.command()
@click.argument("file", type=click.File("rb"))
@click.option(
    "--use-case", metavar="CODE", default="", help="Which one, such as ECS08, if several fit."
)
@click.option(
    "--variant",
    type=click.Choice(["single", "twin", "polyphase"], case_sensitive=False),
    help="The kind of electricity meter.  [default: single]",
)
@click.option(
    "--type", "kind", type=_TYPE, metavar="TYPE", help="The target's, such as esme, gsme or chf."
)
@click.option(
    "--other-type", type=_TYPE, metavar="TYPE", help="The type of the device to be joined."
)
@click.option("--unknown-party", is_flag=True, help="The target does not know the sender.")
@click.option(
    "--counter",
    type=click.IntRange(0, 2**64 - 1),
    metavar="N",
    help="For a command that the DCC originates.  [default: the request's]",
)
@click.option(
    "--at",
    callback=_instant,
    metavar="TIME|now",
    help="Gas commands carry the time as their id. It is UTC unless it names a zone.  "
    "[default: 2015-01-01]",
)
@click.option(
    "--cin",
    callback=_cin,
    metavar="DIGITS",
    help="The Customer Identification Number of request 9.1.  [default: 1234]",
)
@click.option(
    "--keys",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="A key folder, with the certificate for a Method C join.",
)
@click.option(
    "--backup",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The alert that holds the Device Log to restore.",
)
@json_option
def transform(
    file: BinaryIO,
    use_case: str,
    variant: str | None,
    kind: str | None,
    other_type: str | None,
    unknown_party: bool,
    counter: int | None,
    at: int | None,
    cin: str | None,
    keys: Path | None,
    backup: Path | None,
) -> None:
    """Print a DUIS request's GBCS command, unsigned.

    FILE is the request's XML, or - for standard input. The result is the command's signing layer in
    hex: pipe it to `hanhub decode -` to see its fields. A schedule gives its first read. As
    in DUIS, a time that names no zone is UTC.
    """
    from devices.gbcs.envelope import build
    from devices.gbcs.keys import KeyFolder
    from gateway.headend.duis import transform as transforms
    from gateway.headend.duis.reading import MAX_REQUEST, DuisError, read_request
    from gateway.headend.duis.transform import offline

    name = getattr(file, "name", "<stdin>")
    try:
        request = read_request(file.read(MAX_REQUEST + 1))
        if request.body.name == "CreateSchedule":
            request = offline.first_read(request)
        other = request.body.get("OtherDeviceID")
        knowledge = offline.Offline(
            request.counter if counter is None else counter,
            offline.REFERENCE_TIME if at is None else at,
            cin or offline.REFERENCE_CIN,
            unknown_party,
            types={other.eui(): DeviceType(other_type)} if other and other_type else {},
            keys=KeyFolder(keys) if keys else None,
            backup=_backup(backup) if backup else {},
        )
        target = transforms.Target(DeviceType(kind) if kind else None, variant or "")
        command = transforms.transform(request, target, knowledge, use_case.strip())
    except transforms.Unknown as error:
        raise HanhubError(f"{name}: {error}: {_MENDS[error.fact]}") from None
    except DuisError as error:
        type_was_guessed = error.code == "E11" and not kind
        mend = ", so check the target's id or give --type" if type_was_guessed else ""
        raise HanhubError(f"{name}: {error}{mend}") from None
    message = command.message
    signing_layer = build(message).hex().upper()
    conclude(
        {
            "use_case": command.use_case.code,
            "message_code": f"{message.message_code:04X}",
            "originator": message.originator,
            "target": message.target,
            "counter": message.counter,
            "supplementary_party": message.supplementary_party,
            "hex": signing_layer,
        },
        signing_layer,
    )


def _backup(path: Path) -> dict[str, Any]:
    from devices.gbcs.envelope import parse
    from devices.gbcs.payload import decode_payload, use_case_of
    from gateway.cli.decode_input import read_file

    try:
        with path.open("rb") as file:
            found = next(read_file(file), None)
        message = parse(found.message) if found and isinstance(found.message, bytes) else None
        if message is None or use_case_of(message).code not in ("CS14", "GCS62"):
            raise HanhubError("it is not a CS14 or GCS62 alert")
        return decode_payload(message)
    except HanhubError as error:
        raise HanhubError(f"--backup {path}: {error}") from None
