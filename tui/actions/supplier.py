"""What a supplier does day to day. Each is a real GBCS command."""

from collections.abc import Awaitable, Callable
from pathlib import Path

import msgspec

from devices.basics.errors import HanhubError
from devices.core.tariff_toml import load_tariff
from tui.actions.action import Action, number, pounds
from tui.hub import Json
from tui.session import Session, described
from tui.widgets.form import Field, Values


def _to_meter(*fields: Field) -> Callable[[Session], list[Field]]:
    def with_meter(session: Session) -> list[Field]:
        meters = {d["id"]: described(d) for d in session.devices if d["type"] in ("esme", "gsme")}
        if not meters:
            raise HanhubError("there is no meter yet: add one on the Install page")
        return [Field("device", "Meter", session.selected or "", options=meters), *fields]

    return with_meter


def _sends(
    method: str, params: Callable[[Values], Json]
) -> Callable[[Session, Values], Awaitable[str]]:
    async def send(session: Session, values: Values) -> str:
        result = await session.hub.call(
            f"supplier.{method}", device=values["device"], **params(values)
        )
        return str(result["text"])

    return send


def _choice(name: str, label: str, *options: str) -> Field:
    return Field(name, label, options={option: option for option in options})


def _flat_tariff(values: Values) -> Json:
    tariff = {
        "unit_rate_p": number(values, "rate", "pence, such as 24.5"),
        "standing_charge_p": number(values, "standing", "pence, such as 53.35"),
    }
    keep = not values["standing"]
    return {"tariff": tariff, "keep_standing_charge": keep, "at": values["at"] or None}


def _tariff_file(values: Values) -> Json:
    tariff = load_tariff(Path(values["file"]).expanduser())
    return {"tariff": msgspec.to_builtins(tariff), "at": values["at"] or None}


def _ask_about_mode(session: Session, values: Values) -> str | None:
    if values["mode"] == "prepayment":
        meter = session.describe(values["device"])
        return f"Put {meter} in Prepayment Mode? Without credit, its supply is cut."
    return None


def _ask_about_supply(session: Session, values: Values) -> str | None:
    meter = session.describe(values["device"])
    return {
        "disable": f"Cut off the supply through {meter}?",
        "arm": f"Arm {meter}? Its supply is off until its button is pressed.",
    }.get(values["state"])


_WHEN = Field("at", "From", example="now, or such as 2027-04-01 or +2h", optional=True)

ACTIONS = {
    "tariff": Action(
        "Set a flat tariff",
        "supplier tariff --unit-rate P --standing-charge P",
        _to_meter(
            Field("rate", "Unit rate", example="pence a kWh"),
            Field(
                "standing", "Standing charge", example="pence a day; empty keeps it", optional=True
            ),
            _WHEN,
        ),
        _sends("tariff", _flat_tariff),
    ),
    "tariff-file": Action(
        "Set a tariff from a file",
        "supplier tariff FILE",
        _to_meter(Field("file", "File", example="such as economy-7.toml"), _WHEN),
        _sends("tariff", _tariff_file),
    ),
    "mode": Action(
        "Change the payment mode",
        "supplier mode credit|prepayment",
        _to_meter(
            _choice("mode", "Mode", "credit", "prepayment"),
            Field("credit", "Opening credit", example="pounds, for prepayment", optional=True),
        ),
        _sends("mode", lambda v: {"mode": v["mode"], "credit_gbp": pounds(v, "credit")}),
        _ask_about_mode,
    ),
    "top-up": Action(
        "Top up, or make a top-up code",
        "supplier top-up POUNDS [--code-only]",
        _to_meter(
            Field("amount", "Amount", example="pounds"),
            _choice("how", "Then", "send it to the meter", "only make the code"),
        ),
        _sends("top_up", lambda v: {"amount_gbp": pounds(v, "amount"), "send": "send" in v["how"]}),
        then="supplier",  # Where the code stays in sight.
    ),
    "emergency-credit": Action(
        "Activate Emergency Credit",
        "supplier emergency-credit",
        _to_meter(),
        _sends("emergency_credit", lambda _: {}),
    ),
    "supply": Action(
        "Enable, arm or disable the supply",
        "supplier supply enable|arm|disable",
        _to_meter(_choice("state", "Supply", "enable", "arm", "disable")),
        _sends("supply", lambda v: {"state": v["state"]}),
        _ask_about_supply,
    ),
    "message": Action(
        "Send a message to the displays",
        "supplier message TEXT",
        _to_meter(Field("text", "Message", example="empty clears it", optional=True)),
        _sends("message", lambda v: {"text": v["text"]}),
    ),
    "clock": Action(
        "Set a meter's clock", "supplier clock", _to_meter(), _sends("clock", lambda _: {})
    ),
}
