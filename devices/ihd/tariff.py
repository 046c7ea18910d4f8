"""Fetches prices from the Price cluster, and their times from the Calendar cluster."""

from itertools import pairwise

from devices.core.clusters.flags import BY_TIER, DELIVERED
from devices.core.gbz.conversions import add_calendar_part
from devices.ihd.heard import in_display_money
from devices.ihd.prices import Prices
from devices.ihd.queries import Enquiry
from devices.ihd.view import PriceChange
from devices.metering.calendars import SwitchingTable
from devices.metering.units import Fuel
from devices.zcl.model import NOW, Fields, from_zigbee_time

_ANY = 0xFFFF_FFFF
"""As an event or a provider."""
_CALENDAR_PARTS = {
    "get_day_profiles": {"start_day_id": 1, "number_of_days": 0},
    "get_week_profiles": {"start_week_id": 1, "number_of_weeks": 0},
    "get_seasons": {},
    "get_special_days": {"start_time": NOW, "number_of_events": 0, "calendar_type": DELIVERED},
}


def _price(published: Fields) -> int:
    return in_display_money(published["price"], published["price_trailing_digit_and_price_tier"])


async def fetch_price(enquiry: Enquiry) -> None:
    names = ["currency", "price_trailing_digit", "standing_charge"]
    if enquiry.fuel is Fuel.GAS:
        factors = ("calorific_value", "conversion_factor")
        names += [*factors, *(f"{factor}_trailing_digit" for factor in factors)]
    await enquiry.read("price", names)
    current = await enquiry.get_one("price", "get_current_price", command_options=0)
    enquiry.heard.price = _price(current) if current else None


async def fetch_coming_prices(enquiry: Enquiry) -> None:
    """The meter's own times, which allow for its Randomised Offset."""
    scheduled = await enquiry.get(
        "price", "get_scheduled_prices", start_time=NOW, number_of_events=0
    )
    enquiry.heard.coming_prices = tuple(
        PriceChange(from_zigbee_time(later["start_time"]), _price(later))
        for earlier, later in pairwise(scheduled)
        if _price(later) != _price(earlier)
    )


async def fetch_tariff(enquiry: Enquiry) -> None:
    """Only a display that keeps half hours needs the whole tariff, to price them."""
    if enquiry.history is None or enquiry.clock.doubt:
        return
    since = {"earliest_start_time": NOW, "min_issuer_event_id": _ANY}
    tariff = await enquiry.get_one(
        "price", "get_tariff_information", **since, number_of_commands=1, tariff_type=DELIVERED
    )
    if tariff is None:
        return
    digits = tariff["price_trailing_digit"]
    matrix = await enquiry.get(
        "price", "get_price_matrix", issuer_tariff_id=tariff["issuer_tariff_id"]
    )
    tiers = {
        entry["tier_block_id"]: in_display_money(entry["price"], digits)
        for part in matrix
        if part["sub_payload_control"] & BY_TIER
        for entry in part["prices"]
    }
    has_blocks = any(not part["sub_payload_control"] & BY_TIER for part in matrix)
    table = await _fetch_calendar(enquiry, since)
    prices = Prices(
        in_display_money(tariff["standing_charge"], digits),
        table,
        tiers,
        enquiry.heard.price if has_blocks or table is None else None,
    )
    now, start = enquiry.clock.now(), tariff["start_time"]
    enquiry.history.note_prices(prices, now if start == NOW else from_zigbee_time(start), now)


async def _fetch_calendar(enquiry: Enquiry, since: dict[str, int]) -> SwitchingTable | None:
    calendar = await enquiry.get_one(
        "calendar",
        "get_calendar",
        **since,
        number_of_calendars=1,
        calendar_type=DELIVERED,
        provider_id=_ANY,
    )
    if calendar is None:
        return None
    which = {key: calendar[key] for key in ("provider_id", "issuer_calendar_id")}
    table = SwitchingTable()
    for command, fields in _CALENDAR_PARTS.items():
        for part in await enquiry.ports["calendar"].request_all(
            enquiry.meter, command, which | fields
        ):
            add_calendar_part(table, part.name, part.fields, {})
    return table
