"""Event and Security Logs as the Events cluster carries them (CS10a, CS10b and CS11)."""

from collections.abc import Mapping

from devices.core.alerts import AlertSettings
from devices.core.logs import EventLog, LogEntry
from devices.gbcs.alerts import Log, alert_info
from devices.zcl.model import Fields, from_zigbee_time, to_zigbee_time
from devices.zigbee.messages import Command

EVENT_LOG, SECURITY_LOG = 3, 4
GSME_EVENT_LOG, GSME_SECURITY_LOG = 6, 7
"""A Gas Proxy Function's copies of its meter's logs."""

FOR_THE_HAN = 0x01
"""In a Publish Event's control: displays are to be told of it."""

FULL_INFORMATION = 0x10


def event_fields(log_id: int, entry: LogEntry, full: bool = True) -> Fields:
    return {
        "log_id": log_id,
        "event_id": entry.code,
        "event_time": to_zigbee_time(entry.time),
        "event_data": entry.message_code if full else b"",
    }


def published(entry: LogEntry, settings: AlertSettings) -> Fields:
    """A Publish Event. Security events are never for displays (SMETS2 5.5.2.2, 5.5.2.3)."""
    if alert_info(entry.code).log is Log.SECURITY:
        return event_fields(SECURITY_LOG, entry) | {"event_control": 0}
    control = 0 if entry.code in settings.no_han_alert else FOR_THE_HAN
    return event_fields(EVENT_LOG, entry) | {"event_control": control}


def read_log(logs: Mapping[int, EventLog], fields: Fields) -> list[Command]:
    """A count of zero asks for every entry."""
    control = fields["event_control_log_id"]
    log_id = control & 0x0F
    start, end = from_zigbee_time(fields["start_time"]), from_zigbee_time(fields["end_time"])
    found = [
        entry
        for entry in (logs[log_id].entries() if log_id in logs else [])
        if start <= entry.time < end and fields["event_id"] in (0, entry.code)
    ]
    chosen = found[fields["event_offset"] :][: fields["number_of_events"] or None]
    if not chosen:
        return []
    events = [event_fields(log_id, entry, bool(control & FULL_INFORMATION)) for entry in chosen]
    head = {"total_number_of_events": len(found), "command_index": 0, "total_commands": 1}
    return [Command("publish_event_log", head | {"log_payload_control": 0, "events": events})]


def cleared(log_id: int | None) -> list[Command]:
    """The answer to a request to clear a log. None means that no log was cleared."""
    bits = 0 if log_id is None else 1 << log_id
    return [Command("clear_event_log_response", {"cleared_event_logs": bits})]
