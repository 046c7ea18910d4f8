"""Groups of commands, and how their help lists them."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import click

from gateway.cli.common import Command, state_option
from gateway.cli.output import json_option

_WHOLE_SENTENCE = 200


class Group(click.Group):
    """Lists its commands under headings, each with the whole first sentence of its help."""

    def __init__(
        self, *args: Any, sections: Mapping[str, Iterable[str]] | None = None, **settings: Any
    ) -> None:
        super().__init__(*args, **settings)
        self._sections = sections or {"Commands": self.commands}

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for heading, names in self._sections.items():
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), self._summary(name)) for name in names])

    def _summary(self, name: str) -> str:
        return self.commands[name].get_short_help_str(_WHOLE_SENTENCE)


def group(default: str | None = None) -> Callable[[Command], Group]:
    """A group that takes --state. With no command it runs `default`, or else shows its help."""

    def decorate(described: Command) -> Group:
        if default is None:
            return click.group(cls=Group)(state_option(described))

        @functools.wraps(described)
        def run() -> None:
            context = click.get_current_context()
            if context.invoked_subcommand is None:
                context.invoke(made.commands[default])

        made = click.group(cls=Group, invoke_without_command=True)(state_option(json_option(run)))
        return made

    return decorate
