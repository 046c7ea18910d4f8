"""Each device's install, step by step. The hub does the work, so leaving the page loses nothing."""

from typing import ClassVar

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Static

from tui import words
from tui.hub import Json, promptly
from tui.pages.page import Page
from tui.session import described
from tui.widgets.listing import Column, Listing
from tui.words import BAD, GOOD, KEY, QUIET, WARN, capitalised, plain, sentence

_MARKS = {
    "done": ("✓", GOOD),
    "stalled": ("✗", BAD),
    "current": ("◐", WARN),
    "waiting": ("○", QUIET),
}
_KEYS = {
    "never_heard": "e to enter it again, or x to remove it",
    "wrong_install_code": "e to enter the code again",
    "window_closed": "w to open a new window",
    "historic_key_expected": "w and give a short window",
    "not_commissioning": "c to commission it",
    "command_failed": "c to try again now",
    "no_meter": "a to add the meter",
}
_WELCOME = (
    "Press a, then type or paste the id and install code from a device's label.\n\n"
    "Install the meters first: displays and switches are then joined to them."
)


class Install(Page):
    TITLE = "Install"
    PURPOSE = "Add a device, and follow it until it is commissioned."
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("a", "app.do('add')", "Add", tooltip="Add a device from its label"),
        Binding("e", "edit", "Re-enter", tooltip="Enter this device's code again"),
        Binding("w", "app.do('reopen')", "Window", tooltip="Open a new window for joining"),
        Binding("c", "app.do('commission')", "Resume", tooltip="Resume commissioning now"),
        Binding("x", "app.do('remove')", "Remove", tooltip="Remove the device"),
    ]

    def compose(self) -> ComposeResult:
        self._progress: Json | None = None
        self._listing = Listing(
            [
                Column("", _mark, 1),
                Column("", lambda row: (row["type"] or "?").upper(), 6),
                Column("", lambda row: row["id"], 23, needs=40),
                Column("", _standing),
            ],
            empty="None yet.",
        ).add_class("pane")
        self._listing.border_title = "Devices"
        self._steps = Static(id="steps", classes="pane")
        yield from (self._listing, self._steps)

    def draw(self) -> None:
        listed = {device["id"] for device in self.session.devices}
        rows = self.session.devices + [u for u in self.session.emulated if u["id"] not in listed]
        ids, selected = [row["id"] for row in rows], self.session.selected
        self._listing.show(rows, ids.index(selected) if selected in ids else None)
        row = self._listing.current
        self._steps.border_title = plain(capitalised(described(row)) if row else "Install")
        if row is None:
            self._steps.update(Text(_WELCOME))
            return
        self.session.selected = row["id"]
        if not _is_listed(row):
            self._steps.update(_label(row))
        elif self._progress and self._progress["id"] == row["id"]:
            self._steps.update(_steps(self._progress))
        else:
            self._steps.update("")

    async def fetch(self) -> None:
        row = self._listing.current
        if row and _is_listed(row):
            self._progress = await promptly(self.session.hub, "device.progress", id=row["id"])
            self.draw()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "edit" or bool(self._listing.rows)

    async def action_edit(self) -> None:
        row = self._listing.current
        await self.do("add", id=row["id"], type=row["type"] or "", code=row.get("install_code", ""))

    def on_listing_moved(self, event: Listing.Moved) -> None:
        self.session.selected = event.row["id"]
        self.draw()
        self.session.hurry.set()

    async def on_listing_chosen(self, event: Listing.Chosen) -> None:
        if _is_listed(event.row):
            await self.run_action("app.open('device')")
        else:
            await self.action_edit()


def _is_listed(row: Json) -> bool:
    """The other rows are emulated devices that are not on the whitelist."""
    return "state" in row


def _mark(row: Json) -> Text:
    if not _is_listed(row):
        return plain("+", KEY)
    if row["commissioned"]:
        return plain(*_MARKS["done"])
    return plain(*_MARKS["stalled" if row["stall"] else "current"])


def _standing(row: Json) -> Text:
    return words.install_state(row, brief=True) if _is_listed(row) else plain("not added", QUIET)


def _label(unit: Json) -> RenderableType:
    return Group(
        plain("This emulated device is not on the whitelist."),
        Text(),
        plain("Its label says:", QUIET),
        plain(unit["id"]),
        plain(unit["install_code"]),
        Text.assemble("\nPress ", ("Enter", KEY), " to install it from that label."),
    )


def _steps(progress: Json) -> RenderableType:
    steps = [step for step in progress["steps"] if step["state"] != "skipped"]
    current = next((step["name"] for step in steps if step["state"] != "done"), None)
    lines: list[RenderableType] = []
    for step in steps:
        is_under_way = step["name"] == current and step["state"] == "waiting"
        mark, style = _MARKS["current" if is_under_way else step["state"]]
        lines.append(plain(f"{mark} {step['name'].capitalize()}", style))
    lines.append(Text())
    if left := progress["window_left_s"]:
        lines += [plain(f"The window closes in {words.countdown(left)}.", "bold"), Text()]
    if stall := progress["stall"]:
        lines.append(_stall(stall))
    elif progress["done"]:
        lines.append(
            Text.assemble(("Installed. ", GOOD), "Press ", ("a", KEY), " to add the next.")
        )
    return Group(*lines)


def _stall(stall: Json) -> RenderableType:
    advice = Table.grid(padding=(0, 1))
    advice.add_column(style=QUIET, no_wrap=True)
    advice.add_row("Cause", plain(sentence(stall["cause"])))
    advice.add_row("Mend", plain(sentence(stall["mend"])))
    if keys := _KEYS.get(stall["reason"]):
        advice.add_row("Press", plain(f"{keys}.", KEY))
    return Group(plain(f'Stalled at "{stall["step"]}"', BAD), advice)
