"""Everything that can be read of a meter by cluster. The HAN and GBZ both read through here."""

from typing import Any

from devices.core.clusters import calendar, household, logs, metering, prepayment, price
from devices.core.clusters.reading import Attribute, Get, Reading
from devices.core.meter_data import MeterData
from devices.zcl.model import Fields
from devices.zigbee.messages import Command

ATTRIBUTES: dict[str, dict[str, Attribute]] = {
    "metering": metering.ATTRIBUTES,
    "price": price.ATTRIBUTES,
    "prepayment": prepayment.ATTRIBUTES,
    "calendar": calendar.ATTRIBUTES,
    "messaging": {},
    "device_management": household.DEVICE_MANAGEMENT,
}

GETS: dict[str, dict[str, Get]] = {
    "metering": {
        "get_profile": logs.get_profile,
        "get_sampled_data": logs.get_sampled_data,
        "get_snapshot": logs.get_snapshot,
    },
    "price": price.GETS,
    "prepayment": {
        "get_prepay_snapshot": logs.get_prepay_snapshot,
        "get_top_up_log": logs.get_top_up_log,
        "get_debt_repayment_log": logs.get_debt_repayment_log,
    },
    "calendar": calendar.GETS,
    "messaging": {"get_last_message": lambda r, _: household.message(r)},
    "device_management": {
        "get_change_of_tenancy": lambda r, _: household.change_of_tenancy(r),
        "get_change_of_supplier": lambda r, _: household.supplier(r),
        "get_site_id": lambda r, _: household.site_id(r),
        "get_cin": lambda r, _: household.customer_id(r),
    },
}


def attribute(data: MeterData, cluster: str, name: str, display: bool = False) -> Any:
    """None if this meter does not have it."""
    if name in data.fixed_attributes:
        return data.fixed_attributes[name]
    value = ATTRIBUTES.get(cluster, {}).get(name)
    return value(Reading.of(data, display)) if value else None


def get(
    data: MeterData, cluster: str, name: str, fields: Fields, display: bool = False
) -> list[Command]:
    """The answers to one of the commands in GETS. None at all means NOT_FOUND."""
    return GETS[cluster][name](Reading.of(data, display), fields)
