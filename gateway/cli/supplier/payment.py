"""Prices, the Payment Mode, credit and debts."""

import re
from pathlib import Path
from typing import Any

import click

from gateway.cli.common import SIGNED, confirm, yes_option
from gateway.cli.supplier.options import AMOUNT, PENCE, Params, at_option, calls, choice, given

_BILLING = "daily weekly monthly quarterly six-monthly yearly"


@click.command()
@click.argument("file", type=click.Path(path_type=Path), required=False, metavar="[FILE|PENCE]")
@click.option("--unit-rate", type=PENCE, help="A flat price for each kWh.")
@click.option("--standing-charge", type=PENCE, help="For each day.  [default: as it is]")
@at_option
@calls("tariff")
def tariff(
    file: Path | None, unit_rate: float | None, standing_charge: float | None, at: str | None
) -> Params:
    """Set a flat rate, or the tariff in a TOML file.

    \b
      hanhub supplier tariff 24.5
      hanhub supplier tariff --unit-rate 24.5 --standing-charge 53.35
      hanhub supplier tariff economy-7.toml --at 2027-04-01
    """
    if file and unit_rate is None and re.fullmatch(r"[0-9]+(\.[0-9]+)?p?", str(file)):
        file, unit_rate = None, float(str(file).rstrip("p"))
    if file and unit_rate is not None:
        raise click.UsageError("Give a tariff file or --unit-rate, not both.")
    if file:
        import msgspec

        from devices.core.tariff_toml import load_tariff

        fields = msgspec.to_builtins(load_tariff(file))
    elif unit_rate is not None or at == "cancel":
        fields = {"unit_rate_p": unit_rate or 0}
    else:
        raise click.UsageError("Give a tariff file or --unit-rate.")
    keep = not file and standing_charge is None
    fields |= given(standing_charge_p=standing_charge)
    return {"tariff": fields, "at": at, "keep_standing_charge": keep}


@click.command()
@click.argument("period", type=choice(_BILLING))
@calls("configure")
def billing(period: str) -> Params:
    """Set the billing period.

    At its end the meter takes a snapshot and restarts its blocks.
    """
    return {"settings": {"billing": period}}


@click.command()
@click.argument("mode", type=choice("credit prepayment"))
@click.option("--credit", type=AMOUNT, default=0, help="Opening credit, to keep the supply on.")
@at_option
@yes_option
@calls("mode")
def mode(mode: str, credit: float, at: str | None, yes: bool) -> Params:
    """Change to Credit Mode or Prepayment Mode."""
    if mode == "prepayment" and not credit and at != "cancel":
        confirm("With no credit on the meter, prepayment cuts the supply. Go on?", yes)
    return {"mode": mode, "credit_gbp": credit, "at": at}


@click.command("top-up")
@click.argument("pounds", type=AMOUNT)
@click.option("--code-only", is_flag=True, help="Only make the code, for the household to enter.")
@calls("top_up")
def top_up(pounds: float, code_only: bool) -> Params:
    """Add credit to a prepayment meter, with a 20-digit code.

    POUNDS is such as 10, 7.50 or 50p.
    """
    return {"amount_gbp": pounds, "send": not code_only}


@click.command("emergency-credit")
@calls("emergency_credit")
def emergency_credit() -> Params:
    """Activate Emergency Credit on the household's behalf."""
    return {}


@click.command(context_settings=SIGNED)
@click.argument("pounds", type=AMOUNT, required=False)
@click.option("--reset", is_flag=True, help="Set it to zero, and forgive any Emergency Credit.")
@yes_option
@calls("adjust")
def adjust(pounds: float | None, reset: bool, yes: bool) -> Params:
    """Add to or take from the Meter Balance.

    Take with a minus sign. In Credit Mode the balance is what the household owes.
    """
    if (pounds is None) != reset:
        raise click.UsageError("Give an amount or --reset.")
    if (pounds or 0) <= 0:
        confirm("Taking credit from a prepayment meter can cut the supply. Go on?", yes)
    return {"amount_gbp": pounds}


@click.command(context_settings=SIGNED)
@click.argument("register", type=choice("time-1 time-2 payment"))
@click.argument("pounds", type=AMOUNT, default=0)
@click.option("--rate", type=AMOUNT, help="For a time debt: how much to recover each period.")
@click.option("--per", type=choice("day hour"), help="For a time debt: the period.")
@click.option(
    "--percent", type=float, metavar="N", help="For the payment debt: its share of each top-up."
)
@calls("debt")
def debt(
    register: str, pounds: float, rate: float | None, per: str | None, percent: float | None
) -> Params:
    """Change a prepayment meter's debt.

    POUNDS is added to it, or taken off with a minus sign. The two time debts are recovered each day
    or hour, and the payment debt from top-ups.

    \b
      hanhub supplier debt time-1 120 --rate 50p --per day
      hanhub supplier debt payment 80 --percent 25
    """
    return {
        "register": register,
        "add_gbp": pounds,
        "rate_gbp": rate,
        "per": per,
        "percent": percent,
    }


@click.command()
@click.option(
    "--emergency-credit",
    "emergency_credit_gbp",
    type=AMOUNT,
    help="How much Emergency Credit is lent.",
)
@click.option(
    "--emergency-threshold",
    "emergency_threshold_gbp",
    type=AMOUNT,
    help="Offer it below this balance.",
)
@click.option("--low-credit", "low_credit_gbp", type=AMOUNT, help="Warn below this balance.")
@click.option(
    "--disablement-threshold",
    "disablement_threshold_gbp",
    type=AMOUNT,
    help="Cut off below this balance.",
)
@click.option("--max-top-up", "max_top_up_gbp", type=AMOUNT, help="Refuse a larger top-up.")
@click.option("--max-balance", "max_balance_gbp", type=AMOUNT, help="Refuse to pass this balance.")
@click.option(
    "--weekly-debt-cap",
    "weekly_debt_cap_gbp",
    type=int,
    metavar="POUNDS",
    help="The most taken from top-ups in a week.",
)
@click.option("--friendly-hours", metavar="SPAN", help="Never cut off in, say, 18:00-09:00 UTC.")
@click.option("--friendly-days", metavar="DAYS", help="Nor on, say, sat,sun.")
@click.option("--friendly-dates", metavar="DATES", help="Nor on, say, 12-25,01-01.")
@click.option(
    "--suspend-debt-disabled", type=bool, metavar="yes|no", help="Pause time debts while cut off."
)
@click.option(
    "--suspend-debt-emergency",
    type=bool,
    metavar="yes|no",
    help="Keep daily charges out of Emergency Credit.",
)
@at_option
@calls("prepayment")
def prepayment(at: str | None, **settings: Any) -> Params:
    """Change some prepayment settings, and leave the rest."""
    if not given(**settings) and at != "cancel":
        raise click.UsageError("Give at least one setting.")
    return {"settings": given(**settings), "at": at}
