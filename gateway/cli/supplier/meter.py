"""Reading a meter, and its messages and fixed settings."""

from typing import Any

import click

from devices.basics.currency import symbols_of
from devices.basics.figures import reading_label, reading_value
from gateway.cli.common import confirm, yes_option
from gateway.cli.output import print_table, say
from gateway.cli.supplier.options import Params, Result, calls, choice, given

_TOPICS = "summary registers account tariff profile daily top-ups voltage switches"


def _show_reading(result: Result) -> None:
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


@click.command()
@click.argument("topic", type=choice(_TOPICS), default="summary", metavar="[TOPIC]")
@click.option(
    "--from", "start", metavar="TIME", help="A log's start, in UK time, such as 2027-01-31, or -7d."
)
@click.option("--to", "end", metavar="TIME", help="Its end.  [default: now]")
@click.option("--direct", is_flag=True, help="Ask the gas meter, not the hub's mirror of it.")
@calls("read", show=_show_reading)
def read(topic: str, start: str | None, end: str | None, direct: bool) -> Params:
    """Read the meter.

    \b
    TOPIC is one of:
      summary    The registers and the account together (the default)
      registers  Total, rate and block registers, export and power
      account    Supply, Payment Mode, balance and debts
      tariff     Prices and the standing charge
      switches   The load switches
    or a log, which takes --from and --to:
      profile    Half-hourly consumption
      daily      The daily readings
      top-ups    The latest top-ups
      voltage    Average voltages
    """
    return {"topic": topic, "start": start, "end": end, "direct": direct}


@click.command()
@click.argument("text", nargs=-1, required=True)
@calls("message")
def message(text: tuple[str, ...]) -> Params:
    """Show a message on the displays. It holds 116 characters, and "" clears it."""
    return {"text": " ".join(text)}


@click.command()
@click.option("--name", "supplier_name", help="The supplier's name.")
@click.option("--telephone", "supplier_telephone", help="The supplier's telephone number.")
@click.option("--mpxn", help="The meter point's MPAN or MPRN.")
@click.option("--calorific-value", type=float, metavar="MJ", help="In a cubic metre of gas.")
@click.option(
    "--conversion-factor", type=float, metavar="FACTOR", help="The correction of gas volume."
)
@click.option(
    "--offset-limit",
    "randomised_offset_limit_s",
    type=int,
    metavar="SECONDS",
    help="The longest random delay of each switching time.",
)
@calls("configure")
def configure(**settings: Any) -> Params:
    """Set contact details and other fixed settings."""
    if not given(**settings):
        raise click.UsageError("Give at least one setting.")
    return {"settings": given(**settings)}


@click.command()
@click.option(
    "--at", metavar="TIME", default="now", show_default=True, help="When they move in, in UK time."
)
@yes_option
@calls("tenancy")
def tenancy(at: str, yes: bool) -> Params:
    """Record a change of tenancy. It hides earlier data from displays."""
    confirm("Displays will lose the history from before then. Go on?", yes)
    return {"at": at}


@click.command("clear-pin")
@calls("clear_pin")
def clear_pin() -> Params:
    """Remove the meter's Privacy PIN."""
    return {}


@click.command()
@calls("clock")
def clock() -> Params:
    """Set the meter's clock from the hub's."""
    return {}
