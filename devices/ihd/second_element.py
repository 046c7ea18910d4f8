"""A twin-element meter gives its second element's use and prices on another endpoint.

Only the hub's own display asks, as only that works out what an hour or a half hour costs.
"""

import contextlib
from dataclasses import replace

from devices.core.clusters.flags import SECOND_ELEMENT
from devices.ihd.heard import Heard
from devices.ihd.queries import Enquiry, bind, device_type
from devices.ihd.tariff import fetch_price, fetch_tariff
from devices.metering.units import Fuel
from devices.zigbee.messages import Remote, StatusError

_CLUSTERS = ("metering", "price", "calendar")


async def follow_second_element(enquiry: Enquiry) -> None:
    if enquiry.history is None or enquiry.fuel is Fuel.GAS:
        return
    if enquiry.second_element is None and (endpoint := await _find(enquiry)):
        enquiry.second_element = replace(
            enquiry,
            ports={cluster: enquiry.ports[cluster] for cluster in _CLUSTERS},
            meter=endpoint,
            heard=Heard(),
            history=enquiry.history.second_element,
        )
    if element := enquiry.second_element:
        await bind(element)
        await element.read("metering", ("multiplier", "divisor", "instantaneous_demand"))


async def fetch_second_prices(enquiry: Enquiry) -> None:
    if element := enquiry.second_element:
        await fetch_price(element)
        await fetch_tariff(element)


async def _find(enquiry: Enquiry) -> Remote | None:
    for endpoint in await enquiry.match(enquiry.meter.device, "price"):
        # A meter on the hub's radio shares its address with the GPF, which may refuse.
        with contextlib.suppress(StatusError):
            is_another = endpoint != enquiry.meter
            if is_another and await device_type(enquiry.ports, endpoint) == SECOND_ELEMENT:
                return endpoint
    return None
