"""The Price cluster. Prices are thousandths of a penny for a kWh, and thresholds watt hours."""

import math
from functools import partial
from itertools import count, pairwise

from devices.basics.times import DAY, MINUTE
from devices.core.clusters.flags import BY_BLOCK, BY_TIER, IN_FORCE
from devices.core.clusters.reading import (
    MILLIPENCE,
    WHOLE,
    Attribute,
    Get,
    Reading,
    electricity_only,
    fingerprint,
    gas_only,
    octets,
)
from devices.core.gbz.conversions import BILLING_DURATIONS, CURRENCY_CODES
from devices.metering.calendars import changes
from devices.metering.state import MeterState
from devices.metering.tariff import BLOCK_ACTION
from devices.metering.units import WH, Fuel, rounded, wire_money
from devices.zcl.model import NOW, Fields, from_zigbee_time, to_zigbee_time
from devices.zigbee.messages import Command

_KWH = 0
_UNTIL_CHANGED = 0xFFFF
_LAST_SHORT_TIER = 15
"""Most fields have four bits for a tier. Higher ones go in the extended fields."""
_TIME_OF_USE, _BLOCKS, _BLOCKS_IN_TIERS = 0x00, 0x10, 0x20
_BLOCKS_FOR_EACH_TIER, _NO_BLOCKS = 1, 0xFF
_TENTHS, _HUNDRED_THOUSANDTHS = 0x10, 0x50
_MEGAJOULES_A_CUBIC_METRE = 1
_LONGEST_LABEL = 24
_NOT_USED = {
    "price_ratio": 0xFF,
    "generation_price": 0xFFFF_FFFF,
    "generation_price_ratio": 0xFF,
    "alternate_cost_delivered": 0xFFFF_FFFF,
    "alternate_cost_unit": 0xFF,
    "alternate_cost_trailing_digit": 0xFF,
    "price_control": 0,
    "number_of_generation_tiers": 0,
    "generation_tier": 0,
}


def tiers_of(state: MeterState) -> dict[int, int]:
    """The Price tier of each action that the tariff uses.

    A time-of-use register is its own tier. So is a block band, unless a register has that number:
    SMETS allows both at once, and Smart Energy has the one set of tiers. Gas blocks have no tier.
    """
    days = state.tariff.table.days.values()
    actions = sorted({switch.action for day in days for switch in day} or {1})
    if state.fuel is Fuel.GAS:
        return {action: 0 if state.band_of(action) else action for action in actions}
    tiers: dict[int, int] = {}
    for action in actions:
        choices = count(action % BLOCK_ACTION)
        tiers[action] = next(tier for tier in choices if tier not in tiers.values())
    return tiers


def tariff_id(reading: Reading) -> int:
    return fingerprint(reading.state.tariff, reading.state.randomised_offset)


def issued(reading: Reading) -> Fields:
    """A later tariff has a higher event id."""
    return {"provider_id": 0, "issuer_event_id": to_zigbee_time(reading.state.pricing.changed_at)}


def current_price(reading: Reading) -> Command:
    return _prices_from(reading, reading.now)[0]


def tariff_information(reading: Reading) -> Command:
    bands = _bands(reading.state)
    scheme = _TIME_OF_USE if not bands else _BLOCKS if reading.gas else _BLOCKS_IN_TIERS
    own = {name: ATTRIBUTES[name](reading) for name in _TARIFF_ATTRIBUTES}
    fields = _tariff_heading(reading) | own
    fields |= {"tariff_type_charging_scheme": scheme}
    fields |= {"block_threshold_multiplier": 1, "block_threshold_divisor": 1000}
    return Command("publish_tariff_information", fields)


def _tariff_heading(reading: Reading) -> Fields:
    start = to_zigbee_time(reading.state.pricing.changed_at)
    return issued(reading) | {"issuer_tariff_id": tariff_id(reading), "start_time": start}


def _bands(state: MeterState) -> dict[int, int]:
    """The block band behind each tier that has one."""
    pairs = ((tier, state.band_of(action)) for action, tier in tiers_of(state).items())
    return {tier: band for tier, band in pairs if band}


