"""The supply, its limit and the load switches."""

import click

from gateway.cli.common import confirm, yes_option
from gateway.cli.supplier.options import Params, at_option, calls, choice


@click.command()
@click.argument("change", type=choice("enable arm disable"))
@yes_option
@calls("supply")
def supply(change: str, yes: bool) -> Params:
    """Enable, arm or disable the supply.

    An armed supply is off until someone presses the meter's button. Gas can only be armed.
    `on` and `off` mean enable and disable.
    """
    if change == "disable":
        confirm("Cut off the supply?", yes)
    elif change == "arm":
        confirm("An armed supply is off until the meter's button is pressed. Go on?", yes)
    return {"state": change}


@click.command("load-limit")
@click.argument("watts", type=click.IntRange(0, 99_999), required=False)
@click.option("--off", is_flag=True, help="Lift the limit.")
@click.option(
    "--period", default=60, show_default=True, metavar="SECONDS", help="How long it may be passed."
)
@click.option("--disable", is_flag=True, help="Then cut the supply, as well as alerting.")
@click.option(
    "--restore", default=300, show_default=True, metavar="SECONDS", help="How long the cut lasts."
)
@at_option
@yes_option
@calls("load_limit", either_fuel=False)
def load_limit(
    watts: int | None,
    off: bool,
    period: int,
    disable: bool,
    restore: int,
    at: str | None,
    yes: bool,
) -> Params:
    """Limit the power that the home may draw. The meter alerts when it stays above WATTS."""
    if (watts is None) != off and at != "cancel":
        raise click.UsageError("Give a number of watts or --off.")
    if disable:
        confirm("The supply will be cut when the limit is passed. Go on?", yes)
    return {"watts": watts, "period_s": period, "restore_s": restore, "disable": disable, "at": at}


@click.command()
@click.argument("number", type=click.IntRange(1, 5))
@click.argument("level", metavar="on|off|calendar|PERCENT")
@click.option(
    "--minutes",
    type=click.IntRange(1, 1440),
    default=60,
    show_default=True,
    metavar="N",
    help="How long to hold it.",
)
@click.option(
    "--at", metavar="TIME", default="now", show_default=True, help="When to start, in UK time."
)
@calls("switch", either_fuel=False)
def switch(number: int, level: str, minutes: int, at: str) -> Params:
    """Hold a load switch on or off for a time.

    NUMBER is from 1 to 5: see `hanhub supplier read switches`. `calendar` hands it back to its
    daily times, and a proportional controller also takes a percentage.
    """
    levels = {"on": 100, "off": 0, "calendar": None} | {str(n): n for n in range(101)}
    if (word := level.lower().rstrip("%")) not in levels:
        raise click.UsageError("The state is on, off, calendar, or a level from 0 to 100.")
    return {"number": number, "level": levels[word], "minutes": minutes, "at": at}


@click.command("switch-times")
@click.argument("number", type=click.IntRange(1, 5))
@click.argument("times", nargs=-1, required=True)
@click.option("--days", default="all", show_default=True, help="Such as weekdays, or mon,thu.")
@calls("switch_times", either_fuel=False)
def switch_times(number: int, times: tuple[str, ...], days: str) -> Params:
    """Set a load switch's daily times.

    NUMBER is from 1 to 5. TIMES are the spans in which it is on, in UTC, such as 00:30-07:30.
    """
    return {"number": number, "times": ",".join(times), "days": days}
