"""An explained message as a tree, for people."""

import contextlib
from collections.abc import Iterator
from typing import Any

from devices.basics.text import printable
from devices.gbcs.alerts import alert_name
from devices.gbcs.catalogue import by_message_code
from devices.gbcs.certificates import CertificateError, read_certificate
from devices.gbcs.envelope import Kind
from devices.gbcs.explain import Explained
from devices.gbcs.outcome import failure
from devices.gbcs.report import optional_header
from devices.gbcs.spelling import SPELT_UNITS, spelt, unit_name
from devices.gbcs.use_case import ALERT_CODE, Fields, Layout

Tree = tuple[str, list["Tree"]]

_WIDTH = 110
"""A value that would make a longer line than this is split up."""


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
        **optional_header(message),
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


def fields_tree(fields: Fields, layout: Layout) -> list[Tree]:
    return list(_Describer(layout).members(fields))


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
            yield self._branch(_words(name), unit_name(fields, name), value)

    def _branch(self, label: str, name: str, value: Any) -> Tree:
        if isinstance(value, dict) and isinstance(value.get("attribute"), str):
            shown = "value" if "value" in value else "status"
            if shown in value:
                return self._branch(
                    _words(value["attribute"]), unit_name(value, shown), value[shown]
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
        unit = self._layout.unit(name)
        if all(type(item) is int for item in value) and unit not in SPELT_UNITS:
            rows = [(n, ", ".join(map(str, value[n : n + 8]))) for n in range(0, len(value), 8)]
            return label + (f" ({unit})" if unit else ""), [(f"{n + 1}: {r}", []) for n, r in rows]
        return label, [self._branch(str(n), name, item) for n, item in enumerate(value, 1)]

    def _line(self, name: str, value: Any) -> str | None:
        """A flat list or structure on one line, if it fits."""
        items = value.values() if isinstance(value, dict) else value
        if len(value) > _WIDTH // 3 or any(isinstance(item, dict | list) for item in items):
            return None
        if isinstance(value, list):
            line = ", ".join(self._text(name, item) for item in value) or "none"
        else:
            parts = (f"{_words(n)} {self._text(unit_name(value, n), v)}" for n, v in value.items())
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
        text = spelt(number, unit) or f"{number} {unit or ''}".rstrip()
        meaning = self._words(name).get(number) if self._words else None
        if unit == ALERT_CODE:
            meaning = alert_name(number)
        elif name == "message_code" and (use_case := by_message_code(number)):
            meaning = use_case.code
        return f"{text} ({_words(meaning)})" if meaning else text
