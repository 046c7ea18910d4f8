"""`hanhub decode`: explains GBCS messages, with no hub running."""

import sys
from collections.abc import Iterable, Iterator
from io import BufferedReader, FileIO
from pathlib import Path
from typing import cast

import click

from devices.basics.errors import HanhubError
from devices.basics.ids import Eui
from devices.gbcs.blocks import BlockTransfer, Route, is_block, parse_block
from devices.gbcs.catalogue import by_message_code, use_cases
from devices.gbcs.envelope import parse
from devices.gbcs.errors import CodecError
from devices.gbcs.explain import REFERENCE_ACB
from devices.gbcs.keys import KeyFolder
from devices.gbcs.report import error_fields
from devices.gbcs.use_case import Fields
from gateway.cli.common import DEVICE_ID
from gateway.cli.decode_input import Found, read_file, read_stream
from gateway.cli.decode_output import Printer
from gateway.cli.output import json_option, print_json, print_table, wants_json


@click.command()
@click.argument("files", nargs=-1, metavar="FILE...")
@click.option(
    "--keys",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="A key folder, to check MACs and signatures and to decrypt.",
)
@click.option(
    "--acb",
    type=DEVICE_ID,
    default=REFERENCE_ACB,
    show_default=True,
    help="The Access Control Broker, whose key MACs commands.",
)
@click.option("--reencode", is_flag=True, help="Build each message again from its fields.")
@click.option("--list", "listing", is_flag=True, help="List the use cases instead.")
@json_option
def decode(
    files: tuple[str, ...],
    keys: Path | None,
    acb: Eui,
    reencode: bool,
    listing: bool,
) -> None:
    """Explain GBCS messages.

    A FILE holds hex, base64, binary, GFI lines or a DUIS response, and a folder stands for the
    files under it. With - as the FILE, standard input has one message a line.
    """
    if listing:
        _list_use_cases()
        return
    if not files:
        raise click.UsageError("Give a file of messages, or - to read standard input.")
    folder = KeyFolder(keys) if keys else None
    if folder and not folder.names():
        raise HanhubError(f"{keys} holds no keys: name them like 90b3d51f30010000-ka.key or .pem")
    decoder = _Decoder(Printer(folder, acb, reencode, wants_json()))
    for name in files:
        decoder.read(name)
    decoder.finish()


def _list_use_cases() -> None:
    rows = [
        {
            "use_case": row.code,
            "message_code": f"{row.message_code:04X}",
            "critical": row.critical,
            "devices": [str(target) for target in row.targets],
            "roles": [role.name.lower() for role in row.roles],
            "title": row.title,
        }
        for row in sorted(use_cases(), key=lambda row: row.code)
    ]
    if wants_json():
        for row in rows:
            print_json(row)
        return
    print_table(
        ("Use case", "Code", "Critical", "Title"),
        [
            (r["use_case"], r["message_code"], "yes" if r["critical"] else "", r["title"])
            for r in rows
        ],
    )


class _Decoder:
    """Reads each input, and joins the messages that came in blocks."""

    def __init__(self, printer: Printer) -> None:
        self._printer = printer
        self._transfers = BlockTransfer()
        self._unfinished: dict[Route, tuple[Fields, set[int]]] = {}

    def read(self, name: str) -> None:
        for group in self._groups(name):
            for found in group:
                self._take(name, found)
            if name == "-":
                self._printer.flush()

    def finish(self) -> None:
        for route, (place, numbers) in self._unfinished.items():
            missing = next(n for n in range(1, len(numbers) + 2) if n not in numbers)
            use_case = by_message_code(route.message_code)
            what = f"{use_case.code if use_case else 'unknown'} {route.kind.name.lower()}"
            error = CodecError(f"block {missing} of the {what} with counter {route.counter}")
            self._printer.fault(place, error_fields(error))
        self._printer.finish()

    def _groups(self, name: str) -> Iterator[Iterable[Found]]:
        try:
            if name == "-":
                yield from read_stream(cast(BufferedReader, sys.stdin.buffer))
            else:
                with FileIO(name) as file:
                    yield read_file(file)
        except IsADirectoryError:
            self._read_folder(name)
        except OSError as error:
            self._printer.fault({"file": name}, {"error": error.strerror or str(error)})
        except HanhubError as error:
            self._printer.fault({"file": name}, {"error": str(error)})

    def _read_folder(self, name: str) -> None:
        files = sorted(str(path) for path in Path(name).rglob("[!.]*") if path.is_file())
        if not files:
            self._printer.fault({"file": name}, {"error": "the folder has no files in it"})
        for file in files:
            self.read(file)

    def _take(self, name: str, found: Found) -> None:
        place: Fields = {"file": name, "line": found.line} if found.line else {"file": name}
        try:
            if isinstance(found.message, CodecError):
                raise found.message
            if is_block(found.message):
                self._take_block(place, found.message)
            else:
                self._printer.message(place, parse(found.message))
        except CodecError as error:
            self._printer.fault(place, error_fields(error))

    def _take_block(self, place: Fields, data: bytes) -> None:
        block = parse_block(data)
        whole = self._transfers.receive(data).message
        if not block.data:
            self._printer.block_request(place, block)
        elif whole:
            first_place, numbers = self._unfinished.pop(block.route, (place, set()))
            blocks = len(numbers | {block.number})
            self._printer.message(first_place | {"blocks": blocks}, parse(whole))
        elif self._transfers.busy:
            self._unfinished.setdefault(block.route, (place, set()))[1].add(block.number)
