"""`hanhub display`: who may see the household's display."""

import sys
from typing import Any

import click

from gateway.cli.common import with_hub
from gateway.cli.groups import group
from gateway.cli.output import by_name, conclude, present, present_rows, say
from gateway.control.client import Client


@group()
def display() -> None:
    """Pair browsers and scripts with the display.

    A browser on the hub's own machine needs no pairing. Others can reach the display only if the
    hub was started with --host, such as --host 0.0.0.0.
    """


@display.command()
@with_hub
def pair(hub: Client) -> None:
    """Make a code, and a QR code, that lets one browser in."""
    present(hub.call("display.pair"), _print_offer)


def _print_offer(offer: dict[str, Any]) -> None:
    if sys.stdout.isatty():
        import segno

        segno.make(offer["url"]).terminal(compact=True)
    say(f"Open {offer['url'].partition('#')[0]} and enter {offer['code']}")
    say(f"The code works once, within {offer['seconds'] // 60} minutes.")
    if not offer["reachable"]:
        say("Only this machine can reach the display. For others, start with --host 0.0.0.0.")


@display.command()
@click.argument("name")
@with_hub
def token(hub: Client, name: str) -> None:
    """Make a token that lets a script in.

    NAME is what `hanhub display list` will call it. The script sends it as `Authorization: Bearer
    TOKEN`. It is shown only once.
    """
    made = hub.call("display.token", name=name)
    conclude(made, made["token"])


@display.command("list")
@with_hub
def list_pairings(hub: Client) -> None:
    """List paired browsers and tokens."""
    columns = by_name("id", "name", "kind", "paired", "last_seen")
    if_none = "Nothing is paired. `hanhub display pair` makes a code."
    present_rows(hub.call("display.list"), columns, if_none)


@display.command()
@click.argument("pairing", metavar="ID|NAME")
@with_hub
def revoke(hub: Client, pairing: str) -> None:
    """Shut out a browser or a token at once."""
    revoked = hub.call("display.revoke", id=pairing)
    conclude(revoked, f"Revoked {revoked['name']}.")


@display.command("clear-pin")
@with_hub
def clear_pin(hub: Client) -> None:
    """Remove the display's Privacy PIN, if it has been forgotten."""
    hub.call("display.clear_pin")
    conclude({"privacy": "off"}, "The display has no Privacy PIN.")
