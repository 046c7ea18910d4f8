"""What scripts and programs were offered by a release must be offered by every later one.

interface.txt has a line for each command, flag, choice and Python parameter. After adding some,
add their lines with `python -m tests.released.test_interface`. Lines are never removed.
"""

import inspect
from pathlib import Path

import click

import hanhub
from gateway.cli.main import hanhub as root_command

RELEASED = Path(__file__).with_name("interface.txt")


def command_lines(command, path):
    yield path
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for param in command.params:
        if param in arguments:
            names = [f"argument {arguments.index(param) + 1}"]
        else:
            value = "" if param.is_flag else " VALUE"
            names = [flag + value for flag in (*param.opts, *param.secondary_opts)]
        yield from (f"{path} {name}" for name in names)
        choices = getattr(param.type, "choices", ())
        yield from (f"{path} {names[0]} may be {choice}" for choice in choices)
    for name in command.list_commands(None) if isinstance(command, click.Group) else ():
        yield from command_lines(command.get_command(None, name), f"{path} {name}")


def python_lines(thing, path):
    yield path
    if inspect.isfunction(thing):
        for place, param in enumerate(inspect.signature(thing).parameters.values(), 1):
            position = "" if param.kind is param.KEYWORD_ONLY else f" at {place}"
            yield f"{path}({param.name}){position}"
    elif inspect.isclass(thing):
        for name, member in vars(thing).items():
            if name == "__init__" or not name.startswith("_"):
                yield from python_lines(member, f"{path}.{name}")


def interface():
    python = (python_lines(getattr(hanhub, name), f"hanhub.{name}") for name in hanhub.__all__)
    return set(command_lines(root_command, "hanhub")).union(*python)


def test_nothing_that_was_offered_is_renamed_or_removed():
    assert set(RELEASED.read_text().splitlines()) - interface() == set()


if __name__ == "__main__":
    earlier = RELEASED.read_text().splitlines() if RELEASED.exists() else ()
    RELEASED.write_text("".join(f"{line}\n" for line in sorted(interface().union(earlier))))
