"""The hub's answers about a device, as headed lists of names and values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from devices.basics.currency import symbols_of
from devices.basics.errors import HanhubError
from devices.basics.figures import reading_label, reading_value
from tui import words
from tui.hub import Json
from tui.session import Session
from tui.words import BAD, GOOD, KEY, QUIET, WARN, plain, sentence

Lines = list[tuple[str, object]]

_SERIAL = 22
"""Enough of a serial number to tell certificates apart, on one line."""


@dataclass
class Section:
    title: str
    lines: Lines
    note: Text | None = None

    @property
    def height(self) -> int:
        return 2 + len(self.lines) + bool(self.note)

    def __rich__(self) -> RenderableType:
        table = Table.grid(padding=(0, 1))
        table.add_column(style=QUIET, min_width=12)
        table.add_column(overflow="fold")
        for name, value in self.lines:
            table.add_row(plain(name), value if isinstance(value, Text) else plain(value))
        return Group(plain(self.title, KEY), table, *([self.note] if self.note else []), Text())


def is_readable(device: Json) -> bool:
    return device["type"] in ("esme", "gsme") and bool(device["commissioned"])


def of(session: Session, device: Json, answers: Mapping[str, Json | HanhubError]) -> list[Section]:
    def section(title: str, name: str, lines: Callable[[Json], Lines], none: str = "") -> Section:
        answer = answers.get(name)
        if answer is None:
            return Section(title, [], plain("Asking…", QUIET))
        if isinstance(answer, HanhubError):
            return Section(title, [], plain(sentence(answer), WARN))
        found = lines(answer)
        return Section(title, found, None if found else plain(none or "Not known.", QUIET))

    found = [Section("Link", _link(device, session.status["time"]))]
    if is_readable(device):
        found += [
            section("Supply and credit", "account", _figures),
            section("Readings", "registers", _figures),
            section("Tariff", "tariff", _figures),
        ]
    return [
        *found,
        section("Device Log", "details", partial(_device_log, session), "It has no partners."),
        section("Certificates", "details", partial(_certificates, session)),
        section("Firmware", "details", _firmware),
        section("Queued commands", "details", _queued, "None."),
    ]


def _link(device: Json, now: str) -> Lines:
    return [
        ("State", words.state(device["state"])),
        ("Install", words.install_state(device)),
        ("Signal", words.signal(device["rssi"])),
        ("Last heard", words.ago(device["last_heard"], now)),
    ]


def _figures(reading: Json) -> Lines:
    symbols = symbols_of(reading.get("currency"))
    lines: Lines = []
    for name, value in reading.items():
        if name == "supply":
            lines.append(("Supply", plain(value, GOOD if value == "enabled" else BAD)))
        elif name not in ("device", "fuel", "currency"):
            lines.append((reading_label(name), reading_value(name, value, symbols)))
    return lines


def _partner(session: Session, row: Json) -> str:
    """A Device Log calls an IHD only Type 2, and the browser display by the GPF's id."""
    if row["id"] == session.status["gpf"] and row["type"] == "ppmid":
        return "display"
    return session.name(row["id"]) if session.knows(row["id"]) else str(row["type"]).upper()


def _device_log(session: Session, details: Json) -> Lines:
    log = details.get("device_log", {})
    lines: Lines = [(_partner(session, row), row["id"]) for row in log.get("devices", ())]
    return [*lines, ("From", log["source"])] if lines else []


def _certificates(session: Session, details: Json) -> Lines:
    own = dict(details.get("certificates", {}))
    parties = dict.fromkeys(own.pop("trusts", {}).values())
    lines: Lines = [
        (name.replace("_", " ").capitalize(), value[:_SERIAL] + "…" * (len(value) > _SERIAL))
        for name, value in own.items()
    ]
    return [*lines, ("Trusts", ", ".join(map(session.name, parties)))] if parties else lines


def _firmware(details: Json) -> Lines:
    facts = details.get("firmware", {}) | {"built to": details.get("summary", {}).get("version")}
    return [(name.capitalize(), value) for name, value in facts.items() if value is not None]


def _queued(details: Json) -> Lines:
    return [(command["use_case"], command["name"]) for command in details.get("queued", ())]
