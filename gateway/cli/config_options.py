"""The configuration file's option, and the flags that override its settings."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from devices.basics.errors import HanhubError
from gateway.cli.common import Command
from gateway.daemon.config import SETTINGS, USUAL_FILE, load_config

# Flag, with any word for its value: the setting, and the help.
FLAGS = {
    "--radio PORT": ("radio.port", "A serial port, socket://HOST:PORT, auto, emulated or none."),
    "--baud N": ("radio.baud", "The serial rate.  [default: the dongle's usual, or 115200]"),
    "--flow-control KIND": ("radio.flow_control", "software, or hardware for RTS/CTS."),
    "--channel N": ("radio.channel", "The Zigbee channel of a new network, from 11 to 26."),
    "--take-over": ("radio.take_over", "Erase another network that is on the radio."),
    "--home FILE": ("home.file", "A home file, or typical, economy7, prepayment or solar."),
    "--port N": ("display.port", "The browser display's port, or 0 for any that is free."),
    "--host ADDRESS": ("display.host", "Its address. With 0.0.0.0, other machines can pair."),
    "--host-name NAME": ("display.host_names", "Another name by which browsers may reach it."),
    "--tls-certificate FILE": ("display.tls_certificate", "Serve the display over TLS."),
    "--tls-key FILE": ("display.tls_key", "That certificate's key."),
    "--pair-on-loopback": ("display.pair_on_loopback", "Make this machine's browsers pair too."),
    "--wan-port N": ("wan.port", "Take GBCS messages, one a line, on this TCP port."),
    "--wan-host ADDRESS": ("wan.host", "The WAN port's address."),
    "--ticket FILE": ("wan.ticket", "Use the `hanhub headend` that wrote this, by its broker."),
    "--broker URL": ("wan.broker", "The MQTT broker, as the hubs will reach it."),
    "--duis-port N": ("duis.port", "Take DUIS requests over HTTP. DCC Boxed uses 8079."),
    "--duis-host ADDRESS": ("duis.host", "The DUIS port's address."),
    "--duis-reply-to URL": ("duis.reply_to", "Where to post DUIS responses and alerts."),
    "--duis-keys PATH": ("duis.keys", "XML signing keys: a folder, or the signing tool's jar."),
    "--keys DIR": ("pki.keys", "Your own organisation keys and device certificates."),
    "--smki-port N": ("pki.port", "Serve certificates over HTTP. It is 8083 if DUIS is on 8079."),
    "--mqtt URL": ("mqtt.url", "Publish readings to this broker.  [default: $HANHUB_MQTT]"),
}
# A password in a flag would show in the list of processes.
_VARIABLES = {"mqtt.url": "HANHUB_MQTT"}


def _usual_file(_ctx: click.Context, _param: click.Parameter, path: Path | None) -> Path | None:
    return path or (USUAL_FILE if os.access(USUAL_FILE, os.F_OK) else None)


config_option = click.option(
    "--config",
    "config_file",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    envvar="HANHUB_CONFIG",
    callback=_usual_file,
    help=f"The configuration file.  [default: $HANHUB_CONFIG, or {USUAL_FILE} if it exists]",
)


def with_config(wanted: Callable[[str], bool] = lambda name: True) -> Callable[[Command], Command]:
    """Adds --config and the flags of the wanted settings, and passes the result as `config`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(config_file: Path | None, overrides: dict[str, Any], **given: Any) -> Any:
            return command(config=load_config(config_file, overrides), **given)

        return with_overrides(wanted)(run)

    return decorate


def with_overrides(wanted: Callable[[str], bool]) -> Callable[[Command], Command]:
    """The same options, passed as `config_file` and `overrides` for the command to load."""
    flags = {name: (usage, text) for usage, (name, text) in FLAGS.items() if wanted(name)}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> Any:
            values = {name: given.pop(name.replace(".", "_")) for name in flags}
            overrides = {name: value for name, value in values.items() if value is not None}
            return command(overrides=overrides, **given)

        decorated: Command = run
        for name, (usage, text) in reversed(flags.items()):
            decorated = _option(name, usage, text)(decorated)
        return config_option(decorated)

    return decorate


def _option(name: str, usage: str, text: str) -> Callable[[Command], Command]:
    setting, (flag, _, metavar) = SETTINGS[name], usage.partition(" ")

    def check(ctx: click.Context, _param: click.Parameter, value: Any) -> Any:
        try:
            return None if value in (None, ()) else setting.check(value, called=flag)
        except HanhubError as error:
            raise click.UsageError(f"{error}.", ctx) from error

    return click.option(
        f"{flag}/--no-{flag[2:]}" if setting.is_switch else flag,
        name.replace(".", "_"),
        default=None,
        multiple=setting.is_list,
        metavar=metavar or None,
        envvar=_VARIABLES.get(name),
        callback=check,
        help=f"{text}  [default: {setting.default}]" if setting.default else text,
    )
