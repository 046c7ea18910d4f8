"""What a decoded GBZ response says."""

from typing import Any

from devices.gbcs.use_case import Fields
from devices.zcl.model import Status

_TOP_UP_ACCEPTED = (0x00, 0x10, 0x11, 0x12)
NO_SAMPLING = 0xFFFF


def component_succeeded(command: str, fields: Fields) -> bool:
    """Finding nothing in a log is an answer, not a failure."""
    match command:
        case "default_response":
            return fields["status"] in (Status.SUCCESS, Status.NOT_FOUND)
        case "read_attributes_response":
            return all(record["status"] == Status.SUCCESS for record in fields["records"])
        case "consumer_top_up_response":
            return fields["result_type"] in _TOP_UP_ACCEPTED
        case "clear_event_log_response":
            return bool(fields["cleared_event_logs"])
        case "start_sampling_response":
            return bool(fields["sample_id"] != NO_SAMPLING)
    return True


def attribute_values(response: Fields) -> dict[str, Any]:
    """Every attribute that was read, by name."""
    return {
        record["attribute"]: record["value"]
        for fields in answers(response, "read_attributes_response")
        for record in fields["records"]
        if "value" in record
    }


def answers(response: Fields, command: str) -> list[Fields]:
    """The fields of each component that is this command."""
    return [
        component["fields"]
        for component in response["components"]
        if component["command"] == command and "fields" in component
    ]
