"""Runs the head-end alone."""

import contextlib
from functools import partial
from pathlib import Path

from devices.basics.errors import HanhubError
from devices.core.store import Store
from gateway.cli.output import say
from gateway.control import audit
from gateway.control.methods.fleet import fleet_api
from gateway.control.server import ControlServer
from gateway.control.wire import SOCKET_NAME
from gateway.daemon.backup.restore import finish_restore
from gateway.daemon.config import Config
from gateway.daemon.fleet import Fleet
from gateway.daemon.state import HEADEND_DATABASE, HUB_DATABASE, hold


async def run_headend(config: Config, folder: Path) -> None:
    if (folder / HUB_DATABASE).exists():
        raise HanhubError(f"{folder} holds a hub: name another folder with --state")
    with contextlib.ExitStack() as stack:
        stack.enter_context(hold(folder))
        finish_restore(folder)
        store = stack.enter_context(contextlib.closing(Store.open(folder / HEADEND_DATABASE)))
        fleet = Fleet(config, folder, store)
        control = ControlServer(fleet_api(fleet))
        control.acted.connect(partial(audit.record, store, fleet.clock))
        async with fleet.dcc.listening(), control.listening(folder / SOCKET_NAME):
            say(f"If the broker is not running, start it: mosquitto -c {fleet.broker_file}")
            say("Admit each hub with `hanhub headend add-hub FILE`. Ctrl-C stops the head-end.")
            await fleet.run()
