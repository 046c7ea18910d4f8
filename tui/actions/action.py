"""An action: a form, perhaps a question, and a call to the hub."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from rich.text import Text
from textual.screen import ModalScreen

from devices.basics.errors import HanhubError
from devices.basics.figures import ungrouped
from devices.sources.downloads.numbers import parse_number
from tui.session import Session
from tui.widgets.form import Field, Form, Values
from tui.words import QUIET, plain

Done = Callable[[str, str | None], Awaitable[None]]


@dataclass(frozen=True)
class Action:
    title: str
    command: str
    """The command that does the same."""
    fields: Callable[[Session], Sequence[Field]]
    run: Callable[[Session, Values], Awaitable[str]]
    """Returns what came of it, in a sentence or two."""
    ask: Callable[[Session, Values], str | None] = lambda *_: None
    """The question to put first, if these values call for one."""
    advice: str = ""
    then: str | None = None
    """The page to open afterwards."""
    needs_emulator: bool = False
    form: type[Form] = Form

    def is_offered(self, session: Session) -> bool:
        return not self.needs_emulator or bool(session.emulated)

    def screen(self, session: Session, given: Values, done: Done) -> ModalScreen[None]:
        fields = [replace(f, value=given.get(f.name, f.value)) for f in self.fields(session)]
        lines = [plain(self.advice)] if self.advice else []
        hint = Text("\n").join([*lines, plain(f"As a command: hanhub {self.command}", QUIET)])
        do, ask = partial(self._do, session, done), partial(self.ask, session)
        return self.form(self.title, fields, do, ask, hint)

    async def _do(self, session: Session, done: Done, values: Values) -> None:
        await done(await self.run(session, values), self.then)


def number(values: Values, name: str, what: str) -> float:
    figure = parse_number(ungrouped(values[name]) or "0")
    if figure is None:
        raise HanhubError(f"{values[name][:20]!r} is not a number: give {what}")
    return float(figure)


def pounds(values: Values, name: str) -> float:
    amount = number(values, name, "pounds, such as 10 or 7.50")
    return amount / 100 if values[name].lower().endswith("p") else amount
