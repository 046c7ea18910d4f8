"""`hanhub traffic`: watch the HAN's frames, or save them for Wireshark."""

import base64
import contextlib
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from devices.zigbee.radio.capture import create_private
from gateway.cli.common import DEVICE_ID, FILE, Command, with_hub
from gateway.cli.groups import group
from gateway.cli.output import conclude
from gateway.control.client import Client

_HELD_FRAMES = 4000
_ID_WIDTH = 23


def _view_options(command: Command) -> Command:
    for option in (
        click.option("--tree", is_flag=True, help="Show every field of each frame."),
        click.option("--all", "chatter", is_flag=True, help="Add acks, polls and fragments."),
        click.option("--device", type=DEVICE_ID, help="Only frames to or from this device."),
    ):
        command = option(command)
    return command


@group()
def traffic() -> None:
    """Watch the HAN's frames, or save them for Wireshark."""


@traffic.command()
@click.option("--count", type=click.IntRange(1), metavar="N", help="Stop after this many frames.")
@_view_options
@with_hub
def watch(hub: Client, count: int | None, device: str | None, chatter: bool, tree: bool) -> None:
    """Show frames as they pass, until interrupted. With --json, one object a line."""
    _say_if_rebuilt(hub)
    frames = _involving(device, hub.stream("traffic.watch", chatter=chatter))
    with contextlib.suppress(KeyboardInterrupt):
        for frame in itertools.islice(frames, count):
            conclude(frame, *_lines(frame, tree))


@traffic.command()
@click.option(
    "--count",
    type=click.IntRange(1, _HELD_FRAMES),
    default=40,
    show_default=True,
    metavar="N",
    help="How many frames.",
)
@_view_options
@with_hub
def recent(hub: Client, count: int, device: str | None, chatter: bool, tree: bool) -> None:
    """Show the latest frames."""
    _say_if_rebuilt(hub)
    held = hub.call("traffic.recent", limit=_HELD_FRAMES if device else count, chatter=chatter)
    frames = list(_involving(device, held))[-count:]
    lines = [line for frame in frames for line in _lines(frame, tree)]
    conclude(frames, *(lines or ["No frames have been heard."]))


@traffic.command()
@click.argument("file", type=FILE)
@click.option("--keys", "keys_file", type=FILE, help="Save the keys that open it here too.")
@with_hub
def save(hub: Client, file: Path, keys_file: Path | None) -> None:
    """Save the latest 4,000 frames as a pcap FILE. It holds no keys."""
    if keys_file and keys_file.resolve() == file.resolve():
        raise click.UsageError("The keys need a file of their own.")
    _say_if_rebuilt(hub)
    saved = hub.call("traffic.pcap")
    with create_private(file) as output:
        output.write(base64.b64decode(saved["data"]))
    lines = [f"Saved {saved['frames']} frames to {file}."]
    if keys_file:
        lines.append(_save_keys(hub, keys_file))
    conclude({"file": str(file), "frames": saved["frames"]}, *lines)


@traffic.command()
@click.argument("file", type=FILE, required=False)
@with_hub
def keys(hub: Client, file: Path | None) -> None:
    """Export the network and link keys, for Wireshark.

    They are in the form of its zigbee_pc_keys table, and without FILE they are printed. Whoever has
    them can read and forge the HAN's traffic.
    """
    if file:
        conclude({"file": str(file)}, _save_keys(hub, file))
    else:
        table = hub.call("traffic.keys")
        conclude(table, *table["text"].splitlines())


def _save_keys(hub: Client, file: Path) -> str:
    table = hub.call("traffic.keys")["text"]
    with create_private(file) as output:
        output.write(table.encode())
    return f"Saved {len(table.splitlines())} keys to {file}. Keep that file secret."


def _say_if_rebuilt(hub: Client) -> None:
    if note := hub.call("traffic.info")["note"]:
        click.echo(note, err=True)


def _involving(device: str | None, frames: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    return (f for f in frames if device is None or device in (f["source"], f["destination"]))


def _lines(frame: dict[str, Any], tree: bool) -> Iterator[str]:
    source, destination = (f"{frame[end] or '':{_ID_WIDTH}}" for end in ("source", "destination"))
    yield f"{frame['time'][11:-1]}  {source} > {destination}  {frame['summary']}"
    if tree:
        yield from _branches(frame["tree"], "    ")


def _branches(node: dict[str, Any] | list[Any], indent: str) -> Iterator[str]:
    for name, value in node.items() if isinstance(node, dict) else enumerate(node):
        if value and isinstance(value, dict | list):
            yield f"{indent}{name}"
            yield from _branches(value, indent + "  ")
        else:
            yield f"{indent}{name}: {value}"
