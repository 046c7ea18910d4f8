"""Reading a meter's Event Log or Security Log by GBCS."""

from typing import Literal

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.core.gbz.event_logs import GSME_EVENT_LOG, GSME_SECURITY_LOG
from devices.core.logs import LogEntry
from devices.gbcs.catalogue import by_code
from devices.gbcs.gbz.results import answers
from devices.zcl.model import from_zigbee_time
from gateway.headend.headend import Headend

Kind = Literal["event", "security"]

_USE_CASES = {"event": "ECS35a", "security": "ECS35b"}
_GAS_COPIES = {"event": ("CS10a", GSME_EVENT_LOG), "security": ("CS10b", GSME_SECURITY_LOG)}


async def read_log(headend: Headend, device: Eui, kind: Kind) -> list[LogEntry]:
    """GBCS carries each entry's time and code, but not its reason."""
    use_case, device_type = by_code(_USE_CASES[kind]), headend.inventory.type_of(device)
    if device_type is DeviceType.GSME:
        return await _read_copy(headend, headend.inventory.beside(device, DeviceType.GPF), kind)
    if device_type not in use_case.targets:
        raise HanhubError(
            f"GBCS has no way to read that {device_type}'s logs: name a meter, or none"
        )
    reply = (await headend.send(device, use_case)).require_success()
    return [LogEntry(row["time"], row["code"]) for row in reply.fields[f"{kind}_log"]]


async def _read_copy(headend: Headend, proxy: Eui, kind: Kind) -> list[LogEntry]:
    """A gas meter is asleep, so its logs come from its GPF."""
    use_case, log = _GAS_COPIES[kind]
    reply = (await headend.send(proxy, use_case, {"event_control_log_id": log})).require_success()
    return [
        LogEntry(from_zigbee_time(row["event_time"]), row["event_id"])
        for part in answers(reply.fields, "publish_event_log")
        for row in part["events"]
    ]
