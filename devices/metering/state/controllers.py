"""Auxiliary Controllers and the Boost Function."""

from enum import StrEnum

from msgspec import Struct, field

from devices.metering.calendars import Schedule

FULL = 100
"""The level of a closed switch, or of a proportional controller that limits nothing."""


class ControllerKind(StrEnum):
    NONE = "none"
    ALCS = "alcs"
    HCALCS = "hcalcs"
    APC = "apc"


class Override(Struct, frozen=True):
    """A Setting Period or a Limit Period."""

    start: int
    end: int
    level: int


class Channel(Struct):
    """One direction of an Auxiliary Controller. Only an APC uses its input."""

    level: int = 0
    setting: Override | None = None
    limit: Override | None = None
    limited: bool = False


class Controller(Struct):
    kind: ControllerKind = ControllerKind.NONE
    device: str | None = None
    description: str = ""
    boost: bool = False
    load: int = 0
    """Watts that the emulated load behind it draws at the full level."""
    output: Channel = field(default_factory=Channel)
    input: Channel = field(default_factory=Channel)
    commanded_until: int = 0


class Auxiliary(Struct):
    controllers: list[Controller] = []
    """Auxiliary Controller [n] is at index n - 1."""
    calendar: Schedule = field(default_factory=Schedule)
    has_boost: bool = False
    boost_start: int | None = None
    boost_end: int = 0
    boost_paused_at: int | None = None
