"""`hanhub network`: the radio, its channel and the network key."""

import click

from gateway.cli.common import confirm, with_hub, yes_option
from gateway.cli.groups import group
from gateway.cli.output import Columns, Row, conclude, present, present_rows, print_table
from gateway.control.client import Client

_FACTS = {
    "state": "Radio",
    "problem": "Problem",
    "port": "Port",
    "ezsp_version": "EZSP version",
    "address": "Address",
    "channel": "Channel",
    "pan_id": "PAN id",
    "extended_pan_id": "Extended PAN id",
    "key_sequence": "Network key number",
    "key_slots": "Key table size",
    "reconnections": "Reconnections",
}
_REMARKS = {"current": "in use", "best": "quietest for Smart Energy"}
_QUIETEST_DBM, _DBM_TO_A_MARK = -100, 2


@group(default="show")
def network() -> None:
    """Show the radio, or change its channel or key. Alone, it shows the radio."""


@network.command()
@with_hub
def show(hub: Client) -> None:
    """Show the state of the radio and its network."""
    present(hub.call("network.show"), _print_facts)


def _print_facts(status: Row) -> None:
    rows = [(label, status[name]) for name, label in _FACTS.items() if status[name] is not None]
    if status["last_problem"] and not status["problem"]:
        rows.append(("Last problem", status["last_problem"]))
    print_table(None, rows + [("Warning", warning) for warning in status["warnings"]])


@network.command()
@with_hub
def scan(hub: Client) -> None:
    """Measure the energy on each channel. Less is better."""
    columns: Columns = {"Channel": "channel", "dBm": "energy_dbm", "Energy": _bar, "": _remarks}
    present_rows(hub.call("network.scan"), columns)


def _bar(found: Row) -> str:
    return "#" * max(1, int(found["energy_dbm"] - _QUIETEST_DBM) // _DBM_TO_A_MARK)


def _remarks(found: Row) -> str:
    return ", ".join(text for name, text in _REMARKS.items() if found[name])


@network.command()
@click.argument("number", metavar="CHANNEL", type=click.IntRange(11, 26))
@yes_option
@with_hub
def channel(hub: Client, number: int, yes: bool) -> None:
    """Move the network to a CHANNEL from 11 to 26."""
    confirm(f"Move every device to channel {number}?", yes)
    conclude(
        hub.call("network.channel", channel=number),
        f"The network is on channel {number}. A sleeping device will follow when it wakes.",
    )


@network.command("rotate-key")
@yes_option
@with_hub
def rotate_key(hub: Client, yes: bool) -> None:
    """Give every joined device a new network key."""
    confirm("Change the network key?", yes)
    status = hub.call("network.rotate_key")
    key = f"Network key {status['key_sequence']}"
    conclude(status, f"{key} is in use. A sleeping device will fetch it when it wakes.")
