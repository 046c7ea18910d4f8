"""What came of a top-up, Emergency Credit or restoring the supply, in plain words."""

from devices.basics.currency import symbols_of
from devices.basics.figures import money
from devices.basics.times import iso_utc
from devices.ihd.view import FuelView
from devices.ppmid.outcome import Action, Outcome, Result
from web.wire import Json, pence

_STATES = {
    Result.ACCEPTED: "done",
    Result.ASLEEP: "waiting",
    Result.NOT_JOINED: "failed",
    Result.NO_ANSWER: "failed",
}
_ACCEPTED = {
    Action.TOP_UP: "Your top-up was accepted.",
    Action.EMERGENCY_CREDIT: "Emergency Credit has been turned on.",
    Action.ENABLE_SUPPLY: "Your electricity is back on.",
}
_REFUSED = {
    Action.TOP_UP: "The meter did not accept that code. Check it against your receipt.",
    Action.EMERGENCY_CREDIT: "Emergency Credit is not available now.",
    Action.ENABLE_SUPPLY: "The meter is not ready to restore your supply.",
}
_WORDS = {
    Result.ASLEEP: (
        "The gas meter is asleep, to save its battery. It will get your request within half an "
        "hour, or at once if you press its button."
    ),
    Result.INVALID_CODE: "That code is not for this meter. Check it against your receipt.",
    Result.USED_CODE: "That code has already been used.",
    Result.TOO_LARGE: "That top-up is more than the meter takes at once. Contact your supplier.",
    Result.BALANCE_FULL: "The meter cannot hold that much credit. Keep the code for later.",
    Result.LOCKED_OUT: "The meter has had too many wrong codes. Try again later.",
    Result.NOT_JOINED: "This display is not set up to control that meter. Contact your supplier.",
    Result.NO_ANSWER: "The meter did not answer. Check your balance, then try again.",
}


def _text(outcome: Outcome, view: FuelView) -> str:
    if outcome.amount:
        amount = money(pence(outcome.amount), symbols_of(view.currency))
        return f"Your top-up of {amount} was accepted."
    if outcome.result in _WORDS:
        return _WORDS[outcome.result]
    return (_ACCEPTED if outcome.result is Result.ACCEPTED else _REFUSED)[outcome.action]


def outcome_json(outcome: Outcome, view: FuelView) -> Json:
    return {
        "action": outcome.action.value,
        "state": _STATES.get(outcome.result, "refused"),
        "result": outcome.result.value,
        "amount_p": pence(outcome.amount),
        "time": iso_utc(outcome.at),
        "text": _text(outcome, view),
    }
