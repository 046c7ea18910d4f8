"""Runs an emulated home, with its control socket beside its radio."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from functools import partial
from pathlib import Path

import click

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType
from devices.emulator.home import Home
from devices.emulator.home_file import HUB
from gateway.cli.output import print_table, say
from gateway.cli.runtime.fitter import describe
from gateway.cli.runtime.folders import put_aside
from gateway.cli.runtime.home_methods import HomeMethods
from gateway.cli.runtime.plans import Plan
from gateway.control.api import Api
from gateway.control.emulator_link import EmulatorLink, emulator_socket
from gateway.control.server import ControlServer
from gateway.daemon.gpio.relay import relay
from gateway.daemon.gpio.settings import GpioSettings
from gateway.daemon.state import HOME, hold


def clear_the_way(state: Path, plan: Plan | None, fresh: bool, named: bool) -> bool:
    """Whether the state must be put aside. A folder that the user named is not, unless asked."""
    folder = state / HOME
    if folder.exists():
        with hold(folder):
            pass
    differs = plan is not None and plan.differs_from(folder)
    if differs and named and not fresh:
        raise HanhubError(
            f"{state} holds a different home: name another --state, or add --fresh, "
            "or leave out --home and --consumption to resume it"
        )
    return fresh or differs


@contextlib.asynccontextmanager
async def running_home(
    folder: Path, radio: Path, plan: Plan | None, gpio: GpioSettings, has_air: bool = True
) -> AsyncIterator[Home]:
    """Without the air, `radio` only places the control socket."""
    if await describe(EmulatorLink(str(radio))):
        raise HanhubError(f"another emulator is using {radio}: stop it, or choose another path")
    with hold(folder):
        for note in plan.notes if plan else ():
            click.echo(note, err=True)
        home = Home(folder, plan.move_into(folder), plan.start) if plan else Home(folder)
        api = Api()
        api.mount("", HomeMethods(home))
        with relay(gpio, partial(home.first, DeviceType.HCALCS)) as follow:
            home.switched.connect(follow)
            listening = ControlServer(api).listening(emulator_socket(radio))
            async with home.running(radio if has_air else None), listening:
                yield home


async def emulate(
    state: Path, radio: Path, plan: Plan | None, afresh: bool, gpio: GpioSettings
) -> None:
    if plan and any(spec.link == HUB for spec in plan.home.devices):
        raise HanhubError("a device on the hub needs the hub's process: use `hanhub demo --home`")
    if afresh:
        put_aside(state, (HOME,))
    async with running_home(state / HOME, radio, plan, gpio) as home:
        devices = home.state.devices.values()
        print_table(
            ("Device", "Type", "Install code"), [(d.id, d.type, d.install_code) for d in devices]
        )
        say(f"The radio is ready. In another terminal: hanhub run --radio {radio}")
        await asyncio.Future()
