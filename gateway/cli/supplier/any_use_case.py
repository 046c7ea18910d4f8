"""Sending any command in the catalogue, by its code."""

import json
from pathlib import Path

import click

from devices.basics.errors import HanhubError
from devices.basics.text import decode_text
from gateway.cli.common import confirm, with_hub, yes_option
from gateway.cli.output import Columns, Row, present_rows
from gateway.cli.supplier.options import Params, calls
from gateway.control.client import Client

_LONGEST_FIELDS = 256 * 1024
_CUTS_SUPPLY = ("ecs43", "ecs44", "gcs32", "gcs39")
_METERS = {"electricity": "esme", "gas": "gsme"}
_COLUMNS: Columns = {"Code": "use_case", "Does": "title", "To": "devices", "From": "roles"}


@click.command()
@click.argument("code")
@click.argument("fields", default="{}")
@click.option(
    "--role", help="Who sends it, such as network-operator or acb.  [default: the first allowed]"
)
@yes_option
@calls("send", either_fuel=False)
def send(code: str, fields: str, role: str | None, yes: bool) -> Params:
    """Send any use case by its code, and print the response.

    `hanhub supplier use-cases` lists each CODE. FIELDS is JSON with the names that `hanhub decode
    --json` prints, or @FILE to read it.

    \b
      hanhub supplier send ECS17b
      hanhub supplier send ECS34 '{"power_thresholds": [500, 3000]}'
    """
    if code.lower() in _CUTS_SUPPLY:
        confirm("That command cuts off the supply. Go on?", yes)
    if fields.startswith("@"):
        with Path(fields[1:]).open("rb") as file:
            fields = decode_text(file.read(_LONGEST_FIELDS))
    try:
        parsed = json.loads(fields)
    except (ValueError, RecursionError) as error:
        raise HanhubError(
            f"the fields are not JSON ({error}): put them in single quotes"
        ) from error
    return {"use_case": code, "fields": parsed, "role": role}


@click.command("use-cases")
@click.argument("words", nargs=-1)
@with_hub
def use_cases(hub: Client, words: tuple[str, ...]) -> None:
    """List the codes that `send` takes. WORDS narrow the list."""
    rows = [row for row in hub.call("supplier.use_cases") if all(_has(row, w) for w in words)]
    present_rows(rows, _COLUMNS, "No use case has all of those words.")


def _has(row: Row, word: str) -> bool:
    word = word.lower()
    return word in json.dumps(row).lower() or _METERS.get(word) in row["devices"]
