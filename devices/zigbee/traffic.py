"""Explains an application message, for people who watch the HAN."""

from typing import Any

from zigpy.zdo.types import ZDOCmd

from devices.zcl.clusters import CLUSTERS_BY_ID
from devices.zcl.frame import decode_frame
from devices.zcl.model import ZclError
from devices.zigbee.link import ZDO_PROFILE, ApsMessage

_SECRET_FIELDS = {"password", "top_up_code"}


def describe(message: ApsMessage) -> dict[str, Any]:
    """JSON-able. What cannot be decoded has the command None, and its bytes as `data`."""
    cluster_id, payload = message.cluster, message.payload
    if message.profile == ZDO_PROFILE:
        name = ZDOCmd(cluster_id).name.lower()
        return _description("zdo", name, payload[:1], {"data": payload[1:]})
    try:
        frame = decode_frame(cluster_id, payload)
    except ZclError as error:
        known = CLUSTERS_BY_ID.get(cluster_id)
        cluster = known.name if known else f"0x{cluster_id:04X}"
        return _description(cluster, None, b"", {"data": payload, "problem": str(error)})
    return _description(frame.cluster, frame.command, payload[1:2], frame.fields)


def _description(cluster: str, command: str | None, sequence: bytes, fields: Any) -> dict[str, Any]:
    return {
        "cluster": cluster,
        "command": command,
        "sequence": sequence[0] if sequence else None,
        "fields": _plain(fields),
    }


def _plain(value: Any) -> Any:
    match value:
        case dict():
            return {k: "hidden" if k in _SECRET_FIELDS else _plain(v) for k, v in value.items()}
        case list():
            return [_plain(each) for each in value]
        case bytes():
            return value.hex().upper()
        case str():
            return value.encode(errors="replace").decode()
    return value
