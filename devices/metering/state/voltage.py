"""The voltage on each phase, and the limits that it is held against."""

from msgspec import Struct, field

from devices.basics.times import HALF_HOUR

NOMINAL_VOLTAGE = 2300


class VoltageLimit(Struct):
    threshold: int
    period: int = 180


class Excursion(Struct):
    """Whether a limit is reported as breached, and since when the voltage has said otherwise."""

    reported: bool = False
    differs_since: int | None = None


class Phase(Struct):
    voltage: int = NOMINAL_VOLTAGE
    average_period: int = HALF_HOUR
    over_threshold: int = 2530
    under_threshold: int = 2162
    over_counter: int = 0
    under_counter: int = 0
    was_over: bool = False
    was_under: bool = False
    volt_seconds: int = 0
    seconds: int = 0
    excursions: dict[str, Excursion] = {}
    interrupted_at: int | None = None
    interruption_alerted: bool = False


class Voltage(Struct):
    extreme_over: VoltageLimit = field(default_factory=lambda: VoltageLimit(2650))
    extreme_under: VoltageLimit = field(default_factory=lambda: VoltageLimit(1900))
    swell: VoltageLimit = field(default_factory=lambda: VoltageLimit(2650))
    sag: VoltageLimit = field(default_factory=lambda: VoltageLimit(1900))
    phases: list[Phase] = []
    averaged_to: int = 0
