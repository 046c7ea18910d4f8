"""`hanhub inventory`: the head-end's record of devices, suppliers and products."""

from typing import Any

import click

from devices.basics.ids import DeviceType, Eui
from gateway.cli.common import DEVICE_ID, confirm, id_argument, with_hub, yes_option
from gateway.cli.groups import group
from gateway.cli.output import (
    by_name,
    conclude,
    present,
    present_rows,
    print_nested,
    say,
    wants_json,
)
from gateway.control.client import Client

_COLUMNS = {
    "Device": "id",
    "Type": "type",
    "Status": "status",
    "Hub": "hub",
    "Meter point": "mpxn",
    "Suppliers": "suppliers",
}
# Each command that changes a status, with the status and its help.
_CHANGES = {
    "decommission": ("Decommissioned", "Take a device out of service. A GPF goes with its CHF."),
    "suspend": ("Suspended", "Suspend a device, so that only critical requests reach it."),
    "reinstate": (None, "Give a suspended or recovered device its old status."),
    "reuse": ("Pending", "Make a decommissioned or whitelisted device pending again."),
}


@group(default="list")
def inventory() -> None:
    """Show or change the DCC's record of devices. Alone, it lists them."""


@inventory.command("list")
@click.option("--hub", "chf", type=DEVICE_ID, help="Only the home behind this CHF.")
@with_hub
def list_devices(hub: Client, chf: Eui | None) -> None:
    """List the devices, home by home."""
    present_rows(hub.call("inventory.devices", hub=chf), _COLUMNS)


@inventory.command()
@id_argument
@with_hub
def show(hub: Client, id: Eui) -> None:
    """Show everything on record about a device."""
    present(hub.call("inventory.show", id=id), print_nested)


@inventory.command()
@id_argument
@click.option(
    "--type",
    type=click.Choice([kind.value for kind in DeviceType], case_sensitive=False),
    required=True,
    help="The type of device.",
)
@click.option("--manufacturer", default="", help="As in the Central Products List.")
@click.option("--model", default="", help="As in the Central Products List.")
@click.option("--firmware", default="", metavar="HEX", help="Its firmware's version.")
@click.option("--gpf", type=DEVICE_ID, help="For a CHF: the GPF of the same hub.")
@with_hub
def add(hub: Client, id: Eui, **details: Any) -> None:
    """Pre-notify a device: record it before it is installed."""
    conclude(hub.call("inventory.add", id=id, **details), f"{id} is in the inventory.")


@inventory.command()
@id_argument
@with_hub
def delete(hub: Client, id: Eui) -> None:
    """Forget a device that is in no home."""
    hub.call("inventory.delete", id=id)
    conclude({"id": id}, f"{id} is no longer in the inventory.")


def _add_change(name: str, status: str | None, text: str) -> None:
    @inventory.command(name, help=text)
    @id_argument
    @yes_option
    @with_hub
    def change(hub: Client, id: Eui, yes: bool) -> None:
        if name == "decommission":
            confirm(f"Decommission {id}?", yes)
        record = hub.call("inventory.change", id=id, status=status)
        conclude(record, f"{id} is {record['status']}.")


for _name, (_status, _text) in _CHANGES.items():
    _add_change(_name, _status, _text)


@inventory.command()
@click.argument("id", type=DEVICE_ID, metavar="OLD_CHF")
@click.option("--to", type=DEVICE_ID, help="The new CHF.  [default: this hub's]")
@with_hub
def restore(hub: Client, id: Eui, to: Eui | None) -> None:
    """Move a home to the hub that has replaced its old one.

    The old hub's Device Logs are restored to the new, and the old hub is decommissioned.
    """
    present_rows(hub.call("inventory.restore", id=id, to=to), _COLUMNS)
    if not wants_json():
        say("The devices now come back by themselves: see `hanhub status`.")


@inventory.command()
@click.argument("mpxn")
@click.option("--supplier", type=DEVICE_ID, required=True, help="The supplier that takes it over.")
@click.option(
    "--from",
    "start",
    metavar="TIME",
    help="UK time, such as 2027-01-31T09:00, or +2h.  [default: now]",
)
@with_hub
def register(hub: Client, mpxn: str, supplier: Eui, start: str | None) -> None:
    """Register a supplier for a meter point. MPXN is its MPAN or MPRN."""
    term = hub.call("inventory.register", mpxn=mpxn, supplier=supplier, start=start)
    conclude(term, f"{supplier} supplies {mpxn} from {term['from']}.")


@inventory.command()
@click.argument("model", nargs=3, required=False, metavar="[MANUFACTURER MODEL FIRMWARE]")
@click.option("--withdraw", is_flag=True, help="Take it off the list, suspending its devices.")
@click.option("--hash", default="", metavar="HEX", help="The SHA-256 that its image must have.")
@with_hub
def products(hub: Client, model: tuple[str, str, str] | None, withdraw: bool, hash: str) -> None:
    """Show or change the Central Products List. Any model is on it until it is withdrawn."""
    names = ("manufacturer", "model", "firmware")
    if model:
        given = dict(zip(names, model, strict=True))
        hub.call("inventory.product", **given, withdrawn=withdraw, hash=hash)
    elif withdraw or hash:
        raise click.UsageError("Name the manufacturer, the model and the firmware.")
    present_rows(hub.call("inventory.products"), by_name(*names, "withdrawn", "hash"))


@inventory.command()
@click.option("--run", is_flag=True, help="Do the DCC's share now, which renews the CHF's keys.")
@with_hub
def checks(hub: Client, run: bool) -> None:
    """List the post-commissioning steps that are still to be taken."""
    rows = [
        {"id": device["id"], "type": device["type"], "overdue": device["overdue"], "step": step}
        for device in hub.call("inventory.check" if run else "inventory.devices")
        for step in device["post_commissioning"]
    ]
    present_rows(rows, by_name("id", "type", "overdue", "step"))
