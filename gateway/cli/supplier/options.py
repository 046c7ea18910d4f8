"""The arguments and output that the `hanhub supplier` commands share."""

import functools
import re
from collections.abc import Callable
from typing import Any

import click

from devices.basics.errors import HanhubError
from devices.basics.figures import ungrouped
from gateway.cli.common import DEVICE_ID, Command, with_hub
from gateway.cli.output import present, say
from gateway.control.client import Client

_GBCS_TYPES = ["esme", "gsme", "ppmid", "hcalcs", "sapc", "chf", "gpf"]

Params = dict[str, Any]
Result = dict[str, Any]

_SYNONYMS = {
    "on": "enable",
    "off": "disable",
    "prepay": "prepayment",
    "enabled": "enable",
    "disabled": "disable",
    "armed": "arm",
}


class _Words(click.Choice[str]):
    """Also takes the words that a script might guess."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        meant = _SYNONYMS.get(str(value).lower())
        return super().convert(meant if meant in self.choices else value, param, ctx)


def choice(words: str) -> click.Choice[str]:
    return _Words(words.split(), case_sensitive=False)


class Amount(click.ParamType):  # type: ignore[type-arg]
    """Pounds as 10, £10.50 or 1,000, or pence as 50p."""

    name = "pounds"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        text = re.sub(r"[£€\s]", "", ungrouped(str(value)))
        match = re.fullmatch(r"([+-]?(?:[0-9]{1,7}(?:\.[0-9]{0,7})?|\.[0-9]{1,7}))(p?)", text)
        if not match:
            self.fail(
                f"{str(value)[:30]!r} is not money: write it like 10, 7.50 or 50p.", param, ctx
            )
        return float(f"{match[1]}e-2" if match[2] else match[1])


class Pence(click.ParamType):  # type: ignore[type-arg]
    """A price as 24.5 or 24.5p."""

    name = "pence"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            return float(str(value).removesuffix("p"))
        except ValueError:
            self.fail(f"{str(value)[:30]!r} is not a price: give pence, such as 24.5.", param, ctx)


AMOUNT, PENCE = Amount(), Pence()

at_option = click.option(
    "--at",
    metavar="TIME",
    help="Take effect later, at a UK time such as 2027-01-31T09:00 or in +2h. "
    "`cancel` withdraws a command that is waiting.",
)
_device_option = click.option("--device", type=DEVICE_ID, help="The meter, if there are several.")
_fuel_option = click.option(
    "--fuel",
    type=click.Choice(["electricity", "gas"], case_sensitive=False),
    default="electricity",
    show_default=True,
    help="Which of the home's meters.",
)


def show_text(result: Result) -> None:
    say(*result["text"].splitlines())


def calls(
    method: str, either_fuel: bool = True, show: Callable[[Result], None] = show_text
) -> Callable[[Command], Command]:
    """Makes a command of a function that turns its own arguments into a method's parameters."""

    def decorate(parameters: Command) -> Command:
        @functools.wraps(parameters)
        def run(hub: Client, device: str | None, **arguments: Any) -> None:
            meter = {"device": device} | ({"fuel": arguments.pop("fuel")} if either_fuel else {})
            result = hub.call(f"supplier.{method}", **meter, **parameters(**arguments))
            present(result, show)
            if result.get("failure"):
                raise click.ClickException(f"the device refused it ({result['failure']})")

        command = _device_option(with_hub(run))
        return _fuel_option(command) if either_fuel else command

    return decorate


def given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def target_options(command: Command) -> Command:
    """For a command that may go to a device of any type."""
    by_id = click.option("--device", type=DEVICE_ID, help="The device.")
    by_type = click.option(
        "--type",
        type=click.Choice(_GBCS_TYPES, case_sensitive=False),
        default="esme",
        show_default=True,
        help="Without --device, the home's one of this type.",
    )
    return by_id(by_type(command))


def present_outcomes(result: Result) -> None:
    """What came of it on each device. The command fails if any did."""
    present(result, show_text)
    for outcome in result.get("outcomes", []):
        if outcome["state"] == "failed":
            raise HanhubError(f"it failed on {outcome['device']}: {outcome['detail']}")