def _prices_from(reading: Reading, start: int) -> list[Command]:
    """The price at `start`, then its changes for a day, with the Randomised Offset applied."""
    state = reading.state
    coming = changes(state.tariff.table.switches, start, start + DAY + 1, state.randomised_offset)
    steps = [(instant, action or 1) for instant, action in coming]
    lengths = [math.ceil((ends - begins) / MINUTE) for (begins, _), (ends, _) in pairwise(steps)]
    return [
        _publish_price(reading, action, begins, minutes)
        for (begins, action), minutes in zip(steps, [*lengths, _UNTIL_CHANGED], strict=True)
    ]


def _publish_price(reading: Reading, action: int, start: int, minutes: int) -> Command:
    state, tiers = reading.state, tiers_of(reading.state)
    tier, tier_count = tiers.get(action, 1), max(tiers.values())
    short_tier, short_count = min(tier, _LAST_SHORT_TIER), min(tier_count, _LAST_SHORT_TIER)
    band = state.band_of(action)
    fields = {
        "provider_id": 0,
        "rate_label": b"",
        "issuer_event_id": to_zigbee_time(start),
        "current_time": to_zigbee_time(reading.now),
        "unit_of_measure": _KWH,
        "currency": CURRENCY_CODES[state.tariff.currency],
        "price_trailing_digit_and_price_tier": MILLIPENCE | short_tier,
        "number_of_price_tiers_and_register_tier": short_count << 4 | short_tier,
        "start_time": to_zigbee_time(start),
        "duration_in_minutes": minutes,
        "price": wire_money(state.price_of(action)),
        "number_of_block_thresholds": len(state.tariff.thresholds(band)) if band else 0,
        "extended_number_of_price_tiers": tier_count - short_count,
        "extended_price_tier": tier - short_tier,
        "extended_register_tier": tier - short_tier,
    }
    return Command("publish_price", fields | _NOT_USED)


def _get_scheduled_prices(reading: Reading, asked: Fields) -> list[Command]:
    """The meter does not remember past prices, so the earliest that it gives is the current one."""
    start = max(from_zigbee_time(asked["start_time"]), reading.now)
    return _prices_from(reading, start)[: asked["number_of_events"] or None]


def _tariff_parts(
    name: str, reading: Reading, asked: Fields, key: str, parts: dict[int, list[Fields]]
) -> list[Command]:
    if asked["issuer_tariff_id"] not in (IN_FORCE, tariff_id(reading)):
        return []
    heading = _tariff_heading(reading) | WHOLE
    return [
        Command(name, heading | {"sub_payload_control": control, key: rows})
        for control, rows in parts.items()
        if rows
    ]


def _get_price_matrix(reading: Reading, asked: Fields) -> list[Command]:
    state, bands = reading.state, _bands(reading.state)
    by_tier = [
        {"tier_block_id": tier, "price": wire_money(state.tariff.tou_price(action))}
        for action, tier in tiers_of(state).items()
        if tier not in bands
    ]
    by_block = [
        {"tier_block_id": tier << 4 | n, "price": wire_money(state.tariff.block_price(band, n + 1))}
        for tier, band in bands.items()
        for n in range(len(state.tariff.thresholds(band)) + 1)
        if tier <= _LAST_SHORT_TIER
    ]
    parts = {BY_TIER: by_tier, BY_BLOCK: by_block}
    return _tariff_parts("publish_price_matrix", reading, asked, "prices", parts)


