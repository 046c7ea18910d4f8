"""`hanhub device`: the whitelist, and installing a device step by step."""

import time
from typing import Any

import click

from devices.basics.errors import HanhubError
from devices.basics.ids import Eui
from gateway.cli.common import DEVICE_ID, confirm, id_argument, type_option, with_hub, yes_option
from gateway.cli.groups import group
from gateway.cli.output import conclude, present, print_nested, print_table, say, wants_json
from gateway.control.client import Client

Progress = dict[str, Any]

_code_option = click.option(
    "--install-code",
    required=True,
    metavar="HEX",
    help="From the label, with or without its CRC, or the text of its QR code.",
)
_window_option = click.option(
    "--window",
    type=click.IntRange(1, 3600),
    default=3600,
    show_default=True,
    metavar="SECONDS",
    help="How long it has to join.",
)
_wait_option = click.option("--no-wait", is_flag=True, help="Return at once. The hub carries on.")

_MARKS = {"done": "done", "waiting": "waiting", "stalled": "STALLED", "skipped": "not needed"}
# These pass by themselves, so they are shown and waited out.
_PASSING = ("never_heard", "gas_meter_asleep", "historic_key_expected", "radio_down")
_ASK_AGAIN_S = 0.2


@group()
def device() -> None:
    """Whitelist, install, inspect and remove devices.

    An ID is the 16 hex digits on a device's label. `hanhub status` lists those on the whitelist,
    and `hanhub sim list` the labels of emulated devices.
    """


@device.command()
@id_argument
@type_option
@_code_option
@_window_option
@_wait_option
@with_hub
def install(hub: Client, no_wait: bool, **label: Any) -> None:
    """Whitelist a device, commission it and join it to its meter.

    Each step is shown as it is done. Install the meters first. A stall that needs your help ends
    the command, with its cause and its mend.
    """
    _follow(hub, hub.call("device.install", **label), no_wait)


@device.command()
@id_argument
@type_option
@_code_option
@_window_option
@with_hub
def add(hub: Client, id: Eui, window: int, **label: str) -> None:
    """Only put a device on the whitelist, so that it may join.

    `hanhub device commission` does the rest of an install.
    """
    row = hub.call("device.add", id=id, window=window, **label)
    if row["window_left_s"] is None:
        conclude(row, f"{id} has joined already, and keeps its key.")
    else:
        conclude(row, f"{id} is whitelisted, and has {window} s to join.")


@device.command()
@id_argument
@_wait_option
@with_hub
def commission(hub: Client, id: Eui, no_wait: bool) -> None:
    """Finish the install of a device that is whitelisted."""
    _follow(hub, hub.call("device.commission", id=id), no_wait)


@device.command()
@id_argument
@with_hub
def progress(hub: Client, id: Eui) -> None:
    """Show how far a device's install has got, and why it is stuck."""
    present(hub.call("device.progress", id=id), _print_steps)


@device.command()
@id_argument
@_window_option
@with_hub
def reopen(hub: Client, id: Eui, window: int) -> None:
    """Give a whitelisted device a new window to join in."""
    state = hub.call("device.reopen", id=id, window=window)
    joined = state["window_left_s"] is None
    conclude(state, f"{id} has joined already." if joined else f"{id} has {window} s to join.")


@device.command()
@id_argument
@with_hub
def show(hub: Client, id: Eui) -> None:
    """Show a device's Device Log, certificates, firmware and queued commands."""
    present(hub.call("device.show", id=id), print_nested)


@device.command()
@id_argument
@click.argument("new_id", type=DEVICE_ID)
@_code_option
@_window_option
@yes_option
@_wait_option
@with_hub
def replace(hub: Client, id: Eui, new_id: Eui, yes: bool, no_wait: bool, **label: Any) -> None:
    """Remove a device, and install another of the same type in its place.

    NEW_ID and --install-code are from the new device's label.
    """
    confirm(f"Remove {id} from the HAN, and install {new_id}?", yes)
    _follow(hub, hub.call("device.replace", id=id, new_id=new_id, **label), no_wait)


@device.command()
@id_argument
@yes_option
@with_hub
def remove(hub: Client, id: Eui, yes: bool) -> None:
    """Evict a device and erase its key."""
    confirm(f"Remove {id} from the HAN?", yes)
    removed = hub.call("device.remove", id=id)
    conclude(removed, " ".join([f"{id} is removed.", *removed["notes"]]))


@device.command()
@with_hub
def historic(hub: Client) -> None:
    """List the Historic Device Log: removed devices whose last key is remembered."""
    ids = hub.call("device.historic")
    conclude(ids, *(ids or ["The Historic Device Log is empty."]))


def _follow(hub: Client, state: Progress, no_wait: bool) -> None:
    if no_wait:
        present(state, _print_steps)
        return
    told: set[str] = set()
    while True:
        stall = state["stall"]
        if stall and stall["reason"] not in _PASSING:
            raise HanhubError(_stall_text(stall))
        news = [step["name"].capitalize() for step in state["steps"] if step["state"] == "done"]
        if stall:
            news.append(_stall_text(stall))
        if not wants_json():
            say(*(line for line in news if line not in told))
        told.update(news)
        if state["done"]:
            conclude(state)
            return
        time.sleep(_ASK_AGAIN_S)
        state = hub.call("device.progress", id=state["id"])


def _print_steps(state: Progress) -> None:
    print_table(None, [(step["name"], _MARKS[step["state"]]) for step in state["steps"]])
    if state["stall"]:
        say(_stall_text(state["stall"]))


def _stall_text(stall: dict[str, str]) -> str:
    return f"Stalled before '{stall['step']}', because {stall['cause']}: {stall['mend']}"
