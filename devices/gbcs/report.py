"""An explained message as JSON for scripts, and as a tree for people."""

import contextlib
from collections.abc import Iterator
from typing import Any

from devices.basics.text import printable
from devices.basics.times import ZIGBEE_EPOCH, iso_utc
from devices.gbcs.alerts import alert_name
from devices.gbcs.catalogue import by_message_code
from devices.gbcs.certificates import CertificateError, read_certificate
from devices.gbcs.envelope import Kind, Message
from devices.gbcs.errors import CodecError
from devices.gbcs.explain import Explained
from devices.gbcs.outcome import failure
from devices.gbcs.use_case import ALERT_CODE, HEX, TIME, ZIGBEE_TIME, Fields, Layout

Tree = tuple[str, list["Tree"]]

_SUPPLEMENTARY = (
    "supplementary_party",
    "supplementary_counter",
    "supplementary_originator_counter",
)
_ZIGBEE_WORDS = {0: "now", 0xFFFFFFFF: "never"}
_SPELT = frozenset({TIME, ZIGBEE_TIME, ALERT_CODE, HEX})
"""The units whose numbers are written as text."""
_WIDTH = 110
"""A value that would make a longer line than this is split up."""


def error_fields(error: CodecError) -> Fields:
    return {"error": str(error), "offset": error.offset, "expected": error.expected}


def as_json(explained: Explained) -> Fields:
    message, use_case = explained.message, explained.use_case
    report: Fields = {
        "use_case": use_case and use_case.code,
        "title": use_case and use_case.title,
        "message_code": f"{message.message_code:04X}",
        "kind": message.kind.name.lower(),
        "originator": message.originator,
        "target": message.target,
        "counter": message.counter,
        **_optional_header(message),
        "mac": str(explained.mac),
        "signature": str(explained.signature),
        "encrypted": str(explained.encrypted),
    }
    if explained.error:
        return report | {"payload": None} | error_fields(explained.error)
    assert use_case
    if use_case.variant:
        report["variant"] = use_case.variant
    if isinstance(code := explained.fields.get("alert_code"), int):
        report["alert"] = alert_name(code)
    if message.kind is Kind.RESPONSE:
        report["failure"] = failure(explained.fields)
    units: dict[str, str] = {}
    report["payload"] = _plain(explained.fields, "", use_case.layout, units)
    report["units"] = units
    return report


def plain_fields(fields: Fields, layout: Layout) -> Any:
    """Ready for JSON: bytes as hex, times as ISO 8601."""
    return _plain(fields, "", layout, {})


def fields_tree(fields: Fields, layout: Layout) -> list[Tree]:
    return list(_Describer(layout).members(fields))


def _optional_header(message: Message) -> Fields:
    fields: Fields = {}
    if message.date_time:
        time = message.time
        fields["time"] = message.date_time.hex().upper() if time is None else iso_utc(time)
    for name in _SUPPLEMENTARY:
        if (value := getattr(message, name)) is not None:
            fields[name] = value
    if message.supplementary_certificate:
        fields["supplementary_certificate"] = message.supplementary_certificate.hex().upper()
    return fields


def _meaning(fields: Fields, name: str) -> str:
    """The name that a field's unit goes by: a ZCL record's value takes its attribute's."""
    attribute = fields.get("attribute") if name == "value" else None
    return attribute if isinstance(attribute, str) else name


def _spelt(number: int, unit: str | None) -> str | None:
    """A number that is better written as text."""
    if unit == ZIGBEE_TIME:
        return _ZIGBEE_WORDS.get(number) or iso_utc(number + ZIGBEE_EPOCH)
    if unit == TIME:
        return iso_utc(number)
    return f"{number:0{4 if number <= 0xFFFF else 8}X}" if unit in (ALERT_CODE, HEX) else None


def _plain(value: Any, name: str, layout: Layout, units: dict[str, str]) -> Any:
    kind = type(value)
    if kind is int:
        unit = layout.unit(name)
        if unit in _SPELT:
            return _spelt(value, unit)
        if unit:
            units[name] = unit
    elif kind is dict:
        fields = value.copy()
        for member, inner in value.items():
            if type(inner) is not str:
                meaning = _meaning(value, member) if member == "value" else member
                fields[member] = _plain(inner, meaning, layout, units)
        return fields
    elif kind is list:
        return [_plain(item, name, layout, units) for item in value]
    elif kind is bytes:
        return value.hex().upper()
    return value


