"""`hanhub supplier credentials`: the keys that devices trust, and their own."""

from typing import Any

import click

from gateway.cli.common import DEVICE_ID, confirm, with_hub, yes_option
from gateway.cli.groups import group
from gateway.cli.output import present, print_table
from gateway.cli.supplier.options import at_option, present_outcomes, target_options
from gateway.control.client import Client

_ROLES = "supplier network-operator acb recovery transitional-cos wan-provider load-controller"

_role_argument = click.argument(
    "role", type=click.Choice(_ROLES.split(), case_sensitive=False), default="supplier"
)


@group()
def credentials() -> None:
    """Change supplier, and renew or recover keys."""


@credentials.command()
@target_options
@with_hub
def show(hub: Client, **target: Any) -> None:
    """Ask a device whose keys it trusts."""
    present(hub.call("credentials.show", **target), _print_cells)


def _print_cells(result: dict[str, Any]) -> None:
    rows = (
        [cell[name].replace("_", " ") for name in ("role", "usage", "holder", "key_id")]
        for cell in result["cells"]
    )
    print_table(("Role", "For", "Holder", "Key id"), rows)


@credentials.command("change-supplier")
@click.option("--to", type=DEVICE_ID, help="The new supplier.  [default: the other test supplier]")
@click.option("--device", type=DEVICE_ID, help="One device.  [default: the whole home]")
@click.option("--hub", "home", type=DEVICE_ID, help="The home's CHF, if there are several.")
@at_option
@with_hub
def change_supplier(hub: Client, home: str | None, **params: Any) -> None:
    """Put another supplier's keys on the devices. Later commands come from that supplier."""
    present_outcomes(hub.call("credentials.change_supplier", hub=home, **params))


@credentials.command()
@_role_argument
@with_hub
def renew(hub: Client, role: str) -> None:
    """Give a party new keys, and put them on every device.

    The party is the supplier, unless another role is named. Its old keys sign the change.
    """
    present_outcomes(hub.call("credentials.renew", role=role.replace("-", "_")))


@credentials.command()
@_role_argument
@click.option("--party", type=DEVICE_ID, help="Whose keys, if devices trust several in that role.")
@click.option("--dry-run", is_flag=True, help="Change nothing, but check that it would work.")
@click.option("--report", is_flag=True, help="Only show how far the last recovery has got.")
@yes_option
@with_hub
def recover(hub: Client, role: str, report: bool, yes: bool, **params: Any) -> None:
    """Revoke a party's lost or stolen keys, and replace them on every device.

    The party is the supplier, unless another role is named. The recovery key signs the change. If
    some devices could not be reached, run it again: it carries on with the same new keys.
    """
    if report:
        present_outcomes(hub.call("credentials.last_recovery"))
        return
    confirm(f"Revoke the {role} keys, and replace them on every device?", yes or params["dry_run"])
    present_outcomes(hub.call("credentials.recover", role=role.replace("-", "_"), **params))


@credentials.command()
@target_options
@with_hub
def regenerate(hub: Client, **target: Any) -> None:
    """Have a device make new keys of its own, and certify them."""
    present_outcomes(hub.call("credentials.regenerate", **target))
