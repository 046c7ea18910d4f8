"""Runs the hub, alone or with an emulated home in the same process."""

import asyncio
import contextlib
import gc
from collections.abc import Awaitable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import structs

from devices.basics.errors import HanhubError
from devices.basics.ids import Eui
from devices.core.store import Store
from devices.zigbee.radio.capture import capture
from gateway.cli.output import say
from gateway.cli.runtime.description import Description
from gateway.cli.runtime.fitter import Fitter, another_home, describe
from gateway.cli.runtime.folders import put_aside
from gateway.cli.runtime.new_hub import take_out_hub
from gateway.cli.runtime.plans import Plan
from gateway.cli.runtime.standby import with_standby
from gateway.cli.runtime.tickets import reach_headend, take_ticket
from gateway.control import audit
from gateway.control.async_client import AsyncClient
from gateway.control.emulator_link import EmulatorLink
from gateway.control.hub_api import hub_api
from gateway.control.server import ControlServer
from gateway.control.wire import SOCKET_NAME
from gateway.daemon.backup.restore import finish_restore
from gateway.daemon.gpio.panel import Panel
from gateway.daemon.health import is_lone_headend, require_hub_database
from gateway.daemon.hub import Hub, HubSettings
from gateway.daemon.identity import Identity, identify, stored_identity
from gateway.daemon.service import Service
from gateway.daemon.state import HOME, HUB_DATABASE, HUB_FILES, OURS, hold
from gateway.han.formation import saved_network
from gateway.han.imported import Imported

# The emulated home is imported only where there is one, which saves a hub alone some memory.
if TYPE_CHECKING:
    from devices.emulator.home import Home

ATTACHED = Path(HOME, "attached")


@dataclass(frozen=True)
class Start:
    """How this start differs from the last, unlike the hub's settings."""

    named_state: bool
    fresh: bool
    install: bool
    capture: Path | None
    capture_keys: Path | None
    speed: float | None = None
    new_hub: bool = False

    def again(self) -> "Start":
        """Without what must happen only once."""
        return replace(self, fresh=False, new_hub=False)


async def demo(settings: HubSettings, start: Start, plan: Plan | None) -> None:
    def attempt(first: bool) -> Awaitable[None]:
        # A restore meanwhile may have brought another home.
        resumes = not first and _has_home(settings.folder)
        return _demo(settings, start if first else start.again(), None if resumes else plan)

    await with_standby(settings, attempt)


async def run(settings: HubSettings, start: Start, plan: Plan | None) -> None:
    """`plan` has the emulated devices that are to run beside its radio, if any are."""
    await with_standby(
        settings, lambda first: _run(settings, start if first else start.again(), plan)
    )


async def _demo(settings: HubSettings, start: Start, plan: Plan | None) -> None:
    from gateway.cli.runtime.emulator import clear_the_way, running_home

    folder = settings.folder
    with hold(folder):
        finish_restore(folder)
        if clear_the_way(folder, plan, start.fresh, start.named_state):
            put_aside(folder)
        elif _identity(folder) and not _has_home(folder):
            _refuse_or_put_aside(folder, start)
        async with running_home(
            folder / HOME, Path(settings.radio.port), plan, settings.gpio
        ) as home:
            await _serve(settings, start, home)


async def _run(settings: HubSettings, start: Start, plan: Plan | None) -> None:
    folder = settings.folder
    with hold(folder):
        finish_restore(folder)
        if start.fresh:
            put_aside(folder, OURS if (folder / ATTACHED).exists() else HUB_FILES)
        if plan is None:
            await _serve(settings, start, None)
            return
        from gateway.cli.runtime.emulator import running_home

        if (identity := _identity(folder)) and identity.emulated_home:
            _refuse_or_put_aside(folder, start)
        settings = structs.replace(settings, attached_home=folder / ATTACHED)
        place = folder / ATTACHED, Path(settings.home_port)
        async with running_home(*place, plan, settings.gpio, has_air=False) as home:
            await _serve(settings, start, home)


