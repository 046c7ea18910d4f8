"""Between asn1crypto's values and plain fields, with errors that say where."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from asn1crypto import core

from devices.basics.ids import eui_bytes, eui_from_bytes, parse_eui
from devices.gbcs.envelope import Kind
from devices.gbcs.errors import CodecError
from devices.gbcs.reader import Reader
from devices.gbcs.use_case import ALERT_CODE, TIME, Context, Fields

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TIME = re.compile(rb"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)Z")
# A 64-bit counter with its top bit set takes nine bytes.
_LONGEST_INTEGER = 9
_MALFORMED = (ValueError, TypeError, LookupError, OverflowError)

# The reference devices write a length from 128 to 255 in three bytes, where DER takes two.
# We write DER, and this field records the other form so that such a message can be rebuilt.
_PADDED = "padded_lengths"
_PADDED_SEQUENCE = bytes.fromhex("308200")

_UNITS = {
    "alert_code": ALERT_CODE,
    "time": TIME,
    "execution_time": TIME,
    "earliest": TIME,
    "latest": TIME,
}


class EntityId(core.OctetString):  # type: ignore[misc]
    """An EUI-64."""


class Embedded(core.Asn1Value):  # type: ignore[misc]
    """A certificate or a certification request, which stays in DER so that its signature holds."""

    class_, method, tag = 0, 1, 16


@dataclass(frozen=True, slots=True)
class Asn1Layout:
    """The asn1crypto type of each kind of payload: a sequence, a choice or NULL."""

    command: Any = None
    response: Any = None
    alert: Any = None

    def decode(self, reader: Reader, context: Context) -> Fields:
        spec, start = self._spec(context), reader.offset
        # The outer length is read here, so that truncation is reported as in other payloads.
        head = Reader(reader.peek(reader.remaining), start)
        head.byte("a DER tag")
        head.prefixed("a DER value")
        data = reader.take(head.position, "a DER value")
        try:
            value = spec.load(data)
        except _MALFORMED as error:
            raise CodecError(_described(spec), start, f"tag {data[0]:02X}") from error
        plain = _plain(value, "the payload", start + len(data))
        fields = {} if spec is core.Null else dict(plain)
        return fields | {_PADDED: True} if _PADDED_SEQUENCE in data else fields

    def encode(self, fields: Fields, context: Context) -> bytes:
        value = _typed(self._spec(context), {k: v for k, v in fields.items() if k != _PADDED}, {})
        return _with_padded_lengths(value) if fields.get(_PADDED) else bytes(value.dump())

    def unit(self, name: str) -> str | None:
        return _UNITS.get(name)

    def _spec(self, context: Context) -> Any:
        kind = context.message.kind
        spec = {Kind.COMMAND: self.command, Kind.RESPONSE: self.response}.get(kind, self.alert)
        if spec is None:
            raise CodecError("a kind of message that this use case has", found=kind.name.lower())
        return spec


def _described(spec: Any) -> str:
    parts = getattr(spec, "_alternatives", None) or getattr(spec, "_fields", None)
    if parts:
        joint = " or " if issubclass(spec, core.Choice) else ", "
        names = joint.join(part[0] for part in parts)
        return names if issubclass(spec, core.Choice) else f"a DER sequence of {names}"
    for base, words in (
        (core.SequenceOf, "a DER sequence of like items"),
        (EntityId, "an id of 8 bytes"),
        (core.GeneralizedTime, "a time like 20300115090000Z"),
        (core.Integer, "an integer of up to 64 bits"),
        (core.Null, "NULL"),
    ):
        if issubclass(spec, base):
            return words
    return "a well-formed DER value"


def _plain(value: Any, name: str, end: int) -> Any:
    """`end` is the offset just past the value."""
    if isinstance(value, core.Choice):
        return {value.name: _plain(value.chosen, value.name, end)}
    start = end - len(value.contents)
    try:
        if isinstance(value, core.Sequence):
            if len(value) > len(value._fields):
                raise ValueError("too many items")
            present = [(k, child) for k in value if not isinstance(child := value[k], core.Void)]
            return dict(zip(dict(present), _children(present, start), strict=True))
        if isinstance(value, core.SequenceOf):
            return _children([(name, item) for item in value], start)
        return _scalar(value)
    except _MALFORMED as error:
        raise CodecError(f"{name} to be {_described(type(value))}", start) from error


def _children(named: list[tuple[str, Any]], offset: int) -> list[Any]:
    values = []
    for name, child in named:
        offset += len(child._header) + len(child.contents)
        values.append(_plain(child, name, offset))
    return values


def _scalar(value: Any) -> Any:
    raw: bytes = value.contents
    match value:
        case Embedded():
            return value.dump()
        case EntityId() if len(raw) == 8:
            return eui_from_bytes(raw)
        case EntityId():
            pass
        case core.OctetString():
            return value.native
        case core.Integer() if 0 < len(raw) <= _LONGEST_INTEGER:
            number = int.from_bytes(raw, signed=True)
            return (value._map or {}).get(number, number)
        case core.BitString():
            present = value.native
            return "+".join(name for name in value._map.values() if name in present)
        case core.GeneralizedTime() if parts := _TIME.fullmatch(raw):
            year, month, day, hour, minute, second = map(int, parts.groups())
            return int(datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp())
        case core.Null() if not raw:
            return True
    raise ValueError("wrong size")


def _typed(spec: Any, plain: Any, params: dict[str, Any]) -> Any:
    if issubclass(spec, core.Choice | core.Sequence):
        parts = spec._alternatives if issubclass(spec, core.Choice) else spec._fields
        known = {name: (kind, rest[0] if rest else {}) for name, kind, *rest in parts}
        if unknown := plain.keys() - known.keys():
            raise ValueError(f"{min(unknown)!r}, which is not one of {', '.join(known)}")
        values = {k: _typed(known[k][0], v, known[k][1]) for k, v in plain.items()}
        if issubclass(spec, core.Choice):
            if len(values) != 1:
                raise ValueError(f"not just one of {', '.join(known)}")
        elif missing := [k for k in known if k not in values and not known[k][1].get("optional")]:
            raise KeyError(missing[0])
        return spec(values, **params)
    if issubclass(spec, core.SequenceOf):
        return spec([_typed(spec._child_spec, item, {}) for item in plain], **params)
    if spec is Embedded:
        return spec.load(plain, strict=True)
    if spec is core.Null:
        return spec()
    if spec is EntityId:
        plain = eui_bytes(parse_eui(plain))
    elif spec is core.GeneralizedTime:
        plain = _EPOCH + timedelta(seconds=plain)
    elif issubclass(spec, core.BitString):
        names = set(filter(None, plain.split("+")))
        if not names <= set(spec._map.values()):
            raise ValueError(f"the key usage {plain!r}")
        plain = names
    elif issubclass(spec, core.Integer) and isinstance(plain, str):
        numbers = {name: number for number, name in (spec._map or {}).items()}
        if plain not in numbers:
            raise ValueError(
                f"{plain!r}, which is not one of {', '.join(numbers) or 'the numbers'}"
            )
        plain = numbers[plain]
    return spec(plain, **params)


def _with_padded_lengths(value: Any) -> bytes:
    if isinstance(value, core.Choice):
        return _with_padded_lengths(value.chosen)
    encoded = bytes(value.dump())
    if not isinstance(value, core.Sequence | core.SequenceOf) or len(value.contents) < 0x80:
        return encoded
    contents = b"".join(_with_padded_lengths(value[index]) for index in range(len(value)))
    return encoded[:1] + b"\x82" + len(contents).to_bytes(2) + contents
