"""What can be learnt about a device without waking it or waiting long."""

import asyncio
from typing import Any

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.basics.times import iso_utc
from devices.gbcs.blocks import route_of
from devices.gbcs.catalogue import by_code, by_message_code
from devices.gbcs.certificates import read_certificate
from devices.gbcs.trust import AGREEMENT, SIGNING, cells_of
from devices.gbcs.use_case import Fields, Role
from devices.gbcs.versions import lacks
from gateway.daemon.hub import Hub
from gateway.daemon.progress import whitelisted
from gateway.headend.inventory import Record

_WAIT_S = 4
_FIRMWARE_READS = ("ECS52", "CS08")


async def details_of(hub: Hub, device: Eui) -> dict[str, Any]:
    inventory = hub.inventory
    record = inventory.get_if_known(device)
    summary: dict[str, Any]
    if record and record.built_in:
        summary = {"id": device, "type": record.type, "state": "part of the hub"}
    else:
        summary = whitelisted(hub, device)
    details: dict[str, Any] = {"summary": summary}
    if record is None:
        return details
    # First, or the reads below would be listed.
    queued = [_queued(data) for data in hub.chf.router.waiting(device)]
    partners, firmware = await asyncio.gather(_partners(hub, record), _firmware(hub, record))
    commissioned = record.commissioned_at
    summary["version"] = record.version.label
    if not record.enrolled:
        summary["enrolled"] = False
    summary["commissioned"] = None if commissioned is None else iso_utc(commissioned)
    return details | {
        "device_log": partners,
        "certificates": _certificates(hub, record) if hub.dcc else {},
        "firmware": firmware,
        "queued": queued,
    }


async def _ask(hub: Hub, record: Record, use_case: str) -> Fields | None:
    """None for a device that is asleep, silent or not a target of that use case."""
    reachable = record.built_in or (record.has_key and record.type is not DeviceType.GSME)
    if (
        not reachable
        or lacks(record.version, use_case)
        or record.type not in by_code(use_case).targets
    ):
        return None
    try:
        reply = await hub.headend.send(record.id, use_case, wait=_WAIT_S)
    except HanhubError:
        return None
    return reply.fields if reply.succeeded else None


async def _partners(hub: Hub, record: Record) -> dict[str, Any]:
    if answer := await _ask(hub, record, "CS07"):
        rows = [{"id": row["device"], "type": row["device_type"]} for row in answer["entries"]]
        return {"source": "the device", "devices": rows}
    rows = [{"id": p, "type": hub.inventory.type_of(p)} for p in record.partners]
    return {"source": "the head-end's records", "devices": rows}


async def _firmware(hub: Hub, record: Record) -> dict[str, Any]:
    for use_case in _FIRMWARE_READS:
        if answer := await _ask(hub, record, use_case):
            version = answer["firmware_version"]
            return {
                "version": version.hex().upper() if isinstance(version, bytes) else f"{version:08X}"
            }
    return {"version": None}


def _certificates(hub: Hub, record: Record) -> dict[str, Any]:
    """As far as the head-end has heard."""
    pki, cells = hub.headend.pki, cells_of(record.type)
    if not cells:
        return {"trusts": {}}
    own = {}
    for name, usage in ("signing", SIGNING), ("key_agreement", AGREEMENT):
        try:
            certificate = read_certificate(pki.device_certificate(record.id, usage)).parsed
            own[name] = f"serial {certificate.serial_number:X}"
        except HanhubError:
            own[name] = "not known"
    parties = [cell for cell in cells if cell.role is not Role.ROOT]
    return own | {"trusts": {str(cell): pki.held(record.id, cell).party for cell in parties}}


def _queued(data: bytes) -> dict[str, Any]:
    route = route_of(data)
    use_case = by_message_code(route.message_code)
    return {
        "use_case": use_case.code if use_case else f"{route.message_code:04X}",
        "name": use_case and use_case.title,
        "from": route.originator,
    }
