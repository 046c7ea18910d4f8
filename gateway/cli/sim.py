"""`hanhub sim`: acting on the emulated home."""

import re
from typing import Any

import click

from devices.basics.ids import Eui
from gateway.cli.common import (
    DEVICE_ID,
    json_option,
    print_json,
    print_nested,
    print_table,
    say,
    state_option,
    with_hub,
)
from gateway.cli.device import id_argument, type_option
from gateway.control.client import Client


def _conclude(as_json: bool, text: str, **fields: object) -> None:
    if as_json:
        print_json(fields)
    else:
        say(text)


@click.group()
@state_option
def sim() -> None:
    """Act on the emulated home: its devices, load, time and faults."""


@sim.command("list")
@with_hub
@json_option
def list_devices(hub: Client, as_json: bool) -> None:
    """List the emulated devices, with the install codes on their labels."""
    rows = hub.call("sim.list")
    if as_json:
        print_json(rows)
        return
    table = [(r["id"], r["type"], "on" if r["on"] else "off", r["install_code"]) for r in rows]
    print_table(("Device", "Type", "Power", "Install code"), table)


@sim.command()
@with_hub
@id_argument
@json_option
def show(hub: Client, id: Eui, as_json: bool) -> None:
    """Look at a device's own screen."""
    (print_json if as_json else print_nested)(hub.call("sim.show", id=id))


@sim.command()
@with_hub
@id_argument
@type_option
@click.option("--install-code", metavar="HEX", help="By default one is made up.")
@click.option("--variant", type=click.Choice(["single", "twin", "polyphase"]), help="Of an esme.")
@click.option("--foreign-issuer", is_flag=True, help="Give it a certificate that the hub refuses.")
@json_option
def add(hub: Client, id: Eui, kind: str, variant: str | None, as_json: bool, **rest: Any) -> None:
    """Power on a new device, which keeps trying to join."""
    setup = {"variant": variant} if variant else None
    row = hub.call("sim.add", id=id, type=kind, setup=setup, **rest)
    if as_json:
        print_json(row)
    else:
        say(f"{id} is on, and trying to join. Its install code is {row['install_code']}.")


@sim.command()
@with_hub
@id_argument
def remove(hub: Client, id: Eui) -> None:
    """Take away a device that `sim add` made."""
    hub.call("sim.remove", id=id)
    say(f"{id} is gone. `hanhub device remove` takes it off the whitelist.")


# Unknown options are let through, or a negative load would be read as one.
@sim.command(context_settings={"ignore_unknown_options": True})
@with_hub
@click.argument("watts")
@click.option("--device", type=DEVICE_ID, help="If there are several electricity meters.")
@json_option
def power(hub: Client, watts: str, device: Eui | None, as_json: bool) -> None:
    """Fix the electrical load. Negative is export, and `auto` follows the source again."""
    if watts.lower() == "auto":
        hub.call("sim.power", watts=None, id=device)
        _conclude(as_json, "The load follows its source.", power_w=None)
    elif re.fullmatch(r"[-+]?[0-9]{1,9}(\.[0-9]*)?", watts):
        load = round(float(watts))
        hub.call("sim.power", watts=load, id=device)
        _conclude(as_json, f"The load is fixed at {load} W.", power_w=load)
    else:
        raise click.UsageError(f"{watts!r} is not a load: give watts, or auto.")


@sim.command()
@with_hub
@click.argument("id", type=DEVICE_ID, required=False)
@json_option
def wake(hub: Client, id: Eui | None, as_json: bool) -> None:
    """Press the gas meter's button."""
    hub.call("sim.wake", id=id)
    _conclude(as_json, "The gas meter is awake.", awake=True)


@sim.command()
@with_hub
@id_argument
@json_option
def off(hub: Client, id: Eui, as_json: bool) -> None:
    """Cut a device's power."""
    hub.call("sim.off", id=id)
    _conclude(as_json, f"{id} is off.", id=id, on=False)


@sim.command()
@with_hub
@id_argument
@json_option
def on(hub: Client, id: Eui, as_json: bool) -> None:
    """Restore a device's power."""
    hub.call("sim.on", id=id)
    _conclude(as_json, f"{id} is on.", id=id, on=True)


@sim.command()
@with_hub
@id_argument
@click.argument("button", nargs=-1, required=True)
def press(hub: Client, id: Eui, button: tuple[str, ...]) -> None:
    """Press a button, such as emergency-credit, enable-supply, `boost 30` or `top-up CODE`."""
    outcome = hub.call("sim.press", id=id, button=" ".join(button))
    say(outcome if isinstance(outcome, str) else "Pressed.")


@sim.command(context_settings={"ignore_unknown_options": True})
@with_hub
@id_argument
@click.argument("name")
@click.argument("value", required=False)
def fault(hub: Client, id: Eui, name: str, value: str | None) -> None:
    """Cause a fault, such as tamper, outage, `voltage 260` or `battery 20`. `off` ends one."""
    hub.call("sim.fault", id=id, name=name, value=value)
    say("Done.")


@sim.command()
@with_hub
@click.argument("duration", nargs=-1, required=True)
@json_option
def advance(hub: Client, duration: tuple[str, ...], as_json: bool) -> None:
    """Move time forward, by seconds or by such as 30m, 1h30m or 7d."""
    from devices.metering.notation import parse_duration

    text = " ".join(duration)
    if (seconds := parse_duration(text)) is None:
        raise click.UsageError(f"{text!r} is not a duration: give such as 90, 30m, 12h, 7d or 2w.")
    now = hub.call("sim.advance", seconds=seconds)["time"]
    _conclude(as_json, f"It is now {now}.", time=now)


@sim.command()
@with_hub
@click.argument("times", type=click.FloatRange(0, 86400))
def speed(hub: Client, times: float) -> None:
    """Run time this many times faster. 1 is real time, and 0 holds it still."""
    say(f"Time runs at {hub.call('sim.speed', speed=times)['speed']:g} times speed.")


@sim.command()
@with_hub
@click.option("--loss", type=click.FloatRange(0, 1), help="The share of frames that are lost.")
@click.option("--delay-ms", type=click.FloatRange(0, 500), help="How long a frame takes.")
@click.option("--fault", metavar="NAME", help="Of the coprocessor, such as reset, mute or clear.")
def radio(hub: Client, **changes: Any) -> None:
    """Spoil the air, or upset the coprocessor."""
    air = hub.call("sim.radio", **changes)
    say(f"The air loses {air['loss']:.0%} of frames, and delays them by {air['delay_ms']:g} ms.")


@sim.command()
@with_hub
@click.argument("link", type=click.Choice(["up", "down"]))
def wan(hub: Client, link: str) -> None:
    """Cut or restore the WAN. While it is down, the hub keeps alerts."""
    say(f"The WAN is {hub.call('sim.wan', up=link == 'up')['state']}.")
