"""Event and Security Logs, alerts and the record of actions, newest first."""

import time
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from devices.basics.errors import HanhubError
from tui import words
from tui.pages.log_entries import KINDS, Entry, read_entries
from tui.pages.page import Page
from tui.widgets.listing import Column, Listing
from tui.widgets.pane import Pane
from tui.widgets.search import Search
from tui.words import QUIET, WARN, plain, sentence

_VIEWS = {"All": KINDS, **{kind: (kind,) for kind in KINDS}}
_AGAIN_AFTER_S = 3


class Logs(Page):
    TITLE = "Logs"
    PURPOSE = "Event and Security Logs, alerts, and who did what."
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "view(-1)", "Previous log", show=False),
        Binding("right", "view(1)", "Next log"),
        Binding("slash", "search", "Search", tooltip="Search by words; !word leaves out"),
        Binding("d", "owner", "Device", tooltip="Read the next device's logs"),
        Binding("r", "read", "Read", tooltip="Read a device's logs again"),
    ]

    def compose(self) -> ComposeResult:
        self._view, self._owner, self._note = "All", "", ""
        self._entries: list[Entry] = []
        self._read_at = 0.0
        self._state, self._detail = Pane(classes="lead"), Pane(id="entry", classes="pane")
        self._listing = Listing(
            [
                Column("Time (UTC)", lambda e: plain(words.date_and_time(e.time)[5:], QUIET), 14),
                Column("Log", lambda e: plain(e.kind, WARN if e.kind == "Security" else ""), 8),
                Column("Who", lambda e: e.who, 11, needs=100),
                Column("Code", lambda e: plain(e.code, QUIET), 4, needs=100),
                Column("What", lambda e: e.text),
            ],
            empty="No entries.",
        )
        self._search = Search(self._listing, "Search, such as: refused !stranger")
        yield from (self._state, self._listing, self._detail, self._search)

    def enter(self) -> None:
        super().enter()
        self.action_read()

    async def fetch(self) -> None:
        """A device's logs cost a GBCS command to read, so only the hub's own are followed."""
        if not self._owner and time.monotonic() - self._read_at > _AGAIN_AFTER_S:
            await self._read()

    def action_view(self, by: int) -> None:
        views = list(_VIEWS)
        self._view = views[(views.index(self._view) + by) % len(views)]
        self._refill(from_top=True)

    def action_search(self) -> None:
        self._search.open()

    def action_owner(self) -> None:
        keeping_logs = (d["id"] for d in self.session.devices if d["type"] not in ("ihd", "cad"))
        owners = ["", self.session.status.get("gpf", ""), *keeping_logs]
        at = owners.index(self._owner) if self._owner in owners else 0
        self._owner, self._entries = owners[(at + 1) % len(owners)], []
        self.action_read()

    def action_read(self) -> None:
        self._note = "Reading…"
        self._refill(from_top=True)
        self.run_worker(self._read(), exclusive=True)

    def on_input_changed(self) -> None:
        self._refill(from_top=True)

    def on_listing_moved(self) -> None:
        self._explain()

    async def _read(self) -> None:
        owner, self._read_at = self._owner, time.monotonic()
        try:
            entries, note = await read_entries(self.session, owner or None), ""
        except HanhubError as error:
            entries, note = self._entries, sentence(error)
        if owner == self._owner:
            self._entries, self._note = entries, note
            self._refill(from_top=self._listing.cursor == 0)

    def _refill(self, from_top: bool) -> None:
        current, kinds = self._listing.current, _VIEWS[self._view]
        rows = [e for e in self._entries if e.kind in kinds and self._search.matches(e.words)]
        self._listing.show(rows, 0 if from_top or current not in rows else rows.index(current))
        views = (plain(f" {view} ", "reverse" if view == self._view else QUIET) for view in _VIEWS)
        owner = self.session.name(self._owner) if self._owner else "the hub"
        state = Text.assemble(
            *views, plain(f"   {len(rows)} from {owner}  "), plain(self._note, WARN)
        )
        self._state.show(state)
        self._explain()

    def _explain(self) -> None:
        entry = self._listing.current
        title = (
            [words.date_and_time(entry.time), entry.who, entry.device, entry.code] if entry else []
        )
        self._detail.border_title = plain("  ".join(filter(None, title)))
        self._detail.show(plain(entry.text if entry else ""))
