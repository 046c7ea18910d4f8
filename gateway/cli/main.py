"""The entry point. A command's module is imported only when that command runs."""

import gc
import importlib
import sys
from collections.abc import Iterator, Mapping

import click

from devices.basics.errors import HanhubError
from devices.basics.text import printable
from gateway.cli.common import state_option
from gateway.cli.groups import Group

# Under each heading of the help: a command, and the module that defines a function of its name.
SECTIONS = {
    "Start": {"demo": "serve", "run": "serve", "emulate": "serve", "headend": "headend"},
    "Install and inspect": {
        "console": "console",
        "status": "status",
        "device": "device",
        "log": "log",
        "network": "network",
        "traffic": "traffic",
        "display": "display",
        "report": "report",
    },
    "Look after the hub": {
        "doctor": "doctor",
        "backup": "backup",
        "restore": "backup",
        "clock": "clock",
        "cbke": "cbke",
        "pins-off": "pins",
    },
    "Play the supplier, the DCC and the home": {
        "supplier": "supplier",
        "sim": "sim",
        "inventory": "inventory",
        "duis": "duis",
        "keys": "keys",
        "migrate": "migrate",
    },
    "Work on files, with no hub": {
        "decode": "decode",
        "transform": "transform",
        "replay": "replay",
    },
}
_MODULES = {name: module for section in SECTIONS.values() for name, module in section.items()}

_MISUSE, _INTERRUPTED = 2, 130


class _LazyCommands(Mapping[str, click.Command]):
    def __getitem__(self, name: str) -> click.Command:
        module = importlib.import_module(f"gateway.cli.{_MODULES[name]}")
        command: click.Command = getattr(module, name.replace("-", "_"))
        return command

    def __iter__(self) -> Iterator[str]:
        return iter(_MODULES)

    def __len__(self) -> int:
        return len(_MODULES)


@click.group(
    cls=Group,
    commands=_LazyCommands(),
    sections=SECTIONS,
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="hanhub")
@state_option
def hanhub() -> None:
    """A GB smart-metering Communications Hub, with an emulated home.

    Start with `hanhub demo`, and open the address that it prints. In another terminal, try `hanhub
    status` or `hanhub console`. If you gave the hub a --state, give those the same one.
    """


def main() -> None:
    """Run a command, and turn any failure into one line on standard error."""
    # Imports and a meter's history make many objects that last. Looking for garbage after every
    # 700 of them, as Python does, takes a seventh of a start.
    gc.set_threshold(20_000, 3, 3)
    try:
        outcome = hanhub.main(prog_name="hanhub", standalone_mode=False)
        sys.exit(outcome if isinstance(outcome, int) else 0)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        sys.exit(_MISUSE)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "hanhub"
        cause = error.format_message()
        stop = "" if cause.endswith((".", "?", "?)")) else "."
        _fail(f"{cause}{stop} See `{command} --help`.", _MISUSE)
    except click.ClickException as error:
        _fail(error.format_message())
    except click.Abort:
        _fail("cancelled", _INTERRUPTED)
    except HanhubError as error:
        _fail(str(error))
    except OSError as error:
        _fail(
            f"{error.filename}: {error.strerror}: check the path" if error.filename else str(error)
        )


def _fail(cause: str, status: int = 1) -> None:
    click.echo(f"hanhub: {printable(' '.join(cause.split()))}", err=True)
    sys.exit(status)
