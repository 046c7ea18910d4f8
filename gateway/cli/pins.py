"""`hanhub pins-off`."""

from pathlib import Path

import click

from gateway.cli.config_options import config_option
from gateway.daemon.config import load_config


@click.command("pins-off")
@config_option
def pins_off(config_file: Path | None) -> None:
    """Open the GPIO relay and put the lights out.

    A hub does this as it stops, so it is needed only after one that was killed.
    """
    from gateway.daemon.gpio.relay import switch_off

    switch_off(load_config(config_file).gpio)
