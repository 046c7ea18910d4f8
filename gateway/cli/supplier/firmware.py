"""`hanhub supplier firmware`: sending an image to a device, and activating it."""

import base64
import re
from typing import Any, BinaryIO

import click

from devices.basics.errors import HanhubError
from gateway.cli.common import with_hub
from gateway.cli.groups import group
from gateway.cli.output import Columns, present_rows
from gateway.cli.supplier.options import at_option, present_outcomes, target_options
from gateway.control.client import Client

_COLUMNS: Columns = {
    "Device": "device",
    "Version": "version",
    "Fetched": lambda row: f"{row['sent']:,} of {row['size']:,} bytes",
}


def _hex(digits: str) -> Any:
    """An option's callback that takes hex with any separators."""

    def check(_ctx: click.Context, _param: click.Parameter, text: str | None) -> str | None:
        bare = text and re.sub(r"^0[xX]|[\s:-]", "", text.strip())
        if bare is not None and not re.fullmatch(f"[0-9A-Fa-f]{{{digits}}}", bare):
            raise click.BadParameter(f"give {digits.replace(',', ' to ')} hex digits.")
        return bare

    return check


@group()
def firmware() -> None:
    """Send firmware to a device, and activate it."""


@firmware.command()
@click.argument("file", type=click.File("rb"))
@click.option(
    "--version",
    metavar="HEX",
    callback=_hex("1,8"),
    help="The image's version, if FILE has no OTA header.",
)
@click.option("--sign", is_flag=True, help="Replace an OTA image's signature with ours.")
@target_options
@with_hub
def send(hub: Client, file: BinaryIO, **params: Any) -> None:
    """Give the hub an image for a device to fetch.

    A FILE that is an OTA Upgrade Image goes as it is. Any other gets a header for the emulated
    device, and is signed. Once the device has fetched it, use `activate`.
    """
    from devices.gbcs.firmware import MAX_IMAGE

    data = file.read(MAX_IMAGE + 1)
    if len(data) > MAX_IMAGE:
        raise HanhubError(f"{file.name} is over the {MAX_IMAGE // 1024} KB that a hub can hold")
    result = hub.call("firmware.send", image=base64.b64encode(data).decode(), **params)
    present_outcomes(result)


@firmware.command()
@click.option(
    "--hash",
    metavar="HEX",
    callback=_hex("64"),
    help="The image's SHA-256.  [default: that of the last one sent]",
)
@at_option
@target_options
@with_hub
def activate(hub: Client, **params: Any) -> None:
    """Activate the image that a device has fetched and verified."""
    present_outcomes(hub.call("firmware.activate", **params))


@firmware.command()
@with_hub
def transfers(hub: Client) -> None:
    """List the images that devices have not finished fetching."""
    if_none = "No image is waiting. `hanhub log alerts` shows how each transfer ended."
    present_rows(hub.call("firmware.transfers"), _COLUMNS, if_none)
