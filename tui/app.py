"""The console's frame: a status line, the pages, help and the command palette."""

import asyncio
import contextlib
from collections.abc import Callable, Iterable
from functools import partial
from typing import ClassVar

from rich.style import Style
from rich.text import Text
from textual.app import App, ComposeResult, SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen
from textual.widgets import ContentSwitcher, Footer

from devices.basics.errors import HanhubError
from tui import words
from tui.actions import ACTIONS
from tui.help import help_text
from tui.hub import RETRY_S, Hub, Json
from tui.pages.device import Device
from tui.pages.handover import Handover
from tui.pages.install import Install
from tui.pages.inventory import Inventory
from tui.pages.logs import Logs
from tui.pages.network import Network
from tui.pages.overview import Overview
from tui.pages.page import Page
from tui.pages.supplier import Supplier
from tui.pages.traffic import Traffic
from tui.session import Session, trouble
from tui.widgets.dialogs import Notice
from tui.widgets.form import Values
from tui.widgets.pane import Pane
from tui.words import BAD, GOOD, KEY, QUIET, WARN, plain, sentence

PAGES = (Overview, Install, Device, Traffic, Logs, Network, Supplier, Handover, Inventory)
_SHORT_TITLES = {"hand-over": "Report"}
"""So that every tab fits in 80 columns."""
_ROOM_FOR_FULL_TABS, _WIDE = 92, 120


class Console(App[None]):
    TITLE = "hanhub"
    CSS_PATH = "console.tcss"
    AUTO_FOCUS = None
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (_WIDE, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-short"), (34, "-tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        *(
            Binding(str(number), f"open('{page.TITLE.lower()}')", show=False)
            for number, page in enumerate(PAGES, 1)
        ),
        Binding("question_mark,f1", "help", "Help", key_display="?"),
        Binding("q,ctrl+c", "quit", "Quit"),
        Binding("ctrl+p,colon", "command_palette", "Find", show=False),
    ]

    def __init__(self, hub: Hub, render_report: Callable[[Json], str]) -> None:
        super().__init__()
        self.animation_level = "none"
        self.session = Session(hub, render_report)
        self.pages = {page.TITLE.lower(): page(self.session) for page in PAGES}
        self.page: Page = self.pages["overview"]

    def compose(self) -> ComposeResult:
        self._heading, self._tabs, self._banner = (Pane(id=id) for id in ("head", "tabs", "banner"))
        self._switcher = ContentSwitcher(*self.pages.values(), initial=self.page.id)
        yield from (self._heading, self._tabs, self._banner, self._switcher, Footer(compact=True))

    def on_mount(self) -> None:
        self.action_open("overview")
        self.run_worker(self._follow_hub())
        self.screen_change_signal.subscribe(self, lambda _: self.session.hurry.set())

    def get_system_commands(self, screen: Screen[object]) -> Iterable[SystemCommand]:
        for name, page in self.pages.items():
            yield SystemCommand(f"Go to {page.TITLE}", page.PURPOSE, partial(self._go, name))
        for name, action in ACTIONS.items():
            if action.is_offered(self.session):
                yield SystemCommand(action.title, action.command, partial(self.action_do, name))
        yield SystemCommand("Help", "The keys of every page", self.action_help)
        yield SystemCommand("Theme", "Change the colours", self.action_change_theme)
        yield SystemCommand("Quit", "Leave the console. The hub runs on.", self.exit)

    def action_open(self, name: str) -> None:
        self.page.leave()
        self.page = self.pages[name]
        self._switcher.current = name
        self._draw()
        self.page.enter()
        self.session.hurry.set()

    def action_do(self, name: str, given: Values | None = None) -> None:
        if self.session.problem or not self.session.status:
            self.tell("That needs the hub, which is not answering.", failed=True)
            return
        try:
            self.push_screen(ACTIONS[name].screen(self.session, given or {}, self._done))
        except HanhubError as error:
            self.tell(sentence(error), failed=True)

    def action_help(self) -> None:
        self.push_screen(Notice("Help", help_text(self.page, self.pages.values())))

    def tell(self, text: str, failed: bool = False) -> None:
        self.notify(plain(text).plain, severity="error" if failed else "information", markup=False)

    def _go(self, name: str) -> None:
        # The palette hands the focus back as it closes, which must come first.
        self.call_after_refresh(self.action_open, name)

    async def _done(self, outcome: str, page: str | None) -> None:
        await self.session.poll()
        time = words.time_of_day(self.session.status["time"])
        self.session.outcomes.appendleft(Text.assemble((f"{time} ", QUIET), plain(outcome)))
        if page:
            self.call_after_refresh(self.action_open, page)
        elif not isinstance(self.page, Supplier):
            self.tell(outcome)
        self.session.hurry.set()

    async def _follow_hub(self) -> None:
        while True:
            self.session.hurry.clear()
            await self.session.poll()
            # Any change behind a dialog repaints the whole screen, so only bad news is drawn there.
            in_sight = len(self.screen_stack) == 1
            if in_sight or self.session.problem or self._banner.display:
                self._draw()
            if in_sight and not self.session.problem:
                # The next status says why, if the hub has gone meanwhile.
                with contextlib.suppress(HanhubError):
                    await self.page.fetch()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.session.hurry.wait(), RETRY_S)

    def _draw(self) -> None:
        problem = self.session.problem
        self._heading.update(_heading(self.session.status, bool(problem)), layout=False)
        self._tabs.show(self._tab_line())
        warning = f"{sentence(problem)} Reconnecting…" if problem else trouble(self.session.status)
        self._banner.display = bool(warning)
        if warning:
            self._banner.show(plain(sentence(warning)))
        self._switcher.set_class(bool(problem), "-stale")
        self.page.draw()

    def _tab_line(self) -> Text:
        line = Text(no_wrap=True)
        width = self.size.width
        space = " " if width >= _ROOM_FOR_FULL_TABS else ""
        gap = "   " if width >= _WIDE else " "
        for number, (name, page) in enumerate(self.pages.items(), 1):
            style = Style(meta={"@click": f"app.open('{name}')"})
            chosen = "bold reverse" if page is self.page else ""
            title = page.TITLE if space else _SHORT_TITLES.get(name, page.TITLE)
            tab = Text.assemble((f"{number}{space}", "" if chosen else KEY), title, style=chosen)
            tab.stylize(style)
            line.append(tab).append(gap)
        line.rstrip()
        line.truncate(width, overflow="ellipsis")
        return line


def _heading(status: Json, is_lost: bool) -> Text:
    line = plain("hanhub  ", "bold")
    if is_lost:
        return line + plain("✗ hub not answering", BAD)
    if not status:
        return line + plain("connecting…", QUIET)
    radio, devices = status["radio"], status["devices"]
    joined = sum(device["state"] == "joined" for device in devices)
    is_up = radio["state"] == "up"
    parts = [
        plain(f"● channel {radio['channel']}", GOOD) if is_up else plain("✗ radio down", BAD),
        plain("● WAN", GOOD) if status["wan"]["state"] == "up" else plain("✗ WAN down", BAD),
        plain(f"{joined} of {len(devices)} joined", "" if joined == len(devices) else WARN),
        plain(f"{words.date_and_time(status['time'])} UTC", QUIET),
    ]
    return Text.assemble(line, Text("  ").join(parts))
