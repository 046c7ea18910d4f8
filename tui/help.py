"""The help screen. Each page's keys come from its bindings, so they cannot drift apart."""

from collections.abc import Iterable

from rich.table import Table
from textual.binding import Binding

from tui.pages.page import Page
from tui.words import KEY, QUIET, plain

_EVERYWHERE = {
    "1 to 9": "Open a page",
    "↑ ↓": "Move; also PgUp, PgDn, Home and End",
    "Tab": "Go to the next pane or field",
    "Ctrl+P": "Find any action by its name; also :",
    "Esc": "Close a dialog",
    "q": "Quit. The hub, and any install, run on.",
}
_KEY_NAMES = {"slash": "/", "space": "Space", "left": "←", "right": "→"}


def help_text(current: Page, pages: Iterable[Page]) -> Table:
    numbers = {page: number for number, page in enumerate(pages, 1)}
    table = Table.grid(padding=(0, 2))
    table.add_column(style=KEY, no_wrap=True)
    table.add_column()
    _add_page(table, numbers[current], current)
    table.add_row(plain("Any page", "bold underline"))
    for key, text in _EVERYWHERE.items():
        table.add_row(key, text)
    table.add_row()
    for page, number in numbers.items():
        if page is not current:
            _add_page(table, number, page)
    table.add_row("", plain("Each form names the command that does the same.", QUIET))
    return table


def _add_page(table: Table, number: int, page: Page) -> None:
    table.add_row(plain(f"{number} {page.TITLE}", "bold underline"), page.PURPOSE)
    for binding in Binding.make_bindings(page.BINDINGS):
        table.add_row(
            _KEY_NAMES.get(binding.key, binding.key), binding.tooltip or binding.description
        )
    table.add_row()