def _get_block_thresholds(reading: Reading, asked: Fields) -> list[Command]:
    tiers = [
        {
            "tier_number_of_block_thresholds": tier << 4 | len(limits),
            "block_thresholds": [limit // WH for limit in limits],
        }
        for tier, band in _bands(reading.state).items()
        if (limits := reading.state.tariff.thresholds(band)) and tier <= _LAST_SHORT_TIER
    ]
    # For gas the control says that the one set of thresholds holds whatever the tier.
    parts = {int(reading.gas): tiers}
    return _tariff_parts("publish_block_thresholds", reading, asked, "tiers", parts)


def _get_billing_period(reading: Reading, _asked: Fields) -> list[Command]:
    billing = reading.state.billing
    duration, kind = BILLING_DURATIONS[billing.period]
    fields = {
        "billing_period_start_time": to_zigbee_time(billing.start),
        "billing_period_duration": duration,
        "billing_period_duration_type": kind,
        "tariff_type": 0,
    }
    return [Command("publish_billing_period", issued(reading) | fields)]


def _get_gas_factor(
    name: str, parts: tuple[str, ...], reading: Reading, _: Fields
) -> list[Command]:
    heading = {"issuer_event_id": to_zigbee_time(reading.state.time), "start_time": NOW}
    fields = {name + part: ATTRIBUTES[name + part](reading) for part in ("", *parts)}
    return [Command(f"publish_{name}", heading | fields)] if reading.gas else []


def _tier_price(tier: int, block: int, reading: Reading) -> int | None:
    tariff = reading.state.tariff
    if band := _bands(reading.state).get(tier):
        return wire_money(tariff.block_price(band, block))
    known = block == 1 and tier <= reading.data.profile.tou_registers
    return wire_money(tariff.tou_price(tier)) if known else None


def _thresholds(tier: int, reading: Reading) -> list[int]:
    band = 1 if reading.gas else _bands(reading.state).get(tier)
    return reading.state.tariff.thresholds(band) if band else []


def _threshold(tier: int, block: int, reading: Reading) -> int:
    """One that is not set can never be reached."""
    limits = _thresholds(tier, reading)
    return limits[block - 1] // WH if block <= len(limits) else (1 << 48) - 1


def _threshold_count(tier: int, reading: Reading) -> int:
    return len(_thresholds(tier, reading))


def _gas_block_price(block: int, reading: Reading) -> int:
    return wire_money(reading.state.tariff.block_price(1, block))


_TARIFF_ATTRIBUTES: dict[str, Attribute] = {
    "tariff_label": lambda r: octets(r.state.tariff.name, _LONGEST_LABEL),
    "number_of_price_tiers_in_use": lambda r: max(tiers_of(r.state).values()),
    "number_of_block_thresholds_in_use": lambda r: max(
        (_threshold_count(tier, r) for tier in _bands(r.state)), default=0
    ),
    "tier_block_mode": lambda r: (
        _BLOCKS_FOR_EACH_TIER if _bands(r.state) and not r.gas else _NO_BLOCKS
    ),
    "unit_of_measure": lambda r: _KWH,
    "currency": lambda r: CURRENCY_CODES[r.state.tariff.currency],
    "price_trailing_digit": lambda r: MILLIPENCE,
    "standing_charge": lambda r: max(wire_money(r.state.tariff.standing_charge), 0),
}

ATTRIBUTES: dict[str, Attribute] = {
    **_TARIFF_ATTRIBUTES,
    "commodity_type": lambda r: int(r.gas),
    "threshold_multiplier": lambda r: 1,
    "threshold_divisor": lambda r: 1000,
    **{
        f"tier_{tier}_block_{n}_price": partial(_tier_price, tier, n)
        for tier in range(1, 16)
        for n in range(1, 5)
    },
    **{f"price_tier_{tier}": partial(_tier_price, tier, 1) for tier in range(16, 49)},
    **electricity_only(
        {
            **{
                f"tier_{t}_block_threshold_count": partial(_threshold_count, t) for t in range(1, 9)
            },
            **{
                f"tier_{tier}_block_{n}_threshold": partial(_threshold, tier, n)
                for tier in range(1, 9)
                for n in range(1, 4)
            },
        }
    ),
    **gas_only(
        {
            "block_threshold_count": partial(_threshold_count, 0),
            **{f"block_{n}_threshold": partial(_threshold, 0, n) for n in range(1, 4)},
            **{f"no_tier_block_{n}_price": partial(_gas_block_price, n) for n in range(1, 5)},
            "calorific_value": lambda r: rounded(r.state.gas.calorific_value, 100_000),
            "calorific_value_unit": lambda r: _MEGAJOULES_A_CUBIC_METRE,
            "calorific_value_trailing_digit": lambda r: _TENTHS,
            "conversion_factor": lambda r: rounded(r.state.gas.conversion_factor, 10),
            "conversion_factor_trailing_digit": lambda r: _HUNDRED_THOUSANDTHS,
        }
    ),
}

GETS: dict[str, Get] = {
    "get_current_price": lambda r, _: [current_price(r)],
    "get_scheduled_prices": _get_scheduled_prices,
    "get_tariff_information": lambda r, asked: (
        [] if asked["tariff_type"] & 1 else [tariff_information(r)]
    ),
    "get_price_matrix": _get_price_matrix,
    "get_block_thresholds": _get_block_thresholds,
    "get_billing_period": _get_billing_period,
    "get_conversion_factor": partial(_get_gas_factor, "conversion_factor", ("_trailing_digit",)),
    "get_calorific_value": partial(
        _get_gas_factor, "calorific_value", ("_unit", "_trailing_digit")
    ),
}