def as_tree(explained: Explained) -> Tree:
    """Labels are single lines with no control characters."""
    message, use_case = explained.message, explained.use_case
    kind = message.kind.name.lower()
    if message.kind is Kind.COMMAND and message.mac is None and not message.signature:
        kind = "pre-command"
    header = {
        "from": message.originator,
        "to": message.target,
        "message code": f"{message.message_code:04X}",
        "counter": message.counter,
        **_optional_header(message),
        **({"supplementary_certificate": "present"} if message.supplementary_certificate else {}),
        "MAC": explained.mac,
        "signature": explained.signature,
        "encrypted fields": explained.encrypted,
    }
    branches: list[Tree] = [(f"{_words(name)}: {value}", []) for name, value in header.items()]
    if explained.error or not use_case:
        branches.append((f"payload is broken: {printable(str(explained.error))}", []))
    else:
        if message.kind is Kind.RESPONSE:
            branches.append((f"outcome: {failure(explained.fields) or 'success'}", []))
        payload = fields_tree(explained.fields, use_case.layout)
        branches.append(("payload" if payload else "payload: empty", payload))
    title = f"{use_case.code} {kind}: {use_case.title}" if use_case else f"Unknown {kind}"
    return title, branches


def tree_lines(tree: Tree, indent: str = "") -> Iterator[str]:
    label, branches = tree
    if not indent:
        yield label
    for number, branch in enumerate(branches, 1):
        last = number == len(branches)
        yield f"{indent}{'└─' if last else '├─'} {branch[0]}"
        yield from tree_lines(branch, indent + ("   " if last else "│  "))


def _words(name: str) -> str:
    return name.replace("_", " ")


class _Describer:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        # Some layouts can say what a number means.
        self._words = getattr(layout, "words", None)

    def members(self, fields: Fields) -> Iterator[Tree]:
        for name, value in fields.items():
            yield self._branch(_words(name), _meaning(fields, name), value)

    def _branch(self, label: str, name: str, value: Any) -> Tree:
        if isinstance(value, dict) and isinstance(value.get("attribute"), str):
            shown = "value" if "value" in value else "status"
            if shown in value:
                return self._branch(
                    _words(value["attribute"]), _meaning(value, shown), value[shown]
                )
        if isinstance(value, bytes) and value.startswith(b"\x30\x82"):
            with contextlib.suppress(CertificateError):
                return f"{label}: a certificate", list(
                    self.members(read_certificate(value).summary())
                )
        if not isinstance(value, dict | list):
            return f"{label}: {self._text(name, value)}", []
        line = self._line(name, value)
        if line is not None:
            return f"{label}: {line}", []
        if isinstance(value, dict):
            return label, list(self.members(value))
        if all(type(item) is int for item in value) and not self._is_spelt(name):
            unit = self._layout.unit(name)
            rows = [(n, ", ".join(map(str, value[n : n + 8]))) for n in range(0, len(value), 8)]
            return label + (f" ({unit})" if unit else ""), [(f"{n + 1}: {r}", []) for n, r in rows]
        return label, [self._branch(str(n), name, item) for n, item in enumerate(value, 1)]

    def _is_spelt(self, name: str) -> bool:
        return self._layout.unit(name) in _SPELT

    def _line(self, name: str, value: Any) -> str | None:
        """A flat list or structure on one line, if it fits."""
        items = value.values() if isinstance(value, dict) else value
        if len(value) > _WIDTH // 3 or any(isinstance(item, dict | list) for item in items):
            return None
        if isinstance(value, list):
            line = ", ".join(self._text(name, item) for item in value) or "none"
        else:
            parts = (f"{_words(n)} {self._text(_meaning(value, n), v)}" for n, v in value.items())
            line = ", ".join(parts) or "any"
        return line if len(line) <= _WIDTH else None

    def _text(self, name: str, value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, int):
            return self._number(name, value)
        if isinstance(value, bytes):
            return value.hex().upper() or "empty"
        return "none" if value is None else printable(str(value)) or "empty"

    def _number(self, name: str, number: int) -> str:
        unit = self._layout.unit(name)
        text = _spelt(number, unit) or f"{number} {unit or ''}".rstrip()
        meaning = self._words(name).get(number) if self._words else None
        if unit == ALERT_CODE:
            meaning = alert_name(number)
        elif name == "message_code" and (use_case := by_message_code(number)):
            meaning = use_case.code
        return f"{text} ({_words(meaning)})" if meaning else text
