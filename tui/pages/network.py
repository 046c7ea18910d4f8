"""How busy each channel is, and the network's channel and key."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType

from devices.basics.errors import HanhubError
from tui.hub import Json
from tui.pages.page import Page
from tui.widgets.listing import Column, Listing
from tui.widgets.pane import Pane
from tui.words import BAD, GOOD, QUIET, WARN, plain, sentence

_QUIETEST_DBM, _LOUDEST_DBM = -100, -30
_WIFI = {1: range(11, 15), 6: range(16, 20), 11: range(21, 25)}
_ROOM_FOR_LABELS = 37
_FACTS = {
    "channel": "Channel",
    "pan_id": "PAN",
    "extended_pan_id": "Extended PAN",
    "key_sequence": "Key",
}


class Network(Page):
    TITLE = "Network"
    PURPOSE = "The energy on each channel. Enter moves the network to the chosen one."
    BINDINGS: ClassVar[list[BindingType]] = [
        ("s", "scan", "Scan"),
        ("c", "change", "Change channel"),
        ("r", "app.do('rotate')", "Rotate key"),
    ]

    def compose(self) -> ComposeResult:
        self._facts, self._note = Pane(classes="lead"), plain("")
        self._listing = Listing(
            [
                Column("Channel", lambda row: row["channel"], 7),
                Column("Peak", lambda row: f"{row['energy_dbm']:>4} dBm", 8),
                Column("Shorter is quieter", self._bar),
                Column("Shares", _wifi, 8),
                Column("", self._remark, 9),
            ],
            empty="Press s to measure the energy on each channel.",
        )
        yield from (self._facts, self._listing)

    def draw(self) -> None:
        if radio := self.session.status.get("radio"):
            line = Text()
            for key, name in _FACTS.items():
                line += plain(f"{name} ", QUIET) + plain(radio[key]) + plain("   ")
            warnings = (plain(sentence(warning), WARN) for warning in radio["warnings"])
            self._facts.show(Text("\n").join([line, *warnings, self._note]))
            self._listing.refresh()

    def action_scan(self) -> None:
        self.run_worker(self._scan(), exclusive=True)

    async def action_change(self) -> None:
        row = self._listing.current
        await self.do("channel", **({"channel": str(row["channel"])} if row else {}))

    async def on_listing_chosen(self) -> None:
        await self.action_change()

    async def _scan(self) -> None:
        self._note = plain("Scanning…", WARN)
        self.draw()
        try:
            rows = await self.session.hub.call("network.scan")
        except HanhubError as error:
            self._note = plain(sentence(error), BAD)
        else:
            self._note = plain("")
            self._listing.show(rows, next((n for n, r in enumerate(rows) if r["best"]), 0))
        self.draw()

    def _bar(self, row: Json) -> Text:
        share = (row["energy_dbm"] - _QUIETEST_DBM) / (_LOUDEST_DBM - _QUIETEST_DBM)
        length = round(min(1, share) * (self._listing.size.width - _ROOM_FOR_LABELS))
        return plain("▇" * max(1, length), GOOD if share < 0.3 else WARN if share < 0.6 else BAD)

    def _remark(self, row: Json) -> Text:
        if row["channel"] == self.session.status["radio"]["channel"]:
            return plain("◂ in use", "bold")
        return plain("best" if row["best"] else "", GOOD)


def _wifi(row: Json) -> Text:
    shared = (f"Wi-Fi {number}" for number, span in _WIFI.items() if row["channel"] in span)
    return plain(next(shared, ""), QUIET)
