"""The Metering cluster's attributes. Quantities are watt hours or litres."""

from collections.abc import Callable
from functools import partial

from devices.core.clusters.flags import (
    ELECTRICITY,
    MIRRORED_GAS,
    NO_POWER,
    NO_TOTAL,
    NO_VALUE_24,
    SUPPLY_ARMED,
    SUPPLY_OFF,
    SUPPLY_STATUSES,
    SUPPLY_UNCHANGED,
    MeterStatus,
)
from devices.core.clusters.reading import (
    MILLIPENCE,
    Attribute,
    Reading,
    electricity_only,
    for_each_period,
    gas_only,
    octets,
)
from devices.metering.history import Period
from devices.metering.state import SupplyState
from devices.metering.units import WH, rounded, wire_money
from devices.zcl.model import Period as Span
from devices.zcl.model import to_zigbee_time

HALF_HOURLY = 2
MOST_PROFILE_PERIODS = 24

_KWH, _CUBIC_METRES = 0, 1
_FIVE_DIGITS_AND_THREE = 0x2B
_POWER_LEVELS = {"low": 0, "medium": 1, "high": 2}
_LOW_BATTERY_SHARE = 10


def _used(amount: Callable[[Period], int]) -> Callable[[Period | None, Span], int]:
    def value(period: Period | None, span: Span) -> int:
        unknown = NO_TOTAL[span]
        if period is None or period.energy is None:
            return unknown
        return min(rounded(amount(period), WH), unknown - 1)

    return value


_ENERGY = _used(lambda period: period.energy or 0)


def _tier(number: int, reading: Reading) -> int | None:
    registers = reading.state.registers.tou
    return registers[number - 1] // WH if number <= len(registers) else None


def _block(band: int, block: int, reading: Reading) -> int | None:
    """A gas meter shows its Block Counters, which start again with each bill."""
    registers = reading.state.registers
    bands = registers.block_counters if reading.gas else registers.blocks
    known = band <= len(bands) and block <= len(bands[band - 1])
    return bands[band - 1][block - 1] // WH if known else None


def _current_block(reading: Reading) -> int:
    band = reading.state.band_of(reading.state.pricing.action)
    return 0 if band is None else reading.state.block_of(band)


def _battery_per_cent(reading: Reading) -> int:
    return min(100 * reading.state.gas.battery_days // reading.data.profile.battery_days, 100)


def _status(reading: Reading) -> int:
    state = reading.state
    return (
        MeterStatus.LOW_BATTERY * (reading.gas and _battery_per_cent(reading) < _LOW_BATTERY_SHARE)
        | MeterStatus.TAMPER * state.supply.tampered
        | MeterStatus.POWER_FAILURE * (not state.powered)
        | MeterStatus.SUPPLY_OFF * (state.supply.state is not SupplyState.ENABLED)
    )


def _flow_divisor(reading: Reading) -> int:
    """The finest at which the rate fits its sixteen bits."""
    litres = reading.state.gas.uncontrolled_flow_rate
    return next((each for each in (10_000, 1000) if litres * each // 1000 <= 0xFFFF), 1)


ATTRIBUTES: dict[str, Attribute] = {
    "current_summation_delivered": lambda r: (
        r.state.registers.active_import // WH + r.state.registers.secondary_import // WH
    ),
    "reading_snapshot_time": lambda r: to_zigbee_time(r.state.time),
    "current_block": _current_block,
    "profile_interval_period": lambda r: HALF_HOURLY,
    "max_number_of_periods_delivered": lambda r: MOST_PROFILE_PERIODS,
    "supply_status": lambda r: SUPPLY_STATUSES[r.state.supply.state],
    "supply_tamper_state": lambda r: (
        SUPPLY_OFF if r.state.supply.lock_on_tamper else SUPPLY_UNCHANGED
    ),
    "status": _status,
    "unit_of_measure": lambda r: _CUBIC_METRES if r.gas else _KWH,
    "multiplier": lambda r: 1,
    "divisor": lambda r: 1000,
    "summation_formatting": lambda r: _FIVE_DIGITS_AND_THREE,
    "historical_consumption_formatting": lambda r: _FIVE_DIGITS_AND_THREE,
    "metering_device_type": lambda r: MIRRORED_GAS if r.gas else ELECTRICITY,
    "site_id": lambda r: octets(r.state.mpxn),
    "customer_id_number": lambda r: octets(r.state.customer_id),
    "bill_to_date_delivered": lambda r: wire_money(r.state.account.amount_due),
    "bill_to_date_time_stamp_delivered": lambda r: to_zigbee_time(r.state.time),
    "bill_delivered_trailing_digit": lambda r: MILLIPENCE,
    **{f"current_tier_{n}_summation_delivered": partial(_tier, n) for n in range(1, 49)},
    **electricity_only(
        {
            "current_summation_received": lambda r: r.state.registers.active_export // WH,
            "current_max_demand_delivered": lambda r: r.state.demand.imported.watts,
            "current_max_demand_received": lambda r: r.state.demand.exported.watts,
            "default_update_period": lambda r: 10,
            "instantaneous_demand": lambda r: NO_POWER if r.state.power is None else r.state.power,
            "demand_formatting": lambda r: _FIVE_DIGITS_AND_THREE,
            "ambient_consumption_indicator": lambda r: _POWER_LEVELS[r.state.power_level],
            "demand_limit": lambda r: min(r.state.load_limit.threshold, NO_VALUE_24),
            "load_limit_supply_state": lambda r: (
                SUPPLY_ARMED if r.state.load_limit.disables else SUPPLY_UNCHANGED
            ),
            "load_limit_counter": lambda r: min(r.state.load_limit.counter, 0xFE),
            **{
                f"current_tier_{band}_block_{n}_summation_delivered": partial(_block, band, n)
                for band in range(1, 9)
                for n in range(1, 5)
            },
            **for_each_period("consumption_delivered", _ENERGY),
            **for_each_period("consumption_received", _used(lambda period: period.exported)),
        }
    ),
    **gas_only(
        {
            "remaining_battery_life": _battery_per_cent,
            "remaining_battery_life_in_days": lambda r: r.state.gas.battery_days,
            "supply_depletion_state": lambda r: (
                SUPPLY_OFF if r.state.gas.lock_on_depletion else SUPPLY_UNCHANGED
            ),
            "supply_uncontrolled_flow_state": lambda r: SUPPLY_ARMED,
            "uncontrolled_flow_threshold": lambda r: min(
                r.state.gas.uncontrolled_flow_rate * _flow_divisor(r) // 1000, 0xFFFF
            ),
            "uncontrolled_flow_threshold_unit_of_measure": lambda r: _CUBIC_METRES,
            "uncontrolled_flow_threshold_multiplier": lambda r: 1,
            "uncontrolled_flow_threshold_divisor": _flow_divisor,
            "flow_stabilization_period": lambda r: r.state.gas.stabilisation_period,
            "flow_measurement_period": lambda r: r.state.gas.measurement_period,
            "alternative_unit_of_measure": lambda r: _KWH,
            "alternative_consumption_formatting": lambda r: _FIVE_DIGITS_AND_THREE,
            **{
                f"current_no_tier_block_{n}_summation_delivered": partial(_block, 1, n)
                for n in range(1, 5)
            },
            **for_each_period("alternative_consumption_delivered", _ENERGY),
        }
    ),
}
