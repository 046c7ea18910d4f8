"""Watching and steering the DUIS service, which is imported only if it is switched on."""

from typing import TYPE_CHECKING, Annotated, Any

from msgspec import Meta, to_builtins

from devices.basics.errors import HanhubError
from devices.basics.ids import Eui
from devices.basics.times import iso_utc
from gateway.control.api import action, query

if TYPE_CHECKING:
    from gateway.headend.duis.service import DuisService

Row = dict[str, Any]
Count = Annotated[int, Meta(ge=0, le=100_000)]
Minutes = Annotated[int, Meta(ge=1, le=44_640)]
ElementName = Annotated[str, Meta(pattern="^[A-Za-z][A-Za-z0-9]{0,60}$")]
Bound = Annotated[float, Meta(ge=-1e15, le=1e15)]
_SHOWN = 100


class DuisMethods:
    def __init__(self, service: "DuisService | None") -> None:
        self._running = service

    @property
    def _service(self) -> "DuisService":
        if self._running is None:
            raise HanhubError("the DUIS service is off: start with --duis-port 8079")
        return self._running

    @query
    async def status(self) -> Row:
        service = self._service
        return {
            "port": service.port,
            "signs_as": service.keys.signer()[0].subject,
            "delivering": service.settings.reply_to is not None,
            "undelivered": len(service.outbox.letters),
            "problem": service.outbox.problem,
            "queued": len(service.jobs),
            "schedules": len(service.schedules.where()),
        }

    @query
    async def requests(self) -> list[Row]:
        return [
            {"time": iso_utc(at), **to_builtins(n)} for _, at, n in self._service.jobs.log.read()
        ]

    @query
    async def queue(self) -> list[Row]:
        service = self._service
        jobs = [(j.due, j.id, j.variant, str(j.state)) for j in service.jobs.where()]
        schedules = [
            (each.next_run or 0, f"{each.user}:{each.device}", each.variant, f"schedule {number}")
            for number, each in service.schedules.where().items()
        ]
        return [
            {"due": iso_utc(due), "id": name, "variant": variant, "state": state}
            for due, name, variant, state in jobs + schedules
        ]

    @query
    async def outbox(self) -> list[Row]:
        """The newest undelivered messages, oldest first."""
        entries = self._service.outbox.letters.read(limit=_SHOWN, newest_first=True)
        return [{"time": iso_utc(at), **to_builtins(letter)} for _, at, letter in entries[::-1]]

    @action
    async def release(self, id: str) -> None:
        self._service.dispatcher.release(id.upper())

    @action
    async def delete(self, id: str) -> None:
        jobs = self._service.jobs
        jobs.finish(jobs.get(id.upper()).id, False, "deleted by the operator")

    @query
    async def users(self) -> list[Row]:
        return [
            {"id": party, "roles": [role.name for role in user.roles], "suspended": user.suspended}
            for party, user in self._service.users.everyone().items()
        ]

    @action
    async def user(self, id: Eui, roles: list[str], suspended: bool | None = None) -> list[Row]:
        self._service.users.change(id, roles, suspended)
        return await self.users()

    @query
    async def thresholds(self) -> list[Row]:
        return list(to_builtins(self._service.thresholds.every()))

    @action
    async def threshold(
        self, variant: str, limit: Count | None, minutes: Minutes = 30, user: Eui | None = None
    ) -> list[Row]:
        """With no limit, the threshold is removed."""
        self._service.thresholds.change(user, variant, limit, minutes)
        return await self.thresholds()

    @query
    async def limits(self) -> list[Row]:
        return [
            {"variant": each.variant, "element": each.element, "min": each.least, "max": each.most}
            | {"warning": each.warning}
            for each in self._service.limits.every()
        ]

    @action
    async def limit(
        self, variant: str, element: ElementName, min: Bound | None = None, max: Bound | None = None
    ) -> list[Row]:
        """With neither bound, the limit is removed."""
        self._service.limits.change(variant, element, min, max)
        return await self.limits()
