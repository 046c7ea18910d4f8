"""Live HAN frames and GBCS messages, gathered as they come and drawn a few times a second."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.widgets import Static

from devices.basics.errors import HanhubError
from tui.hub import RETRY_S, Json
from tui.pages.page import Page
from tui.pages.traffic_rows import Row, Rows
from tui.widgets.listing import Column, Listing
from tui.widgets.outline import Outline
from tui.widgets.search import Search
from tui.words import GOOD, QUIET, WARN, plain

_DRAW_EVERY_S = 0.25
_RECENT = 300
_ROWS_BETWEEN_KEYS = 50
_COLOURS = {"command": "bold cyan", "response": "cyan", "alert": WARN}
_VIEWS = {"frames and GBCS": ("HAN", "GBCS"), "GBCS only": ("GBCS",), "frames only": ("HAN",)}


class Traffic(Page):
    TITLE = "Traffic"
    PURPOSE = "HAN frames and GBCS messages. Moving up pauses; Enter enlarges the tree."
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "pause", "Pause", tooltip="Pause, or go back to live"),
        Binding("slash", "filter", "Filter", tooltip="Filter by words; !word leaves out"),
        Binding("v", "view", "View", tooltip="Show frames, GBCS messages, or both"),
        Binding("o", "other", "Other", tooltip="Jump between a command and its response"),
        Binding("c", "chatter", "Acks", tooltip="Show or hide acks, polls and fragments"),
        Binding("s", "app.do('pcap')", "Save", tooltip="Save the latest frames as pcap"),
        Binding("escape", "back", "Back to the list", show=False),
    ]

    def compose(self) -> ComposeResult:
        self.rows = Rows(self.session)
        self._held: list[Row] | None = None
        self._held_at, self._drawn = 0, -1
        self._view, self._chatter = next(iter(_VIEWS)), False
        self._shown: Row | None = None
        self._state, self._note = Static(id="flow", classes="lead"), Static(classes="lead")
        self._note.display = False
        self._listing = Listing(
            [
                Column("Time", lambda row: plain(row.time, QUIET), 12),
                Column("From", lambda row: row.source, 9),
                Column("To", lambda row: row.destination, 9),
                Column(
                    "What",
                    lambda row: plain(row.summary, _COLOURS.get(row.item.get("kind", ""), "")),
                ),
                Column("Delay", lambda row: plain(row.delay, GOOD), 8),
            ],
            empty="Nothing has passed that fits.",
        )
        self._outline = Outline().add_class("pane")
        self._search = Search(self._listing, "Filter, such as: esme metering !response")
        panes = Container(self._listing, self._outline, id="split")
        yield from (self._state, self._note, panes, self._search)

    def enter(self) -> None:
        self.action_back()
        frames = {"recent": _RECENT, "chatter": self._chatter}
        for work in (
            self._follow("traffic.watch", frames, self.rows.add_frame),
            self._follow("messages.watch", {"recent": _RECENT}, self.rows.add_message),
            self._keep_drawing(),
        ):
            self.run_worker(work, group="traffic")

    def leave(self) -> None:
        """The hub decodes frames only for as long as someone watches."""
        self.workers.cancel_group(self, "traffic")

    def draw(self) -> None:
        """A tree is costly to build, so while live it follows only once a second."""
        row = self._listing.current
        if row is not self._shown:
            self._shown = row
            self._outline.border_title = plain(row.summary if row else "")
            self._outline.show(row.branches() if row else ())

    def action_pause(self) -> None:
        if self._held is None:
            self._hold()
        else:
            self._held = None
        self._refill()

    def action_filter(self) -> None:
        self._search.open()

    def action_view(self) -> None:
        views = list(_VIEWS)
        self._view = views[(views.index(self._view) + 1) % len(views)]
        self._refill()

    def action_chatter(self) -> None:
        self._chatter, self._held = not self._chatter, None
        self.rows.forget("HAN")
        self._refill()
        self.leave()
        self.enter()

    def action_other(self) -> None:
        partner = self._listing.current and self._listing.current.partner
        if partner in self._listing.rows:
            self._listing.action_step(self._listing.rows.index(partner) - self._listing.cursor)

    def action_back(self) -> None:
        self.remove_class("-zoomed")
        self._listing.focus()

    def on_input_changed(self) -> None:
        self._refill()

    def on_listing_moved(self) -> None:
        self._catch_up()
        self.draw()

    def on_listing_chosen(self) -> None:
        self._hold()
        self.add_class("-zoomed")
        self._outline.focus()
        self._refill()

    async def _follow(self, method: str, params: Json, add: Callable[[Json], None]) -> None:
        while True:
            with contextlib.suppress(HanhubError):
                note = (await self.session.hub.call("traffic.info"))["note"]
                self._note.display = bool(note)
                self._note.update(plain(note, WARN))
                async with contextlib.aclosing(self.session.hub.stream(method, **params)) as items:
                    async for item in items:
                        add(item)
                        # A backlog is read without ever waiting, which would shut out the keys.
                        if self.rows.received % _ROWS_BETWEEN_KEYS == 0:
                            await asyncio.sleep(0)
            await asyncio.sleep(RETRY_S)

    async def _keep_drawing(self) -> None:
        while True:
            if self._drawn != self.rows.received:
                self._catch_up()
            await asyncio.sleep(_DRAW_EVERY_S)

    def _catch_up(self) -> None:
        self._drawn = self.rows.received
        if self._listing.cursor < len(self._listing.rows) - 1:
            self._hold()
        if self._held is None:
            self._list()
        self._show_state()

    def _hold(self) -> None:
        if self._held is None:
            self._held, self._held_at = self.rows.all(), self.rows.received

    def _refill(self) -> None:
        self._list()
        self._show_state()
        self.draw()

    def _list(self) -> None:
        layers, current = _VIEWS[self._view], self._listing.current
        rows = self.rows.all() if self._held is None else self._held
        rows = [row for row in rows if row.layer in layers]
        if self._search.value:
            rows = [row for row in rows if self._search.matches(row.words)]
        stays = self._held is not None and current in rows
        self._listing.show(rows, rows.index(current) if stays else len(rows))

    def _show_state(self) -> None:
        if self._held is None:
            state = plain("● Live", GOOD)
        else:
            state = plain(f"‖ Paused, {self.rows.received - self._held_at} new", WARN)
        acks = ", with acks" if self._chatter else ""
        state += plain(f"  {len(self._listing.rows)} rows: {self._view}{acks}", QUIET)
        self._state.update(state, layout=False)
