"""`hanhub sim`: acting on the emulated home."""

import re
from typing import Any

import click

from devices.basics.figures import ungrouped
from devices.basics.ids import Eui
from gateway.cli.common import DEVICE_ID, SIGNED, SPEED, id_argument, type_option, with_hub
from gateway.cli.groups import group
from gateway.cli.output import Columns, conclude, present, present_rows, print_nested
from gateway.control.client import Client

_COLUMNS: Columns = {
    "Device": "id",
    "Type": "type",
    "Power": lambda row: "on" if row["on"] else "off",
    "Install code": "install_code",
}


@group()
def sim() -> None:
    """Act on the emulated home: its devices, load, time and faults.

    It needs `hanhub demo`, or a hub on `hanhub emulate`. `hanhub sim list` gives each ID.
    """


@sim.command("list")
@with_hub
def list_devices(hub: Client) -> None:
    """List the emulated devices, with their install codes."""
    present_rows(hub.call("sim.list"), _COLUMNS)


@sim.command()
@id_argument
@with_hub
def show(hub: Client, id: Eui) -> None:
    """Look at a device's own screen."""
    present(hub.call("sim.show", id=id), print_nested)


@sim.command()
@id_argument
@type_option
@click.option("--install-code", metavar="HEX", help="For its label. By default one is made up.")
@click.option(
    "--variant",
    type=click.Choice(["single", "twin", "polyphase"]),
    help="The kind of electricity meter.  [default: single]",
)
@click.option("--foreign-issuer", is_flag=True, help="Give it a certificate that the hub refuses.")
@with_hub
def add(hub: Client, id: Eui, variant: str | None, **details: Any) -> None:
    """Power on a new device, which keeps trying to join.

    ID is any 16 hex digits. `hanhub device install` then lets it in.
    """
    if variant and details["type"] not in ("esme", "gsme", "sapc"):
        raise click.UsageError("--variant goes with --type esme.")
    row = hub.call("sim.add", id=id, setup={"variant": variant} if variant else None, **details)
    conclude(row, f"{id} is on, and trying to join. Its install code is {row['install_code']}.")


@sim.command()
@id_argument
@with_hub
def remove(hub: Client, id: Eui) -> None:
    """Take away a device that `sim add` made."""
    hub.call("sim.remove", id=id)
    conclude({"id": id}, f"{id} is gone. `hanhub device remove` takes it off the whitelist.")


@sim.command()
@id_argument
@with_hub
def off(hub: Client, id: Eui) -> None:
    """Cut a device's power."""
    _switch(hub, id, "off")


@sim.command()
@id_argument
@with_hub
def on(hub: Client, id: Eui) -> None:
    """Restore a device's power."""
    _switch(hub, id, "on")


def _switch(hub: Client, device: Eui, state: str) -> None:
    hub.call(f"sim.{state}", id=device)
    conclude({"id": device, "on": state == "on"}, f"{device} is {state}.")


@sim.command(context_settings=SIGNED)
@click.argument("watts", metavar="WATTS|auto")
@click.option("--device", type=DEVICE_ID, help="The electricity meter, if there are several.")
@with_hub
def power(hub: Client, watts: str, device: Eui | None) -> None:
    """Fix the electrical load. Negative is export, and `auto` follows the source again."""
    if watts.lower() == "auto":
        load, outcome = None, "The load follows its source."
    elif re.fullmatch(r"[-+]?[0-9]{1,9}(\.[0-9]*)?", ungrouped(watts)):
        load = round(float(ungrouped(watts)))
        outcome = f"The load is fixed at {load} W."
    else:
        raise click.UsageError(f"{watts!r} is not a load: give watts, or auto.")
    hub.call("sim.power", watts=load, id=device)
    conclude({"power_w": load}, outcome)


@sim.command()
@click.argument("id", type=DEVICE_ID, required=False)
@with_hub
def wake(hub: Client, id: Eui | None) -> None:
    """Press the gas meter's button, so that it takes its queued commands now."""
    hub.call("sim.wake", id=id)
    conclude({"awake": True}, "The gas meter is awake.")


@sim.command()
@id_argument
@click.argument("button", nargs=-1, required=True)
@with_hub
def press(hub: Client, id: Eui, button: tuple[str, ...]) -> None:
    """Press one of a device's buttons.

    \b
    Any meter    top-up CODE, emergency-credit, enable-supply, find-han,
                 pin PIN, set-pin PIN, disable-pin
    esme, sapc   boost MINUTES, extend-boost MINUTES, cancel-boost,
                 test-switch NUMBER
    gsme         wake, test-valve, reset-battery
    ppmid        top-up CODE, emergency-credit, enable-supply,
                 gas-top-up CODE, gas-emergency-credit
    """
    outcome = hub.call("sim.press", id=id, button=" ".join(button))
    text = outcome if isinstance(outcome, str) else "Pressed."
    conclude({"id": id, "text": text}, text)


@sim.command(context_settings=SIGNED)
@id_argument
@click.argument("name")
@click.argument("value", required=False)
@with_hub
def fault(hub: Client, id: Eui, name: str, value: str | None) -> None:
    """Cause a fault in a device. The VALUE `off` ends one that lasts.

    \b
    Any meter    tamper, integrity
    esme         outage, voltage VOLTS
    gsme         battery DAYS, power-loss, flow LITRES_AN_HOUR
    ppmid, sapc  tamper
    hcalcs       stuck, clear
    """
    hub.call("sim.fault", id=id, name=name, value=value)
    conclude({"id": id, "fault": name, "value": value}, "Done.")


@sim.command()
@click.argument("duration", nargs=-1, required=True, metavar="DURATION")
@with_hub
def advance(hub: Client, duration: tuple[str, ...]) -> None:
    """Move time forward. DURATION is seconds, or such as 30m, 1h30m, 7d or 2w."""
    from devices.metering.notation import parse_duration

    text = " ".join(duration)
    if (seconds := parse_duration(text)) is None:
        raise click.UsageError(f"{text!r} is not a duration: give such as 90, 30m, 12h, 7d or 2w.")
    now = hub.call("sim.advance", seconds=seconds)["time"]
    conclude({"time": now}, f"It is now {now}.")


@sim.command()
@click.argument("times", type=SPEED)
@with_hub
def speed(hub: Client, times: float) -> None:
    """Run time this many TIMES faster. 1 is real time, and 0 holds it still."""
    clock = hub.call("sim.speed", speed=times)
    conclude(clock, f"Time runs at {clock['speed']:g} times speed.")


@sim.command()
@click.option(
    "--loss", type=click.FloatRange(0, 1), metavar="SHARE", help="The share of frames to lose."
)
@click.option(
    "--delay-ms", type=click.FloatRange(0, 500), metavar="MS", help="How long a frame takes."
)
@click.option(
    "--fault",
    metavar="NAME",
    help="Of the coprocessor: reset, watchdog, ack-timeout, busy, reflash, mute or noise. "
    "`clear` ends the last two.",
)
@with_hub
def radio(hub: Client, **changes: Any) -> None:
    """Lose or delay frames, or upset the coprocessor."""
    air = hub.call("sim.radio", **changes)
    loss, delay = air["loss"], air["delay_ms"]
    conclude(air, f"The air loses {loss:.0%} of frames, and delays them by {delay:g} ms.")


@sim.command()
@click.argument("link", type=click.Choice(["up", "down"]))
@with_hub
def wan(hub: Client, link: str) -> None:
    """Cut or restore the WAN. While it is down, the hub keeps alerts."""
    state = hub.call("sim.wan", up=link == "up")
    conclude(state, f"The WAN is {state['state']}.")
