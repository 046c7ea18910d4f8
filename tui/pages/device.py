"""Everything about one device. It is asked when the page opens, and again only on request."""

import asyncio
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll

from devices.basics.errors import HanhubError
from tui.hub import Json
from tui.pages import device_sections as sections
from tui.pages.page import Page
from tui.session import described
from tui.widgets.pane import Pane
from tui.words import QUIET, capitalised, plain

_COLUMN_WIDTH = 39
_MOST_COLUMNS = 3
_SETTLE_S = 0.15


class Sections(VerticalScroll):
    """Left and right are the page's, for changing device."""

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in ("scroll_left", "scroll_right")


class Device(Page):
    TITLE = "Device"
    PURPOSE = "One device's readings, tariff, credit, Device Log and certificates."
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "step(-1)", "Previous"),
        Binding("right", "step(1)", "Next"),
        Binding("r", "read", "Read", tooltip="Ask the device again"),
        Binding("p", "app.do('replace')", "Replace"),
        Binding("x", "app.do('remove')", "Remove"),
    ]

    def compose(self) -> ComposeResult:
        self._asked: tuple[object, ...] | None = None
        self._answers: dict[str, Json | HanhubError] = {}
        self._title = Pane(classes="lead")
        self._columns = [Pane(classes="column") for _ in range(_MOST_COLUMNS)]
        yield from (self._title, Sections(*self._columns, id="sections"))

    def leave(self) -> None:
        self._asked = None

    def draw(self) -> None:
        device, devices = self.session.device, self.session.devices
        if device is None:
            self._title.show(plain("No devices yet. Add one on the Install page.", QUIET))
            self._lay_out([])
            return
        if (standing := (device["id"], device["state"], device["commissioned"])) != self._asked:
            self._asked, self._answers = standing, {}
            self.run_worker(self._ask(device), exclusive=True)
        place = f"   ◂ {devices.index(device) + 1} of {len(devices)} ▸"
        self._title.show(plain(capitalised(described(device)), "bold") + plain(place, QUIET))
        self._lay_out(sections.of(self.session, device, self._answers))

    def action_step(self, by: int) -> None:
        if device := self.session.device:
            devices = self.session.devices
            self.session.selected = devices[(devices.index(device) + by) % len(devices)]["id"]
            self.draw()

    def action_read(self) -> None:
        self._asked = None
        self.draw()

    async def _ask(self, device: Json) -> None:
        # Someone who is only passing through the devices should not have each one read.
        await asyncio.sleep(_SETTLE_S)
        await self._keep("details", "device.show", id=device["id"])
        if sections.is_readable(device):
            for topic in ("account", "registers", "tariff"):
                await self._keep(topic, "supplier.read", topic=topic, device=device["id"])

    async def _keep(self, name: str, method: str, /, **params: object) -> None:
        answers = self._answers
        try:
            answers[name] = await self.session.hub.call(method, **params)
        except HanhubError as error:
            answers[name] = error
        if self.display:
            self.draw()

    def _lay_out(self, panels: list[sections.Section]) -> None:
        """In order down each column, with the columns about as long as each other."""
        count = max(1, min(_MOST_COLUMNS, (self.app.size.width - 1) // _COLUMN_WIDTH))
        columns: list[list[sections.Section]] = [[] for _ in self._columns]
        total, used = sum(panel.height for panel in panels), 0
        for panel in panels:
            middle = used + panel.height / 2
            columns[int(count * middle / total)].append(panel)
            used += panel.height
        for number, (widget, column) in enumerate(zip(self._columns, columns, strict=True)):
            widget.display = number < count
            widget.show(*column)
