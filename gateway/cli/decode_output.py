"""Printing what `decode` finds, in the order that it was found."""

import json
import sys
from dataclasses import dataclass, field

import click

from devices.basics.errors import HanhubError
from devices.basics.ids import Eui
from devices.gbcs.blocks import Block
from devices.gbcs.envelope import Message
from devices.gbcs.errors import CodecError
from devices.gbcs.explain import Explained, explain_all
from devices.gbcs.keys import KeyFolder
from devices.gbcs.report import as_json
from devices.gbcs.tree import as_tree, tree_lines
from devices.gbcs.use_case import Fields
from gateway.cli.output import say

_BATCH_BYTES = 32 * 1024
_to_json = json.JSONEncoder(check_circular=False).encode


@dataclass
class Printer:
    """A `place` says where a message was found: its file, and perhaps its line and its blocks."""

    keys: KeyFolder | None
    acb: Eui
    reencode: bool
    as_json: bool
    _seen: int = 0
    _broken: int = 0
    _first_fault: str = ""
    _places: list[Fields] = field(default_factory=list)
    _messages: list[Message] = field(default_factory=list)
    _waiting_bytes: int = 0

    def message(self, place: Fields, message: Message) -> None:
        """Held back, because `explain_all` is quicker with a batch."""
        self._places.append(place)
        self._messages.append(message)
        self._waiting_bytes += len(message.signing_layer())
        if self._waiting_bytes >= _BATCH_BYTES:
            self.flush()

    def block_request(self, place: Fields, block: Block) -> None:
        self.flush()
        self._count(place, None)
        route, first, count = block.route, block.acknowledged + 1, block.window
        if self.as_json:
            ends = {"originator": route.originator, "target": route.target}
            asked = {"counter": route.counter, "first_block": first, "window": count}
            print(_to_json(place | {"kind": "block request"} | ends | asked))
        else:
            say(f"{_where(place)}: {route.originator} asks for {count} blocks from block {first}")

    def fault(self, place: Fields, fault: Fields) -> None:
        self.flush()
        self._count(place, fault["error"])
        if self.as_json:
            print(_to_json(place | fault))
        else:
            say(f"{_where(place)}: {fault['error']}")
            click.echo()

    def flush(self) -> None:
        places, messages = self._places, self._messages
        self._places, self._messages, self._waiting_bytes = [], [], 0
        batch = list(zip(places, explain_all(messages, self.keys, self.acb), strict=True))
        for place, explained in batch:
            self._count(place, str(explained.error) if explained.error else None)
        if self.as_json:
            reports = [place | as_json(each) | self._extra(each) for place, each in batch]
            sys.stdout.write("".join([_to_json(report) + "\n" for report in reports]))
        else:
            for place, explained in batch:
                self._print_tree(place, explained)
        sys.stdout.flush()

    def finish(self) -> None:
        self.flush()
        if self._broken:
            count = f"{self._broken} of {self._seen} could not be decoded; the first was "
            raise HanhubError((count if self._seen > 1 else "") + self._first_fault)
        if not self._seen:
            raise HanhubError("there was no message to decode: give one a line")

    def _extra(self, explained: Explained) -> dict[str, str]:
        if self.reencode and not explained.error:
            try:
                return {"reencoded": explained.reencode().hex().upper()}
            except CodecError as error:
                raise HanhubError(f"a message could not be built again: {error}") from error
        return {}

    def _print_tree(self, place: Fields, explained: Explained) -> None:
        title, branches = as_tree(explained)
        branches += [(f"{name}: {value}", []) for name, value in self._extra(explained).items()]
        say(_where(place))
        click.echo("\n".join(tree_lines((title, branches))) + "\n")

    def _count(self, place: Fields, fault: str | None) -> None:
        self._seen += 1
        if fault:
            self._broken += 1
            self._first_fault = self._first_fault or f"{_where(place)}: {fault}"


def _where(place: Fields) -> str:
    name = "standard input" if place["file"] == "-" else place["file"]
    line = f", line {place['line']}" if "line" in place else ""
    return name + line + (f", in {place['blocks']} blocks" if "blocks" in place else "")
