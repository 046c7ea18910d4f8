"""The last job of a visit: pair the household's browser, and leave a report."""

import time
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical

from devices.basics.errors import HanhubError
from tui import words
from tui.hub import Json, promptly
from tui.pages.page import Page
from tui.widgets.listing import Column, Listing
from tui.widgets.pane import Pane
from tui.widgets.qr import qr_code
from tui.words import BAD, GOOD, KEY, WARN, plain, sentence

_LOOPBACK = "Only this machine can reach the display. For others, start with --host 0.0.0.0."


class Handover(Page):
    TITLE = "Hand-over"
    PURPOSE = "Pair the household's browser, and save the commissioning report."
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("p", "pair", "Pair a browser"),
        Binding("s", "app.do('report')", "Save report"),
        Binding("x", "revoke", "Revoke", tooltip="Shut out the chosen browser"),
    ]

    def compose(self) -> ComposeResult:
        self._offer: Json | None = None
        self._offered_at, self._note = 0.0, Text()
        self._pairing, self._checks = Pane(id="pairing"), Pane(id="checks")
        self._paired = Listing(
            [
                Column("", lambda row: row["name"]),
                Column(
                    "", lambda row: words.ago(row["last_seen"], self.session.status["time"]), 11
                ),
            ],
            empty="None yet.",
        )
        titles = ("Pair a browser", "Before you leave", "Paired")
        for pane, title in zip((self._pairing, self._checks, self._paired), titles, strict=True):
            pane.add_class("pane").border_title = title
        yield from (self._pairing, Vertical(self._checks, self._paired, id="leaving"))

    def draw(self) -> None:
        self._pairing.show(self._invitation())
        if status := self.session.status:
            checks = _checks(status, len(self._paired.rows))
            lines = [
                plain(f"{'✓' if ok else '✗'} {text}", GOOD if ok else WARN) for ok, text in checks
            ]
            if self._offer and not self._offer["reachable"]:
                lines.append(plain(_LOOPBACK, WARN))
            self._checks.show(Text("\n").join(lines))

    async def fetch(self) -> None:
        pairings = await promptly(self.session.hub, "display.list")
        known = {row["id"] for row in self._paired.rows}
        if self._offer and any(row["id"] not in known for row in pairings):
            self._offer, self._note = None, plain("✓ The browser is paired.", GOOD)
        self._paired.show(pairings)
        self.draw()

    def action_pair(self) -> None:
        self.run_worker(self._pair(), exclusive=True)

    async def action_revoke(self) -> None:
        await self.do("revoke", pairing=self._paired.current["id"] if self._paired.rows else "")

    async def _pair(self) -> None:
        try:
            await self.fetch()
            self._offer, self._note = await promptly(self.session.hub, "display.pair"), Text()
        except HanhubError as error:
            self._note = plain(sentence(error), BAD)
        self._offered_at = time.monotonic()
        self.draw()

    def _invitation(self) -> Text:
        offer = self._offer
        left = round(offer["seconds"] + self._offered_at - time.monotonic()) if offer else 0
        if offer is None or left <= 0:
            note = plain("That code has run out.", WARN) if offer else self._note
            press = ("Press ", ("p", KEY), " for a QR code that lets\none browser see the display.")
            return Text.assemble("\n", note, "\n\n", *press)
        code = plain(offer["code"], "bold") + plain(f"  for {words.countdown(left)}")
        return Text("\n").join([qr_code(offer["url"]), plain(offer["url"].partition("#")[0]), code])


def _checks(status: Json, paired: int) -> list[tuple[bool, str]]:
    devices = status["devices"]
    done = sum(device["commissioned"] for device in devices)
    weak = [d["type"] for d in devices if d["rssi"] is not None and d["rssi"] < words.WEAK_DBM]
    return [
        (status["radio"]["state"] == "up", f"The radio is {status['radio']['state']}"),
        (status["wan"]["state"] == "up", f"The WAN is {status['wan']['state']}"),
        (0 < done == len(devices), f"{done} of {len(devices)} devices commissioned"),
        (not weak, f"Weak signal: {', '.join(map(str, weak))}" if weak else "No signal is weak"),
        (paired > 0, f"{paired} paired with the display" if paired else "No browser is paired"),
    ]
