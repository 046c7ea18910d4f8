"""What is wrong with a parameter, in words for whoever typed it."""

import re

import msgspec

from gateway.control.wire import ControlError

# The ways in which msgspec says that a value is out of bounds, and the mend for each.
_MENDS = {
    r"Expected `\w+` <= (-?\d+)(\.0)?": r"give at most \1",
    r"Expected `\w+` >= (-?\d+)(\.0)?": r"give at least \1",
    r"Expected `str` matching regex '\^\[0-9]\{\d+,(\d+)}\$'": r"give up to \1 digits",
    r"Expected `str` matching regex '\^\[0-9A-Fa-f]\{\d+,(\d+)}\$'": r"give up to \1 hex digits",
}


def not_valid(name: str, error: msgspec.ValidationError) -> ControlError:
    """It names the field inside the parameter, if the fault is there."""
    cause, _, field = str(error).partition(" - at `$.")
    for pattern, mend in _MENDS.items():
        if match := re.fullmatch(pattern, cause):
            cause = match.expand(mend)
    return ControlError(f"{field.rstrip('`') or name} is not valid: {cause}")
