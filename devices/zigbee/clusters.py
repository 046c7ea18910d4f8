"""The Smart Energy clusters as zigpy classes, made from the tables in `devices.zcl`.

A node parses the cluster commands that it hears with these. It builds its own with `devices.zcl`,
because zigpy gives a string's length in characters, which breaks the frame at the first "£".
"""

import functools
from collections.abc import Mapping
from typing import Any

import zigpy.types as t
import zigpy.zcl
from zigpy.zcl import foundation

from devices.zcl import model
from devices.zcl.clusters import CLUSTERS
from devices.zcl.foundation import GLOBAL_COMMANDS
from devices.zcl.frame import HEADER_SIZE, Frame, decode_header
from devices.zcl.model import Kind, Layout, ListOf, Scalar, Switch, Trailing, When, ZclError
from devices.zigbee.addresses import from_zigpy_address

UNENCRYPTED_CLUSTERS = frozenset({"basic", "key_establishment"})
"""Smart Energy requires the link key for unicasts on every other."""

_ANY = 0xFF
_SPECIAL_TYPES = {
    model.OCTETS.name: t.LVBytes,
    model.STRING.name: t.CharacterString,
    model.DATE.name: t.Date,
    model.EUI64.name: t.EUI64,
    model.REST.name: t.Bytes,
}


@functools.cache
def zigpy_cluster(name: str) -> Any:
    """Made on first use, and kept out of zigpy's registry so as not to replace zigpy's own."""
    table = CLUSTERS[name]
    attributes = {
        each.name: foundation.ZCLAttributeDef(
            id=each.id,
            type=_scalar_type(each.type),
            zcl_type=foundation.DataTypeId(each.type.id),
            access="r",
        )
        for each in table.attributes.values()
    }
    members = {
        "_skip_registry": True,
        "cluster_id": table.id,
        "ep_attribute": name,
        "aps_encryption": name not in UNENCRYPTED_CLUSTERS,
        "AttributeDefs": type("AttributeDefs", (zigpy.zcl.BaseAttributeDefs,), attributes),
        "ServerCommandDefs": _command_definitions(table.to_server),
        "ClientCommandDefs": _command_definitions(table.to_client),
    }
    return type(name.title().replace("_", ""), (zigpy.zcl.Cluster,), members)


def parse_frame(cluster_id: int, data: bytes) -> Frame:
    """Raises ZclError. Bytes after the last field are ignored, as ZCL requires."""
    frame = decode_header(cluster_id, data)
    payload = data[HEADER_SIZE:]
    if frame.command in GLOBAL_COMMANDS:
        frame.read_payload(payload)
        return frame
    cluster = zigpy_cluster(frame.cluster)
    commands = cluster.client_commands if frame.from_server else cluster.server_commands
    try:
        parsed, _ = commands[frame.definition.id].schema.deserialize(payload)
        frame.fields = _plain_record(frame.definition.layout, parsed)
    except ValueError:
        raise ZclError(f"expected more bytes in {frame.command}", len(data)) from None
    return frame


def _command_definitions(commands: Mapping[str, model.Command]) -> type:
    definitions = {
        name: foundation.ZCLCommandDef(id=command.id, schema=_struct(command.layout))
        for name, command in commands.items()
    }
    return type("CommandDefs", (zigpy.zcl.BaseCommandDefs,), definitions)


def _scalar_type(kind: Scalar) -> Any:
    """Enumerations and bitmaps are plain integers, so that any value a device sends is kept."""
    sign = "int{}s" if kind.signed else "uint{}_t"
    return _SPECIAL_TYPES.get(kind.name) or getattr(t, sign.format(8 * kind.size))


_STRUCTS: dict[int, tuple[Layout, Any]] = {}
"""By the layout's identity, as a dict has no hash. Holding the layout keeps that unique."""


def _struct(layout: Layout) -> Any:
    if id(layout) not in _STRUCTS:
        fields = {name: _field(kind) for name, kind in layout.items()}
        members = {"__annotations__": dict.fromkeys(fields), **fields}
        _STRUCTS[id(layout)] = layout, type("Fields", (t.Struct,), members)
    return _STRUCTS[id(layout)][1]


def _field(kind: Kind) -> Any:
    match kind:
        case Scalar():
            return t.StructField(type=_scalar_type(kind))
        case Trailing(inner):
            return _field(inner).replace(optional=True)
        case When(on, values, inner, mask):
            return _field(inner).replace(requires=lambda seen: getattr(seen, on) & mask in values)
        case ListOf(item, count, mask):
            length = (lambda seen: getattr(seen, count) & mask) if count else None
            return t.StructField(type=t.List[_field(item).type], length=length)
        case Switch():
            return t.StructField(type=t.Bytes)
    return t.StructField(type=_struct(kind))


def _plain_record(layout: Layout, parsed: Any) -> model.Fields:
    fields: model.Fields = {}
    for name, kind in layout.items():
        value = getattr(parsed, name)
        if isinstance(kind, Switch):
            kind = kind.cases.get(fields[kind.on], model.REST)
            value, _ = _field(kind).type.deserialize(value)
        if value is not None:
            fields[name] = _plain(kind, value)
    return fields


def _plain(kind: Kind, value: Any) -> Any:
    match kind:
        case Trailing(inner) | When(_, _, inner):
            return _plain(inner, value)
        case ListOf(item):
            return [_plain(item, each) for each in value]
        case Scalar():
            return _plain_scalar(kind, value)
    assert isinstance(kind, Mapping)
    return _plain_record(kind, value)


def _plain_scalar(kind: Scalar, value: Any) -> Any:
    if isinstance(value, int):
        return bool(value) if kind is model.BOOL and value < 2 else int(value)
    if kind is model.STRING:
        return None if value.invalid else value.raw.decode(errors="surrogateescape")
    if kind is model.EUI64:
        return from_zigpy_address(value)
    if kind is model.DATE:
        year, month, day, weekday = (None if n == _ANY else n for n in value.serialize())
        year = None if year is None else year + 1900
        return {"year": year, "month": month, "day": day, "weekday": weekday}
    return bytes(value)
