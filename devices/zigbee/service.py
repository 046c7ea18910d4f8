"""What one side of a cluster answers: its attributes, and its handlers for commands."""

import logging
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from devices.basics.ids import Eui
from devices.zcl.foundation import GLOBAL_COMMANDS
from devices.zcl.model import Fields, Status, ZclError
from devices.zigbee.messages import Command, Remote, Request, StatusError
from devices.zigbee.port import FRAME_ROOM, Port

_LOG = logging.getLogger(__name__)

_REFUSAL_SIZE = 3
"""Of a record with only an attribute's id and a status."""

Answer: TypeAlias = Command | list[Command] | None
"""None is a default response of success, and an empty list one of NOT_FOUND."""
Handler: TypeAlias = Callable[[Request], Answer | Awaitable[Answer]]
Attributes: TypeAlias = Callable[[str, Eui], Any]
"""An attribute's value for a peer, or None where it is not supported."""
Reports: TypeAlias = Callable[[Remote, Fields], Answer]


@dataclass(frozen=True)
class Service:
    port: Port
    attributes: Attributes | None
    commands: Mapping[str, Handler]
    reports: Reports | None
    prepare: Callable[[], object] | None

    def answer(self, request: Request) -> Answer | Awaitable[Answer]:
        """Raises StatusError to refuse."""
        if self.prepare:
            self.prepare()
        if handler := self.commands.get(request.name):
            return handler(request)
        if request.name == "read_attributes":
            return self._read(request)
        if request.name == "write_attributes":
            return self._refuse_writes(request)
        if request.name == "report_attributes" and self.reports:
            return self.reports(request.source, self.port.values_in(request.fields["records"]))
        general = request.name in GLOBAL_COMMANDS
        raise StatusError(
            Status.UNSUPPORTED_GENERAL_COMMAND if general else Status.UNSUPPORTED_COMMAND
        )

    def _value(self, name: str, peer: Eui) -> Any:
        if self.attributes is None or name not in self.port.attributes:
            return None
        return self.attributes(name, peer)

    def _read(self, request: Request) -> Command:
        """As many as fit one frame. The reader asks again for the rest (ZCL section 2.5.2)."""
        records: list[Fields] = []
        room = FRAME_ROOM
        for name in request.fields["attributes"]:
            record, size = self._read_record(name, request.source.device)
            if records and size > room:
                break
            records.append(record)
            room -= size
        return Command("read_attributes_response", {"records": records})

    def _read_record(self, name: str, peer: Eui) -> tuple[Fields, int]:
        value = self._value(name, peer)
        if value is None:
            return {"attribute": name, "status": Status.UNSUPPORTED_ATTRIBUTE}, _REFUSAL_SIZE
        record = {"attribute": name, "status": Status.SUCCESS, "value": value}
        try:
            return record, self.port.record_size("read_attributes_response", record)
        except ZclError as error:
            _LOG.warning("an attribute cannot be served: %s", error)
            return {"attribute": name, "status": Status.FAILURE}, _REFUSAL_SIZE

    def _refuse_writes(self, request: Request) -> Command:
        """Settings change only by GBCS, so nothing is writable over the HAN."""
        records = []
        for name in (record["attribute"] for record in request.fields["records"]):
            absent = self._value(name, request.source.device) is None
            status = Status.UNSUPPORTED_ATTRIBUTE if absent else Status.READ_ONLY
            records.append({"status": status, "attribute": name})
        return Command("write_attributes_response", {"records": records})