async def _serve(settings: HubSettings, start: Start, own_home: "Home | None") -> None:
    home = await describe(EmulatorLink(settings.home_port))
    if _is_wrong_state(settings, home):
        _refuse_or_put_aside(settings.folder, start)
    if start.new_hub:
        await take_out_hub(settings, home)
        home = await describe(EmulatorLink(settings.home_port))
    tap = own_home.air.tap if own_home and own_home.has_air else None
    # A new hub takes the address for which it has been given a certificate.
    certified = (identity.parsed.subject for identity in Imported(settings.folder).all())
    address = (home and home.radio_address) or next(certified, None)
    async with contextlib.AsyncExitStack() as stack:
        store = stack.enter_context(contextlib.closing(Store.open(settings.folder / HUB_DATABASE)))
        ticket = take_ticket(store, settings)
        identity = await identify(store, settings.radio, address, ticket.chf if ticket else None)
        remote = await reach_headend(ticket, identity, store) if ticket else None
        hub = Hub(settings, store, identity, tap, home.clock if home else None, remote)
        hub.is_installing = home is not None
        await stack.enter_async_context(hub.listening())
        if own_home:
            await stack.enter_async_context(own_home.hosted_by(hub.hosting.hosting))
        if start.capture:
            stack.enter_context(capture(hub.han.tap, start.capture, start.capture_keys))
        control = ControlServer(hub_api(hub))
        control.acted.connect(partial(audit.record, store, hub.clock))
        await stack.enter_async_context(control.listening(settings.folder / SOCKET_NAME))
        # What exists by now lives for ever, so the collector need not keep looking at it.
        gc.freeze()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(hub.run())
            tasks.create_task(Fitter(hub, start.install, start.speed).run())
            ask_status = partial(AsyncClient(settings.folder / SOCKET_NAME).call, "status")
            tasks.create_task(Service(ask_status, settings.web, hub.web.port).run())
            if settings.gpio.pins:
                tasks.create_task(_run_panel(hub))
            await _announce(hub)


async def _run_panel(hub: Hub) -> None:
    def record(device: Eui) -> None:
        deed = audit.Deed("button", "device.reopen", {"id": device}, None)
        audit.record(hub.store, hub.clock, deed)

    panel = Panel(hub, hub.settings.gpio)
    panel.reopened.connect(record)
    await panel.run()


async def _announce(hub: Hub) -> None:
    say(f"The display is at {hub.web.url}")
    while hub.is_installing or not (status := hub.status())["ready"]:
        await asyncio.sleep(0.1 if hub.is_installing else 1)
    joined = sum(device["state"] == "joined" for device in status["devices"])
    where = f"on channel {status['radio']['channel']}, with {joined} joined"
    say(f"Ready {where if hub.han.is_up else 'with no radio'}. Ctrl-C stops it.")


def _identity(folder: Path) -> Identity | None:
    if is_lone_headend(folder):
        raise HanhubError(f"{folder} holds a head-end: name another folder with --state")
    require_hub_database(folder)
    if not (folder / HUB_DATABASE).exists():
        return None
    with contextlib.closing(Store.open(folder / HUB_DATABASE)) as store:
        return stored_identity(store)


def _has_home(folder: Path) -> bool:
    from devices.emulator.home import DATABASE

    return (folder / HOME / DATABASE).exists()


def _has_network(folder: Path) -> bool:
    with contextlib.closing(Store.open(folder / HUB_DATABASE)) as store:
        return saved_network(store.section("chf")) is not None


def _is_wrong_state(settings: HubSettings, home: Description | None) -> bool:
    """An emulated home's network must not be put onto another home's radio, or a real one."""
    identity = _identity(settings.folder)
    if identity is None or identity.emulated_home is None:
        return False
    if home:
        return home.name != identity.emulated_home
    # A path that is missing may be an emulator's, which has yet to start.
    port = Path(settings.radio.port)
    return not settings.radio.is_path or port.is_relative_to("/dev") or port.exists()


def _refuse_or_put_aside(folder: Path, start: Start) -> None:
    identity = _identity(folder)
    if identity and identity.emulated_home is None and _has_network(folder):
        raise HanhubError(
            f"{folder} holds a hub with a real radio: name another --state, or add --fresh"
        )
    if start.named_state:
        raise another_home(folder)
    put_aside(folder)
