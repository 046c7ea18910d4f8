"""The Messaging and Device Management clusters: the supplier's words, ids and the tenancy."""

from devices.core.clusters.flags import DELIVERED
from devices.core.clusters.reading import Attribute, Reading, electricity_only, fingerprint, octets
from devices.zcl.model import NOW, Fields, to_zigbee_time
from devices.zigbee.messages import Command

_UNTIL_CHANGED = 0xFFFF
_CLEAR_CUSTOMER_DATA = 0x0200
_LEAVE_SUPPLY_UNCHANGED = 0x1800


def message(reading: Reading) -> list[Command]:
    state = reading.state
    fields = {
        "message_id": fingerprint(state.message, state.message_at),
        "message_control": 0,
        "start_time": to_zigbee_time(state.message_at),
        "duration_in_minutes": _UNTIL_CHANGED,
        "message": octets(state.message).decode(),
    }
    return [Command("display_message", fields)] if state.message else []


def change_of_tenancy(reading: Reading) -> list[Command]:
    fields = _event(reading) | {
        "provider_id": 0,
        "tariff_type": DELIVERED,
        "implementation_date_time": to_zigbee_time(reading.state.restriction_date),
        "proposed_tenancy_change_control": _CLEAR_CUSTOMER_DATA,
    }
    return [Command("publish_change_of_tenancy", fields)] if reading.state.restriction_date else []


def supplier(reading: Reading) -> list[Command]:
    fields = _event(reading) | {
        "current_provider_id": 0,
        "tariff_type": DELIVERED,
        "proposed_provider_id": 0,
        "provider_change_implementation_time": NOW,
        "provider_change_control": _LEAVE_SUPPLY_UNCHANGED,
        "proposed_provider_name": octets(reading.state.supplier_name),
        "proposed_provider_contact_details": octets(reading.state.supplier_telephone),
    }
    return [Command("publish_change_of_supplier", fields)] if reading.state.supplier_name else []


def site_id(reading: Reading) -> list[Command]:
    fields = {"site_id_time": NOW, "provider_id": 0, "site_id": octets(reading.state.mpxn)}
    return [Command("update_site_id", _event(reading) | fields)] if reading.state.mpxn else []


def customer_id(reading: Reading) -> list[Command]:
    number = octets(reading.state.customer_id)
    fields = {"implementation_time": NOW, "provider_id": 0, "customer_id_number": number}
    return [Command("update_cin", _event(reading) | fields)] if number else []


def _event(reading: Reading) -> Fields:
    return {"issuer_event_id": to_zigbee_time(reading.now)}


DEVICE_MANAGEMENT: dict[str, Attribute] = {
    "provider_id": lambda r: 0,
    "provider_name": lambda r: octets(r.state.supplier_name),
    "provider_contact_details": lambda r: octets(r.state.supplier_telephone),
    "change_of_tenancy_update_date_time": lambda r: to_zigbee_time(r.state.restriction_date),
    "proposed_tenancy_change_control": lambda r: (
        _CLEAR_CUSTOMER_DATA if r.state.restriction_date else 0
    ),
    **electricity_only(
        {
            "low_medium_threshold": lambda r: r.state.low_medium_threshold,
            "medium_high_threshold": lambda r: r.state.medium_high_threshold,
        }
    ),
}
