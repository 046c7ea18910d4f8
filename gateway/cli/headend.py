"""`hanhub headend`: the head-end alone, and the tickets of its hubs."""

from pathlib import Path

import click

from devices.basics.errors import HanhubError
from devices.basics.files import write_whole
from devices.basics.ids import Eui
from gateway.cli.common import (
    DEVICE_ID,
    FILE,
    confirm,
    id_argument,
    state_folder,
    state_option,
    verbose_option,
    with_hub,
    yes_option,
)
from gateway.cli.config_options import with_config
from gateway.cli.groups import Group
from gateway.cli.output import conclude
from gateway.cli.runtime.libraries import load_lightly
from gateway.control.client import Client
from gateway.control.wire import NotRunning
from gateway.daemon.config import Config


@click.group(cls=Group, invoke_without_command=True)
@with_config(lambda name: name.startswith(("duis.", "pki.", "wan.broker")))
@state_option
@verbose_option
def headend(config: Config, verbose: bool) -> None:
    """Run the head-end alone, for every hub on an MQTT broker.

    The head-end stands in for the DCC and the suppliers. A hub has one inside it, unless it is
    started with a --ticket from this one. The commands below need this one to be running.
    """
    if click.get_current_context().invoked_subcommand is None:
        load_lightly()
        from gateway.cli.runtime.headend import run_headend
        from gateway.cli.runtime.process import run_until_stopped

        run_until_stopped(run_headend(config, state_folder().absolute()), verbose)


@headend.command("add-hub")
@click.argument("file", type=FILE)
@click.option("--again", type=DEVICE_ID, help="Replace this hub's ticket. Its old one then fails.")
@with_hub
def add_hub(hub: Client, file: Path, again: Eui | None) -> None:
    """Write a ticket that lets one hub join this head-end.

    FILE holds that hub's password: give it to `hanhub run --ticket`, and to nobody else.
    """
    if file.exists() and not again:
        raise HanhubError(f"{file} exists, and may be a hub's ticket: name another file")
    if not file.parent.is_dir():
        raise HanhubError(f"there is no folder {file.parent}: make it first")
    _require_headend(hub)
    added = hub.call("add_hub", again=again)
    write_whole(file, added["ticket"].encode())
    advice = f"Start hub {added['chf']} with `hanhub run --ticket {file}`, or `demo`."
    conclude({"chf": added["chf"], "file": str(file)}, advice)


@headend.command("remove-hub")
@id_argument
@yes_option
@with_hub
def remove_hub(hub: Client, id: Eui, yes: bool) -> None:
    """Withdraw a hub's ticket, and forget its home. ID is its CHF's."""
    _require_headend(hub)
    confirm(f"Forget {id} and its devices, for good?", yes)
    hub.call("remove_hub", id=id)
    conclude({"id": id}, f"Removed {id}.")


def _require_headend(hub: Client) -> None:
    try:
        status = hub.call("status")
    except NotRunning as error:
        if not isinstance(error.__cause__, FileNotFoundError | ConnectionRefusedError):
            raise
        raise HanhubError(
            f"no head-end is running in {state_folder()}: start `hanhub headend`, "
            "or name its folder with --state"
        ) from error
    if "hubs" not in status:
        raise HanhubError("that state folder is a hub's: give the --state of `hanhub headend`")
