"""Fills a display's history from the meter's Profile Data Log, newest first."""

import asyncio

from devices.basics.times import DAY, HALF_HOUR
from devices.core.clusters.flags import NO_VALUE_24
from devices.ihd.heard import Heard
from devices.ihd.history import DAYS_KEPT, History
from devices.ihd.queries import Enquiry
from devices.metering.units import Fuel
from devices.zcl.model import Fields, from_zigbee_time, to_zigbee_time

WINDOW = 8 * DAY
"""As many half hours as fit one message."""
_LONGEST_PAUSE_SECONDS = 0.25
_JOULES_IN_A_WATT_HOUR = 3600


async def fetch_recent(enquiry: Enquiry) -> None:
    if enquiry.history:
        end = enquiry.clock.now() // HALF_HOUR * HALF_HOUR
        await _fill(enquiry, enquiry.history, end - WINDOW, end)


async def fetch_older(enquiry: Enquiry) -> bool:
    """One window of a sweep back to the meter's first reading, which asks only for gaps."""
    if enquiry.history is None:
        return False
    if not enquiry.sweep:
        now = enquiry.clock.now() // HALF_HOUR * HALF_HOUR
        first = await _samples(enquiry, now - (DAYS_KEPT - 2) * DAY, 1)
        enquiry.sweep = range(now, _start(first), -WINDOW) if first else range(0)
        return bool(enquiry.sweep)
    end, oldest = enquiry.sweep.start, enquiry.sweep.stop
    enquiry.sweep = enquiry.sweep[1:]
    loop = asyncio.get_running_loop()
    began = loop.time()
    await _fill(enquiry, enquiry.history, max(end - WINDOW, oldest), end)
    # Leave half of the air, and of the hub, to other devices.
    await asyncio.sleep(min(loop.time() - began, _LONGEST_PAUSE_SECONDS))
    return bool(enquiry.sweep)


async def _fill(enquiry: Enquiry, history: History, start: int, end: int) -> None:
    await _fill_channel(enquiry, history, start, end, exported=False)
    if element := enquiry.second_element:
        await _fill_channel(element, history.second_element, start, end, exported=False)
    # Most homes never export, and need not fetch a year of zeros.
    if enquiry.heard.measure(enquiry.heard.number("current_summation_received")):
        await _fill_channel(enquiry, history, start, end, exported=True)


async def _fill_channel(
    enquiry: Enquiry, history: History, start: int, end: int, exported: bool
) -> None:
    missing = history.missing(start, end, exported)
    wh_per_unit = _wh_per_unit(enquiry.fuel, enquiry.heard)
    if not missing or wh_per_unit is None:
        return
    count = (missing[-1] - missing[0]) // HALF_HOUR + 1
    answer = await _samples(enquiry, missing[0], count, exported)
    if answer:
        samples = {_start(answer) + n * HALF_HOUR: one for n, one in enumerate(answer["samples"])}
        found = [at for at in missing if samples.get(at, NO_VALUE_24) != NO_VALUE_24]
        history.add_half_hours({at: round(samples[at] * wh_per_unit) for at in found}, exported)


async def _samples(
    enquiry: Enquiry, start: int, count: int, exported: bool = False
) -> Fields | None:
    """The log stamps each half hour with its end."""
    return await enquiry.get_one(
        "metering",
        "get_sampled_data",
        sample_id=0,
        earliest_sample_time=to_zigbee_time(start + HALF_HOUR),
        sample_type=int(exported),
        number_of_samples=count,
    )


def _start(answer: Fields) -> int:
    return from_zigbee_time(answer["sample_start_time"]) // HALF_HOUR * HALF_HOUR - HALF_HOUR


def _wh_per_unit(fuel: Fuel, heard: Heard) -> float | None:
    """Gas is logged as volume, and converted with today's factors."""
    scale = heard.scale
    if fuel is Fuel.ELECTRICITY:
        return scale
    for name in ("calorific_value", "conversion_factor"):
        factor = heard.number(name)
        if not factor:
            return None
        scale *= factor / 10 ** ((heard.number(f"{name}_trailing_digit") or 0) >> 4)
    # Megajoules in a cubic metre are kilojoules in a litre.
    return scale * 1000 / _JOULES_IN_A_WATT_HOUR
