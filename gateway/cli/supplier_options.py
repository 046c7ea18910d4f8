"""The arguments and output that the `hanhub supplier` commands share."""

import functools
import re
from collections.abc import Callable
from typing import Any

import click

from devices.basics.currency import symbols_of
from devices.basics.figures import reading_label, reading_value, ungrouped
from gateway.cli.common import (
    DEVICE_ID,
    Command,
    json_option,
    print_json,
    print_table,
    say,
    with_hub,
)
from gateway.control.client import Client

SIGNED = {"ignore_unknown_options": True}
"""Context settings that let an argument start with a minus sign."""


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


AMOUNT = Amount()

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

Result = dict[str, Any]


def show_text(result: Result) -> None:
    for line in result["text"].splitlines():
        say(line)


def calls(
    method: str, either_fuel: bool = True, show: Callable[[Result], None] = show_text
) -> Callable[[Command], Command]:
    """Makes a command of a function that turns its own arguments into a method's parameters."""

    def decorate(parameters: Command) -> Command:
        @functools.wraps(parameters)
        def run(hub: Client, as_json: bool, device: str | None, **arguments: Any) -> None:
            meter = {"device": device} | ({"fuel": arguments.pop("fuel")} if either_fuel else {})
            result = hub.call(f"supplier.{method}", **meter, **parameters(**arguments))
            if as_json:
                print_json(result)
            else:
                show(result)
            if result.get("failure"):
                raise click.ClickException(f"the device refused it ({result['failure']})")

        command = _device_option(json_option(with_hub(run)))
        return _fuel_option(command) if either_fuel else command

    return decorate


def given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def show_reading(result: Result) -> None:
    rows, symbols = result.get("rows"), symbols_of(result.pop("currency"))
    if rows is None:
        print_table(
            None,
            (
                [reading_label(name), reading_value(name, value, symbols)]
                for name, value in result.items()
            ),
        )
    elif rows:
        columns = list(dict.fromkeys(name for row in rows for name in row))
        cells = ([reading_value(name, row.get(name), symbols) for name in columns] for row in rows)
        print_table([reading_label(name) for name in columns], cells)
    else:
        say("The meter has no entries.")
