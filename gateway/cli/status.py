"""`hanhub status`."""

from typing import Any

import click

from gateway.cli.common import with_hub
from gateway.cli.output import present, print_table, say
from gateway.control.client import Client


@click.command()
@with_hub
def status(hub: Client) -> None:
    """Show the hub, its radio and the devices on its whitelist."""
    present(hub.call("status"), _show)


def _show(state: dict[str, Any]) -> None:
    problems = [("Problem", f"{each['cause']}: {each['mend']}") for each in state["problems"]]
    if state.get("standby"):
        print_table(None, [("Hub", "standing by, until this is mended"), *problems])
    elif "hubs" in state:
        _show_headend(state, problems)
    else:
        _show_hub(state, problems)


def _show_hub(state: dict[str, Any], problems: list[tuple[str, str]]) -> None:
    radio, wan = state["radio"], state["wan"]
    speed = "" if state["speed"] == 1 else f", at {state['speed']:g} times speed"
    print_table(
        None,
        [
            ("Hub", "ready" if state["ready"] else "not ready"),
            *problems,
            ("Time", state["time"] + speed + ("" if state["time_trusted"] else ", not trusted")),
            ("CHF", state["chf"]),
            ("GPF", state["gpf"]),
            ("Radio", _radio(radio)),
            *(("Warning", warning) for warning in radio["warnings"]),
            ("WAN", _wan(wan)),
            ("Display", state["display"]),
            ("Backup", state["backup"]["last_good"] or "none yet"),
        ],
    )
    say("")
    if not state["devices"]:
        say("The whitelist is empty. Add a device with `hanhub device install`.")
        return
    headings = ("Device", "Type", "State", "Signal", "Last heard")
    print_table(headings, map(_device, state["devices"]))
    for device in state["devices"]:
        if stall := device["stall"]:
            say(f"{device['id']}: {stall['cause']}: {stall['mend']}")


def _show_headend(state: dict[str, Any], problems: list[tuple[str, str]]) -> None:
    link = "connected" if state["ready"] else "not connected"
    ports = [
        (name.upper(), f"port {port}") for name in ("duis", "smki") if (port := state[name]["port"])
    ]
    broker = ("Broker", f"{state['broker']['url']}, {link}")
    print_table(None, [broker, *problems, ("Time", state["time"]), *ports])
    say("")
    if not state["hubs"]:
        say("There are no hubs. Admit one with `hanhub headend add-hub FILE`.")
        return
    rows = [
        (
            hub["id"],
            hub["devices"] if hub["enrolled"] else "not enrolled",
            hub["waiting"],
            hub["last_heard"],
        )
        for hub in state["hubs"]
    ]
    print_table(("Hub", "Devices", "Waiting", "Last heard"), rows)


def _radio(radio: dict[str, Any]) -> str:
    if radio["state"] != "up":
        return f"{radio['state']}: {radio['problem']}" if radio["problem"] else radio["state"]
    return f"channel {radio['channel']}, PAN {radio['pan_id']}, EZSP {radio['ezsp_version']}"


def _wan(wan: dict[str, Any]) -> str:
    port = f", port {wan['port']}" if wan["port"] else ""
    port += f", broker {wan['broker']}" if "broker" in wan else ""
    return f"{wan['state']}{port}" + (f", {wan['waiting']} waiting" if wan["waiting"] else "")


def _device(device: dict[str, Any]) -> tuple[object, ...]:
    signal = None if device["rssi"] is None else f"{device['rssi']} dBm"
    return device["id"], device["type"], device["state"], signal, device["last_heard"] or "never"
