"""The methods of a head-end that runs alone: its hubs, and what it has in place of a hub's."""

from typing import Any

from devices.basics.errors import HanhubError
from devices.basics.ids import Eui
from gateway.control.api import Api, action, query
from gateway.control.headend_api import mount_headend
from gateway.control.methods.clock import ClockMethods
from gateway.control.methods.log import describe_actions, describe_entry
from gateway.daemon.fleet import Fleet
from gateway.daemon.identity import new_id
from gateway.headend.device_logs import Kind, read_log


class FleetMethods:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet

    @query
    async def status(self) -> dict[str, Any]:
        return self._fleet.status()

    @action
    async def add_hub(self, again: Eui | None = None) -> dict[str, Any]:
        """`again` is a hub whose ticket is to be replaced."""
        board = self._fleet.switchboard
        if again:
            board.link(again)
        ticket = board.issue(again or new_id())
        return {"chf": ticket.chf, "ticket": ticket.as_toml()}

    @action
    async def remove_hub(self, id: Eui) -> None:
        self._fleet.homes.remove(id)


class _LogMethods:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet

    @query
    async def read(self, kind: Kind, device: Eui | None = None) -> list[dict[str, Any]]:
        if device is None:
            raise HanhubError("a head-end has no such log of its own: give a meter as --device")
        return list(map(describe_entry, await read_log(self._fleet.dcc.headend, device, kind)))

    @query
    async def actions(self) -> list[dict[str, Any]]:
        return describe_actions(self._fleet.store)


def fleet_api(fleet: Fleet) -> Api:
    api = Api(otherwise="this is a head-end, which has no radio: give a hub's --state")
    api.mount("", FleetMethods(fleet))
    api.mount("log", _LogMethods(fleet))
    api.mount("clock", ClockMethods(fleet.clock, fleet.time))
    mount_headend(api, fleet.dcc)
    return api
