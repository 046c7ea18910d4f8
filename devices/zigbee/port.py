"""One side of one cluster on an endpoint, as it speaks to other devices."""

import asyncio
import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from devices.basics.ids import Eui
from devices.zcl.codec import encode_fields
from devices.zcl.foundation import GLOBAL_COMMANDS
from devices.zcl.frame import HEADER_SIZE, Frame
from devices.zcl.model import OCTETS, STRING, Cluster, Fields, Status
from devices.zigbee.clusters import UNENCRYPTED_CLUSTERS
from devices.zigbee.courier import Courier, next_answer
from devices.zigbee.link import SMART_ENERGY_PROFILE, ApsMessage, LinkError
from devices.zigbee.messages import Command, Remote, StatusError
from devices.zigbee.zdo import Zdo

FRAME_ROOM = 65 - HEADER_SIZE
"""What an encrypted frame holds after its header. Attributes are split to fit, not fragmented."""

_READ_RECORD_HEAD = 4
_USUAL_STRING = 16
_PYTHON_TYPES = {OCTETS: bytes, STRING: str}


class Port:
    def __init__(
        self,
        courier: Courier,
        zdo: Zdo,
        endpoint: int,
        cluster: Cluster,
        is_server: bool,
        admits: Callable[[Eui], bool],
    ) -> None:
        self.endpoint = endpoint
        self.cluster = cluster
        self.is_server = is_server
        self.encrypted = cluster.name not in UNENCRYPTED_CLUSTERS
        self.attributes = cluster.attributes if is_server else cluster.client_attributes
        self._theirs = cluster.client_attributes if is_server else cluster.attributes
        self._courier = courier
        self._zdo = zdo
        self.admits = admits

    async def send(self, remote: Remote, name: str, fields: Fields | None = None) -> None:
        """Deliver a command that wants no answer."""
        await self._courier.send(self._unanswered(remote, name, fields or {}))

    def post(self, remote: Remote, name: str, fields: Fields) -> None:
        """The same in the background, where a failure goes unnoticed."""
        self._courier.post(self._unanswered(remote, name, fields))

    async def request(
        self, remote: Remote, name: str, fields: Fields | None = None, timeout: float | None = None
    ) -> Command | None:
        """The answer, or None for a default response of success. Raises StatusError for others."""
        with self._conversation(remote) as (sequence, answers):
            await self._courier.send(self._asking(remote, name, fields or {}, sequence))
            return _command(await next_answer(answers, remote.device, timeout))

    async def request_all(
        self, remote: Remote, name: str, fields: Fields | None = None
    ) -> list[Command]:
        """Every answer to a Get command, which may be none."""
        with self._conversation(remote) as (sequence, answers):
            await self._courier.send(self._asking(remote, name, fields or {}, sequence))
            frames = [await next_answer(answers, remote.device)]
            if frames[0].command != "default_response":
                # Nothing marks the last answer. But a device answers in order, so once it has
                # answered one more question, it has finished with the first.
                await self._read_some(remote, ["attribute_reporting_status"])
                frames += [answers.get_nowait() for _ in range(answers.qsize())]
            elif frames[0].fields["status"] == Status.NOT_FOUND:
                return []
        return [command for command in map(_command, frames) if command]

    async def read(self, remote: Remote, names: Iterable[str]) -> Fields:
        """The values of those attributes that the other side supports."""
        sizes = {
            name: _READ_RECORD_HEAD + (self._theirs[name].type.size or _USUAL_STRING)
            for name in names
        }
        values: Fields = {}
        while sizes:
            asked = next(fitting(sizes))
            records = [r for r in await self._read_some(remote, asked) if r["attribute"] in asked]
            if not records:
                raise LinkError(f"{remote.device} answered a read with other attributes")
            for record in records:
                sizes.pop(record["attribute"], None)
            values |= self.values_in(records)
        return values

    async def report(self, remote: Remote, values: Fields, answer: bool = False) -> Command | None:
        """Report our own attributes. With `answer`, wait for the answer to the last frame."""
        reports = self._reports(values)
        for fields in reports[: -1 if answer else None]:
            await self.send(remote, "report_attributes", fields)
        if answer and reports:
            return await self.request(remote, "report_attributes", reports[-1])
        return None

    async def bind(self, remote: Remote) -> None:
        """Ask a server to push its changes here."""
        await self._zdo.bind(remote, self.cluster.id, self.endpoint)

    @property
    def bound(self) -> list[Remote]:
        """The clients that asked for changes, and may still have them."""
        clients = self._zdo.bindings.clients(self.endpoint, self.cluster.id)
        return [client for client in clients if self.admits(client.device)]

    def push(self, values: Fields, clients: list[Remote] | None = None) -> None:
        """Report attributes in the background, by default to the bound clients."""
        for fields in self._reports(values):
            for client in self.bound if clients is None else clients:
                self.post(client, "report_attributes", fields)

    def publish(self, name: str, fields: Fields) -> None:
        """Send a command to the bound clients, in the background."""
        for client in self.bound:
            self.post(client, name, fields)

    def hand_over(self, source: Remote, frame: Frame) -> bool:
        """Give a frame to the request that it answers, if there is one."""
        if frame.command in GLOBAL_COMMANDS and not frame.command.endswith("_response"):
            return False
        return self._courier.hand_over((self, source), frame.sequence, frame)

    def values_in(self, records: list[Fields]) -> Fields:
        """The other side's attributes, without those that are unknown or of the wrong kind."""
        return {
            record["attribute"]: record["value"]
            for record in records
            if (known := self._theirs.get(record["attribute"]))
            and isinstance(record.get("value"), _PYTHON_TYPES.get(known.type, int))
        }

    def record_size(self, command: str, record: Fields) -> int:
        layout = GLOBAL_COMMANDS[command].layout
        return len(encode_fields(layout, {"records": [record]}, self.attributes))

    def _reports(self, values: Fields) -> list[Fields]:
        records = {name: {"attribute": name, "value": value} for name, value in values.items()}
        sizes = {name: self.record_size("report_attributes", records[name]) for name in records}
        return [{"records": [records[name] for name in names]} for names in fitting(sizes)]

    async def _read_some(self, remote: Remote, names: list[str]) -> list[Fields]:
        answer = await self.request(remote, "read_attributes", {"attributes": names})
        return answer.fields.get("records", []) if answer and answer.name.startswith("read") else []

    def _conversation(
        self, remote: Remote
    ) -> contextlib.AbstractContextManager[tuple[int, asyncio.Queue[Any]]]:
        return self._courier.expecting((self, remote), high=self.is_server)

    def _unanswered(self, remote: Remote, name: str, fields: Fields) -> ApsMessage:
        sequence = self._courier.next_sequence(high=self.is_server)
        return self._asking(remote, name, fields, sequence, quiet=True)

    def _asking(
        self, remote: Remote, name: str, fields: Fields, sequence: int, quiet: bool = False
    ) -> ApsMessage:
        payload = Frame(self.cluster.name, name, fields, sequence, self.is_server, quiet).encode()
        return ApsMessage(
            remote.device,
            SMART_ENERGY_PROFILE,
            self.cluster.id,
            self.endpoint,
            remote.endpoint,
            payload,
            self.encrypted,
        )


def fitting(sizes: Mapping[str, int]) -> Iterator[list[str]]:
    """The names in runs that each fit a frame. One that is too big by itself goes alone."""
    run: list[str] = []
    room = FRAME_ROOM
    for name, size in sizes.items():
        if run and size > room:
            yield run
            run, room = [], FRAME_ROOM
        run.append(name)
        room -= size
    if run:
        yield run


def _command(frame: Frame) -> Command | None:
    if frame.command != "default_response":
        return Command(frame.command, frame.fields)
    if frame.fields["status"] != Status.SUCCESS:
        raise StatusError(frame.fields["status"])
    return None
