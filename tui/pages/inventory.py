"""The DCC's inventory, and what it has on record about the chosen device."""

from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.widgets import Static

from tui.hub import Json
from tui.pages.page import Page
from tui.widgets.listing import Column, Listing
from tui.words import BAD, GOOD, QUIET, WARN, plain

_STYLES = {"Commissioned": GOOD, "Suspended": BAD, "Decommissioned": QUIET, None: QUIET}
_FACTS = {"suppliers": "Supplier", "joined_to": "Joined to", "post_commissioning": "Still to do"}


class Inventory(Page):
    TITLE = "Inventory"
    PURPOSE = "The DCC's record of each device: its status, meter point, supplier and checks."

    def compose(self) -> ComposeResult:
        self._listing = Listing(
            [
                Column("Device", lambda row: row["id"], 23),
                Column("Type", lambda row: row["type"].upper(), 6),
                Column("Status", _status, 24),
                Column("Meter point", lambda row: row["mpxn"] or "", 13),
                Column("Hub", lambda row: row["hub"] or "", 23, needs=104),
                Column("", lambda row: plain("overdue" if row["overdue"] else "", WARN)),
            ],
            empty="The inventory is empty.",
        )
        self._record = Static(classes="lead")
        yield from (self._listing, self._record)

    async def fetch(self) -> None:
        self._listing.show(await self.session.hub.call("inventory.devices"))
        self.draw()

    def draw(self) -> None:
        row = self._listing.current
        self._record.update(_facts(row) if row else "")

    def on_listing_moved(self) -> None:
        self.draw()


def _status(row: Json) -> Text:
    return plain(row["status"] or "none (Type 2)", _STYLES.get(row["status"], WARN))


def _facts(row: Json) -> Table:
    model = (row[name] for name in ("manufacturer", "model", "firmware", "smets"))
    facts = {"Model": [" ".join(filter(None, model))], "Hub": [row["hub"]]}
    facts |= {label: row[name] for name, label in _FACTS.items()}
    table = Table.grid(padding=(0, 1))
    for label, values in facts.items():
        if any(values):
            table.add_row(plain(label, QUIET), Text("\n").join(map(plain, values)))
    return table
