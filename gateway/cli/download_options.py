"""The flags that settle what a download leaves open, for every command that reads one."""

import functools
from collections.abc import Callable
from typing import Any, get_args

import click

from devices.sources.downloads import hints as kinds
from devices.sources.downloads.hints import TYPICAL_CALORIFIC_VALUE, Hints
from gateway.cli.common import Command

Options = dict[str, dict[str, Any]]


def _choice(kind: object, text: str) -> dict[str, Any]:
    return {"type": click.Choice(get_args(kind), case_sensitive=False), "help": text}


_ANY_FILE: Options = {
    "stamps": _choice(kinds.Stamps, "Which end of its half hour a download's time marks."),
    "zone": _choice(kinds.Zone, "The zone of times that name none. Usually UK clock time."),
    "dates": _choice(kinds.Dates, "The order of a date such as 01/02/2024."),
    "column": {"metavar": "NAME", "help": "The heading or number of the column to read."},
    "duplicates": _choice(kinds.Duplicates, "Which row to keep when two disagree."),
    "skip_bad_rows": {"is_flag": True, "help": "Leave a gap for a row that cannot be read."},
}
_CONSUMPTION: Options = {
    **_ANY_FILE,
    "unit": _choice(kinds.Unit, "The unit of the readings."),
    "calorific_value": {
        "type": click.FloatRange(30, 50),
        "default": TYPICAL_CALORIFIC_VALUE,
        "show_default": True,
        "metavar": "MJ",
        "help": "The energy in a cubic metre of gas, from the bill.",
    },
}
_PRICES: Options = {
    **{
        name: {**settings, "help": f"As --{name.replace('_', '-')}, for the prices."}
        for name, settings in _ANY_FILE.items()
    },
    "unit": _choice(kinds.PriceUnit, "The money in which each kWh is priced."),
}


def _gathered(options: Options, prefix: str) -> Callable[[Command], Command]:
    """A decorator that adds `options`, and passes them on as one argument, `<prefix>hints`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gather(*args: Any, **given: Any) -> Any:
            hints = Hints(**{name: given.pop(prefix + name) for name in options})
            return command(*args, **given, **{f"{prefix}hints": hints})

        decorated: Command = gather
        for name, settings in reversed(options.items()):
            decorated = click.option(f"--{prefix}{name}".replace("_", "-"), **settings)(decorated)
        return decorated

    return decorate


download_options = _gathered(_CONSUMPTION, "")
price_options = _gathered(_PRICES, "price_")
