"""The radio, the WAN and all sixteen devices, on one screen of 80 by 24."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType

from tui import words
from tui.hub import Json
from tui.pages.log_entries import read_entries
from tui.pages.page import Page
from tui.widgets.listing import Column, Listing
from tui.widgets.pane import Pane
from tui.words import BAD, GOOD, QUIET, WARN, plain


class Overview(Page):
    TITLE = "Overview"
    PURPOSE = "The radio, the WAN and every device. Enter opens one."
    BINDINGS: ClassVar[list[BindingType]] = [
        ("a", "app.do('add')", "Add device"),
        ("x", "app.do('remove')", "Remove"),
    ]

    def compose(self) -> ComposeResult:
        self._facts = Pane(id="facts")
        self._listing = Listing(
            [
                Column("Device", lambda d: d["id"], 23),
                Column("Type", lambda d: (d["type"] or "?").upper(), 6),
                Column("", lambda d: plain(words.TYPES.get(d["type"], ""), QUIET), 18, needs=118),
                Column("State", lambda d: words.state(d["state"]), 9),
                Column("Signal", lambda d: words.signal(d["rssi"]), 12),
                Column("LQI", lambda d: d["lqi"], 3, needs=100),
                Column(
                    "Heard", lambda d: words.ago(d["last_heard"], self.session.status["time"]), 11
                ),
                Column("Install", lambda d: words.install_state(d, brief=self.size.width < 100)),
            ],
            empty="No devices yet. Press a to add the first.",
        )
        self._news = Pane(id="news", classes="pane")
        self._news.border_title = "Latest in the logs"
        yield from (self._facts, self._listing, self._news)

    def draw(self) -> None:
        if status := self.session.status:
            self._facts.show(Text("\n").join(_facts(status)))
        devices, device = self.session.devices, self.session.device
        self._listing.show(devices, devices.index(device) if device else 0)

    async def fetch(self) -> None:
        """Only a tall terminal has room for this."""
        if self._news.size.height:
            entries = (await read_entries(self.session))[: self._news.size.height]
            lines = (
                plain(f"{words.time_of_day(e.time)} {e.kind:<9}", QUIET) + plain(e.text)
                for e in entries
            )
            self._news.show(Text("\n").join(lines))

    def on_listing_moved(self, event: Listing.Moved) -> None:
        self.session.selected = event.row["id"]

    async def on_listing_chosen(self, event: Listing.Chosen) -> None:
        self.session.selected = event.row["id"]
        await self.run_action(f"app.open('{'device' if event.row['commissioned'] else 'install'}')")


def _facts(status: Json) -> list[Text]:
    radio, wan = status["radio"], status["wan"]
    if radio["state"] == "up":
        network = (
            f"  channel {radio['channel']}  PAN {radio['pan_id']}  EZSP {radio['ezsp_version']}"
        )
        on_air = plain("up", GOOD) + plain(network) + plain(f"  {radio['port']}", QUIET)
    else:
        on_air = plain(f"{radio['state']}: {radio['problem'] or 'please wait'}", BAD)
    link = plain(wan["state"], GOOD if wan["state"] == "up" else BAD)
    if wan["waiting"]:
        link += plain(f"  {wan['waiting']} messages waiting", WARN)
    return [
        plain("Radio ", QUIET) + on_air,
        plain("WAN   ", QUIET) + link + plain("   Display ", QUIET) + plain(status["display"]),
        Text.assemble(
            ("CHF   ", QUIET), plain(status["chf"]), ("   GPF ", QUIET), plain(status["gpf"])
        ),
    ]
