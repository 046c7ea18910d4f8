"""`hanhub log`."""

import click

from devices.basics.ids import Eui
from gateway.cli.common import DEVICE_ID, with_hub
from gateway.cli.output import Columns, Row, by_name, present_rows
from gateway.control.client import Client


def _event(entry: Row) -> str:
    repeats = f" ({entry['count']} times)" if entry.get("count", 1) > 1 else ""
    return f"{entry['text']}{repeats}"


_EVENTS: Columns = {**by_name("time", "code", "device"), "Event": _event}
_COLUMNS: dict[str, Columns] = {
    "security": _EVENTS,
    "event": _EVENTS,
    "alerts": _EVENTS,
    "actions": {"Time": "time", "User": "user", "Action": "text"},
    "messages": {
        "Time": "time",
        "Kind": "kind",
        "Code": "use_case",
        "Device": lambda entry: entry["target" if entry["kind"] == "command" else "originator"],
        "Delay": lambda entry: None if entry["delay_ms"] is None else f"{entry['delay_ms']} ms",
        "Name": "name",
    },
}


@click.command()
@click.argument("kind", type=click.Choice(list(_COLUMNS)), metavar="KIND")
@click.option("--device", type=DEVICE_ID, help="Read its log, or keep only the entries about it.")
@with_hub
def log(hub: Client, kind: str, device: Eui | None) -> None:
    """Show a log, oldest first.

    \b
    KIND is one of:
      security  The hub's Security Log, with refused joins, or a device's
      event     The hub's Event Log, or a device's
      alerts    The alerts and late responses that reached the head-end
      actions   Which Unix user did what
      messages  The latest GBCS messages
    """
    if kind in ("security", "event"):
        entries = hub.call("log.read", kind=kind, device=device)
    else:
        entries = hub.call("messages.recent" if kind == "messages" else f"log.{kind}")
        entries = [entry for entry in entries if device is None or _names(entry, device)]
    present_rows(entries, _COLUMNS[kind], "The log is empty.")


def _names(entry: Row, device: Eui) -> bool:
    return device in (*entry.values(), *entry.get("params", {}).values())
