"""`hanhub report`: the commissioning report to leave with the household."""

from pathlib import Path
from typing import Any

import click

from gateway.cli.common import FILE, with_hub
from gateway.cli.output import conclude
from gateway.control.client import Client


@click.command()
@click.argument("file", required=False, type=FILE)
@with_hub
def report(hub: Client, file: Path | None) -> None:
    """Print the commissioning report, or save it to FILE. It is Markdown, and holds no secrets."""
    made = hub.call("report.make")
    text = render_report(made)
    if file:
        file.write_text(text, encoding="utf-8")
    conclude(made, *([f"Saved {file}"] if file else text.splitlines()))


def render_report(made: dict[str, Any]) -> str:
    """Markdown that also reads well as plain text."""
    radio, devices = made["radio"], made["devices"]
    done = sum(device["commissioned"] is not None for device in devices)
    lines = [
        "# Commissioning report",
        "",
        f"Made at {made['time']} by hanhub {made['version']}"
        + (", for an emulated home." if made["emulated"] else "."),
        f"{done} of {len(devices)} devices are commissioned.",
        "",
        "## Hub",
        "",
        f"- CHF: {made['chf']}",
        f"- GPF: {made['gpf']}",
        f"- Radio: {radio['state']}, channel {radio['channel']}, PAN {radio['pan_id']}",
        f"- WAN: {made['wan']}",
        f"- Display: {made['display']}",
    ]
    for device in devices:
        signal = "not known" if device["rssi"] is None else f"{device['rssi']} dBm"
        lines += [
            "",
            f"## {(device['type'] or 'device').upper()} {device['id']}",
            "",
            f"- State: {device['state']}",
            f"- Commissioned: {device['commissioned'] or 'no'}",
            f"- Last heard: {device['last_heard'] or 'never'}",
            f"- Signal: {signal}",
            f"- Joined to: {', '.join(device['joined_to']) or 'nothing'}",
        ]
        if stall := device["stall"]:
            lines.append(f"- Outstanding: {stall['cause']}; {stall['mend']}")
    return "\n".join(lines) + "\n"
