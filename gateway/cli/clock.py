"""`hanhub clock`."""

import click

from gateway.cli.common import with_hub
from gateway.cli.output import conclude
from gateway.control.client import Client


@click.command()
@click.argument("verb", type=click.Choice(["accept"]), required=False, metavar="[accept]")
@with_hub
def clock(hub: Client, verb: str | None) -> None:
    """Say whether the hub trusts its time.

    Where there is no NTP, set this machine's clock, then vouch for it with `hanhub clock accept`.
    """
    state = hub.call(f"clock.{verb or 'show'}")
    trust = f"not trusted: {state['doubt']}" if state["doubt"] else "trusted"
    conclude(state, f"{state['time']}, {trust}")
