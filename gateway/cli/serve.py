"""The commands that keep running: `demo`, `run` and `emulate`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from msgspec import structs

from devices.sources.downloads.hints import Hints
from devices.zigbee.radio.settings import EMULATED, NO_RADIO, RadioSettings
from gateway.cli.common import (
    FILE,
    SPEED,
    Command,
    named_state,
    state_folder,
    state_option,
    verbose_option,
)
from gateway.cli.config_options import FLAGS, config_option, with_config
from gateway.cli.download_options import download_options
from gateway.cli.runtime.libraries import load_lightly
from gateway.daemon.config import Config, load_config
from gateway.daemon.state import HOME

if TYPE_CHECKING:
    from gateway.cli.runtime.hub import Start

_home = click.option("--home", metavar="FILE", help=FLAGS["--home FILE"][1])
_fresh = click.option("--fresh", is_flag=True, help="Start afresh, and put the old state aside.")

# These are about one start, so the configuration file does not have them.
_START_OPTIONS: dict[str, dict[str, Any]] = {
    "--capture": {"type": FILE, "help": "Write the HAN's frames to a pcap file."},
    "--capture-keys": {"type": FILE, "help": "Write its keys to a file, for Wireshark."},
    "--empty": {"is_flag": True, "help": "Power an emulated home's devices, but install none."},
    "--new-hub": {"is_flag": True, "help": "Replace an emulated home's hub, and keep the rest."},
}


def _start_options(command: Command) -> Command:
    command = _fresh(verbose_option(command))
    for flag, settings in reversed(_START_OPTIONS.items()):
        command = click.option(flag, **settings)(command)
    return state_option(command)


def _start(given: dict[str, Any]) -> "Start":
    from gateway.cli.runtime.hub import Start

    if given["capture_keys"] and not given["capture"]:
        raise click.UsageError("--capture-keys goes with --capture.")
    if given["new_hub"] and given["fresh"]:
        raise click.UsageError("--new-hub keeps the home that --fresh puts aside: give only one.")
    return Start(
        named_state=named_state() is not None and not _is_run_by_file(),
        fresh=given["fresh"],
        install=not given["empty"],
        capture=given["capture"],
        capture_keys=given["capture_keys"],
        speed=given.get("speed"),
        new_hub=given["new_hub"],
    )


def _is_run_by_file() -> bool:
    """A service cannot add --fresh, so its file's choice of radio and home is taken as meant."""
    context = click.get_current_context()
    flags = context.params
    if context.command is not run or not flags["config_file"]:
        return False
    return not (flags["radio_port"] or flags["home_file"])


def _home_number(config: Config, home: dict[str, Any], start: "Start") -> int:
    """Each home on a broker has a number, from which its devices' ids are made."""
    if not config.wan.ticket:
        return 0
    from gateway.wan.ticket import read_ticket

    number = read_ticket(config.wan.ticket).home_number
    if start.speed is not None or any(map(home.get, ("consumption", "smets1", "unenrolled"))):
        raise click.UsageError("--ticket goes with a SMETS2 home that keeps the real time.")
    return number


def _serve(config: Config, given: dict[str, Any], **home: Any) -> None:
    """`home` is what only `demo` can say about its home."""
    load_lightly()
    from gateway.cli.runtime import hub, plans, process
    from gateway.daemon.hub import HubSettings

    settings = HubSettings(state_folder().absolute(), **structs.asdict(config))
    start, folder = _start(given), settings.folder / HOME
    number = _home_number(config, home, start)
    if config.radio.port == EMULATED:
        to_resume = None if start.fresh else folder
        plan = plans.make_plan(to_resume, config.home.file, number=number, **home)
        # One loop serves both ends of the line, so a thread for it would only add cost.
        radio = RadioSettings(str(folder / "radio"), channel=config.radio.channel, threaded=False)
        work = hub.demo(structs.replace(settings, radio=radio), start, plan)
    else:
        plan = plans.make_plan(None, config.home.file, number=number) if config.home.file else None
        if plan:
            plan.home.leave_the_air(has_radio=config.radio.port != NO_RADIO)
        work = hub.run(settings, start, plan)
    process.run_until_stopped(work, given["verbose"])


@click.command()
@with_config(lambda name: not name.startswith(("radio.", "wan.broker")))
@_start_options
@click.option("--speed", type=SPEED, metavar="TIMES", help="Run time this many times faster.")
@click.option("--smets1", is_flag=True, help="Emulate a first-generation (SMETS1) home.")
@click.option("--unenrolled", is_flag=True, help="The same, left for `hanhub migrate` to enrol.")
@click.option(
    "--consumption",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A supplier's half-hourly download, as the electricity meter's history. "
    "The options below settle what such a file leaves open.",
)
@download_options
def demo(
    config: Config,
    smets1: bool,
    unenrolled: bool,
    consumption: Path | None,
    hints: Hints,
    **given: Any,
) -> None:
    """Run the hub and an emulated home, installed.

    It needs no hardware and no options. It prints the display's address, and runs until Ctrl-C. A
    second start resumes the same home.

    \b
      hanhub demo --home prepayment --speed 60
      hanhub demo --consumption my-download.csv
      hanhub demo --empty
    """
    if math.isnan(given["speed"] or 0):
        raise click.UsageError("--speed must be a number.")
    config = structs.replace(config, radio=structs.replace(config.radio, port=EMULATED))
    _serve(
        config, given, consumption=consumption, hints=hints, smets1=smets1, unenrolled=unenrolled
    )


@click.command()
@with_config(lambda name: name != "wan.broker")
@_start_options
def run(config: Config, **given: Any) -> None:
    """Run the hub on a real or an emulated coprocessor.

    It finds a known dongle by itself, and `hanhub doctor` checks one. An option here overrides the
    same setting in the configuration file.
    """
    _serve(config, given)


@click.command()
@click.option(
    "--radio", required=True, type=FILE, metavar="PATH", help="Where to link the coprocessor's pty."
)
@_home
@state_option
@_fresh
@verbose_option
@config_option
def emulate(
    radio: Path, home: str | None, fresh: bool, verbose: bool, config_file: Path | None
) -> None:
    """Run the emulated coprocessor and home alone.

    Then start a hub on it with `hanhub run --radio PATH`. Without --state or $HANHUB_STATE, the
    home's state is kept in PATH.state.
    """
    load_lightly()
    from gateway.cli.runtime import emulator, plans, process

    state = named_state() or Path(f"{radio}.state")
    plan = plans.make_plan(None if fresh else state / HOME, home)
    afresh = emulator.clear_the_way(state, plan, fresh, named=True)
    gpio = load_config(config_file).gpio
    process.run_until_stopped(emulator.emulate(state, radio, plan, afresh, gpio), verbose)
