"""What has been measured, and where the tariff and the logs have got to."""

from msgspec import Struct, field

from devices.basics.times import HOUR


class Registers(Struct):
    active_import: int = 0
    """For gas, the Consumption Register."""
    active_export: int = 0
    reactive_import: int = 0
    reactive_export: int = 0
    secondary_import: int = 0
    gas_energy: int = 0
    tou: list[int] = []
    secondary_tou: list[int] = []
    blocks: list[list[int]] = []
    """The Tariff TOU Block Register Matrix, by band and then block. It is never reset."""
    block_counters: list[list[int]] = []


class Pricing(Struct):
    """Where the tariff stands now."""

    action: int = 1
    secondary_action: int = 1
    block_energy: list[int] = []
    """By band, since the Block Counters were reset."""
    daily_block_reset: bool = False
    remainder: int = 0
    changed_at: int = 0


class Peak(Struct):
    """The highest half-hourly average power, and the end of its half hour."""

    watts: int = 0
    at: int | None = None
    reset_at: int = 0


class MaximumDemand(Struct):
    imported: Peak = field(default_factory=Peak)
    exported: Peak = field(default_factory=Peak)
    in_window: Peak = field(default_factory=Peak)
    window_start: int = 16 * HOUR
    window_end: int = 20 * HOUR


class Marks(Struct):
    """Register values at the start of the open half hour and UTC day."""

    half_hour: list[int] = field(default_factory=lambda: [0] * 6)
    half_hour_known: bool = False
    half_hour_cost: int = 0
    day: int = 0
    day_energy: int = 0
    day_known: bool = False
    next_midnight: int = 0
    billed_at: int = 0
