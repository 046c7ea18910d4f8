"""Whole GBZ payloads: commands and responses, and each kind of alert."""

from collections.abc import Iterator, Mapping
from functools import cache

from devices.gbcs.envelope import Kind
from devices.gbcs.gbz.components import read_components, write_components
from devices.gbcs.gbz.steps import Step, build_command
from devices.gbcs.reader import Reader
from devices.gbcs.use_case import ALERT_CODE, HEX, TIME, ZIGBEE_TIME, Context, Fields
from devices.zcl import model
from devices.zcl.clusters import CLUSTERS
from devices.zcl.common import EVENT_ID
from devices.zcl.foundation import GLOBAL_COMMANDS
from devices.zcl.frame import Frame, decode_header

_PROFILE = bytes.fromhex("0109")
_OWN_UNITS = {
    "time": TIME,
    "alert_code": ALERT_CODE,
    "from_date_time": ZIGBEE_TIME,
    "message_code": HEX,
}
_INTEGRITY_WARNINGS = (
    "other",
    "non-volatile memory",
    "program execution",
    "program storage",
    "RAM",
    "unexpected hardware reset",
    "watchdog",
    "metrology firmware verification",
    "measurement fault",
    "unspecified",
)


class _Gbz:
    def unit(self, name: str) -> str | None:
        return _units().get(name)

    def words(self, name: str) -> Mapping[int, str]:
        """What the values of an enumerated field, or of an attribute, of this name mean."""
        if name == "warning":
            return dict(enumerate(_INTEGRITY_WARNINGS))
        kind = _scalars().get(name)
        return (kind and kind.words) or {}


class Commands(_Gbz):
    """A command and its response: {"components": [...]}.

    A command may instead be built from parameters, which `steps` turn into components.
    """

    def __init__(self, *steps: Step) -> None:
        self.steps = steps

    def step_for(self, component: Fields) -> Step | None:
        """None for a component that has no place in this use case."""
        return next((step for step in self.steps if step.allows(component)), None)

    def decode(self, reader: Reader, context: Context) -> Fields:
        return {"components": read_components(reader, _read_count(reader), context)}

    def encode(self, fields: Fields, context: Context) -> bytes:
        if context.message.kind is Kind.COMMAND and "components" not in fields:
            # Devices want ids that differ from one command to the next, as counters do.
            components = build_command(self.steps, fields, context.message.counter % model.NEVER)
        else:
            components = fields["components"]
        return _PROFILE + bytes([len(components)]) + write_components(components, context)


class _Alert(_Gbz):
    """The alert code and the time, then one component of the alert's own."""

    def decode(self, reader: Reader, context: Context) -> Fields:
        count = _read_count(reader)
        head = {
            "alert_code": reader.uint(2, "an alert code"),
            "time": model.from_zigbee_time(reader.uint(4, "the alert's time")),
        }
        return head | self._read(reader, count, context)

    def encode(self, fields: Fields, context: Context) -> bytes:
        count = len(fields["components"]) if "components" in fields else 1
        head = _PROFILE + bytes([count]) + int.to_bytes(fields["alert_code"], 2)
        time = model.to_zigbee_time(fields["time"])
        return head + time.to_bytes(4) + self._write(fields, context)

    def _read(self, reader: Reader, count: int, context: Context) -> Fields:
        return {"components": read_components(reader, count, context)}

    def _write(self, fields: Fields, context: Context) -> bytes:
        return write_components(fields["components"], context)


class BillingAlert(_Alert):
    """Its components are snapshots."""


class FutureDatedAlert(_Alert):
    """Names the command, and the Zigbee command within it, whose time has come."""

    _LENGTH = b"\x0e"

    def _read(self, reader: Reader, count: int, context: Context) -> Fields:
        _expect_one(reader, count)
        reader.expect(self._LENGTH, "the length of the instruction's details")
        fields: Fields = {
            "message_code": reader.uint(2, "the command's message code"),
            "originator_counter": reader.uint(8, "the command's counter"),
        }
        cluster_id = reader.uint(2, "a cluster id")
        control, command_id = reader.take(2, "a frame control field and a command id")
        try:
            frame = decode_header(cluster_id, bytes([control, 0, command_id]))
        except model.ZclError:
            raise reader.error("a Smart Energy command", f"{command_id:02X}", back=1) from None
        named = {"cluster": frame.cluster, "command": frame.command}
        return fields | named | {"frame_control": control}

    def _write(self, fields: Fields, context: Context) -> bytes:
        frame = Frame(fields["cluster"], fields["command"])
        control = fields.get("frame_control", frame.header()[0])
        frame.from_server = bool(control & 0x08)
        return (
            self._LENGTH
            + int.to_bytes(fields["message_code"], 2)
            + int.to_bytes(fields["originator_counter"], 8)
            + CLUSTERS[frame.cluster].id.to_bytes(2)
            + bytes([control, frame.definition.id])
        )


class FirmwareReceiptAlert(_Alert):
    _HASH_FOLLOWS = bytes.fromhex("0920")

    def _read(self, reader: Reader, count: int, context: Context) -> Fields:
        _expect_one(reader, count)
        reader.expect(self._HASH_FOLLOWS, "the tag and length of a hash")
        return {"image_hash": reader.take(32, "the image's hash")}

    def _write(self, fields: Fields, context: Context) -> bytes:
        if len(fields["image_hash"]) != 32:
            raise ValueError("an image_hash that is not 32 bytes")
        return self._HASH_FOLLOWS + bytes(fields["image_hash"])


class IntegrityAlert(_Alert):
    def _read(self, reader: Reader, count: int, context: Context) -> Fields:
        _expect_one(reader, count)
        return {"warning": reader.uint(2, "the kind of warning")}

    def _write(self, fields: Fields, context: Context) -> bytes:
        return int.to_bytes(fields["warning"], 2)


def _read_count(reader: Reader) -> int:
    reader.expect(_PROFILE, "the Smart Energy profile id")
    return reader.byte("the number of components")


def _expect_one(reader: Reader, count: int) -> None:
    if count != 1:
        raise reader.error("one component", str(count), back=7)


@cache
def _units() -> dict[str, str]:
    units = dict(_OWN_UNITS)
    for name, kind in _scalars().items():
        if kind is model.UTC:
            units[name] = ZIGBEE_TIME
        elif kind is EVENT_ID:
            units[name] = ALERT_CODE
        elif kind.name.startswith("map") and not kind.words:
            units[name] = HEX
    return units


@cache
def _scalars() -> dict[str, model.Scalar]:
    """The type behind each name. Where names clash, global commands win over the rest."""
    found: dict[str, model.Scalar] = {}
    commands = []
    for cluster in CLUSTERS.values():
        found |= {name: attribute.type for name, attribute in cluster.attributes.items()}
        commands += [*cluster.to_server.values(), *cluster.to_client.values()]
    for command in (*commands, *GLOBAL_COMMANDS.values()):
        found.update(_leaves("", command.layout))
    del found["time"]
    return found


def _leaves(name: str, kind: model.Kind) -> Iterator[tuple[str, model.Scalar]]:
    match kind:
        case model.Scalar():
            yield name, kind
        case model.ListOf(inner) | model.Trailing(inner) | model.When(kind=inner):
            yield from _leaves(name, inner)
        case model.Switch(_, cases):
            for case in cases.values():
                yield from _leaves(name, case)
        case _:
            for field, inner in kind.items():
                yield from _leaves(field, inner)
