"""The arguments and options that the commands share. Light, because every command imports it."""

import functools
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from devices.basics.errors import HanhubError
from devices.basics.ids import HAN_DEVICE_TYPES, Eui, parse_eui
from gateway.cli.output import json_option
from gateway.control.client import Client
from gateway.control.wire import SOCKET_NAME

Command = Callable[..., Any]

APPLIANCE_STATE = Path("/var/lib/hanhub")


def default_state() -> Path:
    if APPLIANCE_STATE.is_dir():
        return APPLIANCE_STATE
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "hanhub"


class DeviceId(click.ParamType):  # type: ignore[type-arg]
    name = "id"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> Eui:
        try:
            return parse_eui(value)
        except HanhubError as error:
            self.fail(f"{error}.", param, ctx)


DEVICE_ID = DeviceId()
FILE = click.Path(dir_okay=False, path_type=Path)
SPEED = click.FloatRange(0, 86_400)
"""Of the clock: at most a day in a second."""
SIGNED = {"ignore_unknown_options": True}
"""Context settings that let an argument start with a minus sign."""


def _remember_state(ctx: click.Context, _param: click.Parameter, folder: Path | None) -> None:
    if folder:
        ctx.meta["state"] = folder


state_option = click.option(
    "--state",
    type=click.Path(path_type=Path),
    metavar="DIR",
    expose_value=False,
    callback=_remember_state,
    help="The hub's state folder.  "
    f"[default: $HANHUB_STATE, or {APPLIANCE_STATE} if it exists, or ~/.local/state/hanhub]",
)
"""Allowed at every level, so that it may come before or after a subcommand."""

id_argument = click.argument("id", type=DEVICE_ID)
type_option = click.option(
    "--type",
    required=True,
    type=click.Choice([kind.value for kind in HAN_DEVICE_TYPES], case_sensitive=False),
    help="Electricity meter, gas meter, in-home display, prepayment display, load switch, "
    "proportional load controller, or other consumer device.",
)
verbose_option = click.option("--verbose", "-v", is_flag=True, help="Log more.")
yes_option = click.option("--yes", "-y", is_flag=True, help="Do not ask first.")


def named_state() -> Path | None:
    named = click.get_current_context().meta.get("state") or os.environ.get("HANHUB_STATE")
    return Path(named).expanduser() if named else None


def state_folder() -> Path:
    return named_state() or default_state()


def with_hub(command: Command) -> Command:
    """Adds --state and --json, and passes a Client of that hub as the first argument."""

    @functools.wraps(command)
    def run(*args: Any, **kwargs: Any) -> Any:
        return command(Client(state_folder() / SOCKET_NAME), *args, **kwargs)

    return state_option(json_option(run))


def confirm(question: str, yes: bool) -> None:
    """Ask a person. A script has nobody to ask, and has said what it wants."""
    if not yes and sys.stdin.isatty() and sys.stderr.isatty():
        click.confirm(question, abort=True, err=True)
