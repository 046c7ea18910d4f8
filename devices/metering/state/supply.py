"""The Supply State, the Load Limit, and a gas meter's valve, battery and conversion."""

from enum import StrEnum

from msgspec import Struct

NO_LOAD_LIMIT = 100_000


class SupplyState(StrEnum):
    ENABLED = "enabled"
    ARMED = "armed"
    DISABLED = "disabled"


class Supply(Struct):
    state: SupplyState = SupplyState.ENABLED
    locked: bool = False
    out_of_credit: bool = False
    lock_on_tamper: bool = False
    changed_at: int = 0
    tampered: bool = False
    """The Secure Perimeter is open."""


class LoadLimit(Struct):
    threshold: int = NO_LOAD_LIMIT
    period: int = 60
    restoration_period: int = 300
    disables: bool = False
    """The Load Limit Supply State: Disabled, or else unchanged."""
    counter: int = 0
    counter_reset_at: int = 0
    over_since: int | None = None
    counted: bool = False
    restore_at: int | None = None


class Gas(Struct):
    calorific_value: int = 39_500_000
    """In millionths of a megajoule a cubic metre."""
    conversion_factor: int = 1_022_640
    """In millionths."""
    remainder: int = 0
    uncontrolled_flow_rate: int = 12_000
    stabilisation_period: int = 0
    measurement_period: int = 0
    flow_check_at: int | None = None
    lock_on_depletion: bool = False
    battery_days: int = 0
    valve_test_until: int | None = None
    after_valve_test: SupplyState = SupplyState.ARMED
    sampling_since: int | None = None
    next_sample_at: int | None = None
    sample_mark: int = 0
