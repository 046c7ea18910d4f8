"""What commands print: JSON if --json was given, and otherwise sentences, tables and lists."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import click

from devices.basics.text import printable

Row = dict[str, Any]
Columns = Mapping[str, str | Callable[[Row], object]]
"""For each heading: the field that goes under it, or a function of the row."""


def _remember_json(ctx: click.Context, _param: click.Parameter, given: bool) -> None:
    if given:
        ctx.meta["json"] = True


json_option = click.option(
    "--json", is_flag=True, expose_value=False, callback=_remember_json, help="Print JSON only."
)


def wants_json() -> bool:
    """Whether this command, or the group that it is in, was given --json."""
    return "json" in click.get_current_context().meta


def print_json(value: object) -> None:
    print(json.dumps(value), flush=True)


def say(*lines: str) -> None:
    for line in lines:
        click.echo(printable(line))


def conclude(result: object, *lines: str) -> None:
    """The result as JSON, or else these lines about it."""
    present(result, lambda _: say(*lines))


def present(result: object, for_people: Callable[[Any], None]) -> None:
    """The result as JSON, or else as `for_people` prints it."""
    if wants_json():
        print_json(result)
    else:
        for_people(result)


def present_rows(rows: Sequence[Row], columns: Columns, if_none: str = "There are none.") -> None:
    """All of each row as JSON, or else a table."""
    if wants_json():
        print_json(rows)
    elif rows:
        print_table(list(columns), ([_cell(row, c) for c in columns.values()] for row in rows))
    else:
        say(if_none)


def by_name(*fields: str) -> Columns:
    """Columns that are headed by their fields' own names."""
    return {field.replace("_", " ").capitalize(): field for field in fields}


def in_words(field: str) -> Callable[[Row], str]:
    """A column of names such as network_operator."""
    return lambda row: str(row[field]).replace("_", " ")


def print_table(headings: Sequence[str] | None, rows: Iterable[Sequence[object]]) -> None:
    """Plain aligned columns. None is shown as a dash."""
    lines = [[_text(cell) for cell in row] for row in ([headings, *rows] if headings else rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for number, line in enumerate(lines):
        text = "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True))
        click.secho(text.rstrip(), bold=True if headings and number == 0 else None)


def print_nested(value: object, indent: str = "") -> None:
    """A result's fields, one to a line, with those inside it indented."""
    items = value.items() if isinstance(value, dict) else [("-", item) for item in _as_list(value)]
    for name, item in items:
        label = f"{indent}{name}" if name == "-" else f"{indent}{str(name).replace('_', ' ')}:"
        if isinstance(item, dict | list) and item and (name != "-" or not _is_flat(item)):
            say(label)
            print_nested(item, indent + "  ")
        else:
            say(f"{label} {_one_line(item)}")


def _cell(row: Row, column: str | Callable[[Row], object]) -> object:
    value = row[column] if isinstance(column, str) else column(row)
    return " ".join(map(str, value)) if isinstance(value, list) else value


def _text(cell: object) -> str:
    if cell is None:
        return "-"
    return _one_line(cell) if isinstance(cell, bool) else printable(str(cell))


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _is_flat(value: object) -> bool:
    items = value.values() if isinstance(value, dict) else _as_list(value)
    return not any(isinstance(item, dict | list) for item in items)


def _one_line(value: object) -> str:
    if isinstance(value, dict) and value:
        return ", ".join(f"{k.replace('_', ' ')} {_one_line(v)}" for k, v in value.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value in (None, [], {}) else str(value)
