"""The endpoint that a sleepy gas meter reports to, and whose flags tell it what is waiting."""

from collections.abc import Callable

from devices.basics.ids import Eui
from devices.basics.signal import Signal
from devices.core.gbz import event_logs, mirrored
from devices.core.logs import EventLog, LogEntry
from devices.gbcs.catalogue import by_message_code
from devices.zcl.metering import NO_MIRROR, Notification
from devices.zcl.model import Fields, Status, from_zigbee_time
from devices.zigbee.general import serve_basic
from devices.zigbee.messages import Command, DeviceId, Remote, Request, StatusError
from devices.zigbee.node import Node
from gateway.gpf.catching_up import CatchingUp
from gateway.gpf.mirror import Mirror


class MirrorEndpoint:
    def __init__(
        self,
        node: Node,
        number: int,
        mirror: Mirror,
        is_gas_meter: Callable[[Eui], bool],
        meter_logs: dict[int, EventLog],
    ) -> None:
        self.raised = Notification(0)
        """The flags that the rest of the hub has raised."""
        self.firmware_waiting: Callable[[Eui], bool] = lambda _meter: False
        self.event_for_displays: Signal[[Fields]] = Signal()
        self._number = number
        self._mirror = mirror
        self._is_gas_meter = is_gas_meter
        self._meter_logs = meter_logs
        self._batch: Fields = {}
        endpoint = node.add_endpoint(number, DeviceId.METER, self._admits)
        serve_basic(endpoint, "GPF", mirror=True)
        commands = {
            "request_mirror": self._give_mirror,
            "remove_mirror": self._remove_mirror,
            "configure_mirror": self._configure,
            "get_notified_message": self._fetch,
        }
        ports = {
            "metering": endpoint.client(
                "metering", attributes=self._flag_set, commands=commands, reports=self._take_report
            ),
            "prepayment": endpoint.client("prepayment", reports=self._take_report),
        }
        endpoint.client("events", commands={"publish_event": self._take_event})
        self._catching_up = CatchingUp(mirror, ports)

    @property
    def flags(self) -> Notification:
        meter = self._mirror.progress.meter
        firmware = Notification.NEW_FIRMWARE if meter and self.firmware_waiting(meter) else 0
        return self.raised | self._catching_up.flags | firmware

    def _admits(self, peer: Eui, _cluster: str) -> bool:
        return self._is_gas_meter(peer)

    def _need_mirror(self, source: Remote) -> None:
        if source.device != self._mirror.progress.meter:
            raise StatusError(Status.NOT_AUTHORISED)

    def _give_mirror(self, request: Request) -> Command:
        """There is one mirror, and a meter keeps it for as long as it is on the HAN."""
        holder, asker = self._mirror.progress.meter, request.source.device
        if holder and holder != asker and self._is_gas_meter(holder):
            return Command("request_mirror_response", {"endpoint_id": NO_MIRROR})
        self._batch = {}
        with self._mirror.store.transaction():
            self._mirror.adopt(asker)
        return Command("request_mirror_response", {"endpoint_id": self._number})

    def _remove_mirror(self, request: Request) -> Command:
        self._need_mirror(request.source)
        with self._mirror.store.transaction():
            self._mirror.adopt(None)
        return Command("mirror_removed", {"endpoint_id": self._number})

    def _configure(self, request: Request) -> None:
        self._need_mirror(request.source)
        if request.fields["notification_scheme"] != mirrored.NOTIFICATION_SCHEME:
            raise StatusError(Status.INVALID_FIELD)

    def _flag_sets(self) -> list[int]:
        return [int(self.flags), 0, 0, self._catching_up.prepayment_flags, 0]

    def _flag_set(self, name: str, _peer: Eui) -> int:
        return self._flag_sets()[mirrored.FLAG_SETS.index(name)]

    def _take_report(self, source: Remote, values: Fields) -> Command | None:
        """A batch takes several frames. Displays must never see half of one."""
        self._need_mirror(source)
        self._batch |= values
        if self._batch.pop("attribute_reporting_status", None) != mirrored.COMPLETE:
            return None
        batch, self._batch = self._batch, {}
        self._mirror.take_report(batch)
        answer = {
            "notification_scheme": mirrored.NOTIFICATION_SCHEME,
            "notification_flags": self._flag_sets(),
        }
        return Command("mirror_report_attribute_response", answer)

    async def _fetch(self, request: Request) -> None:
        self._need_mirror(request.source)
        await self._catching_up.fetch_next(request.source)

    def _take_event(self, request: Request) -> None:
        self._need_mirror(request.source)
        fields = request.fields
        security = fields["log_id"] == event_logs.SECURITY_LOG
        log_id = event_logs.GSME_SECURITY_LOG if security else event_logs.GSME_EVENT_LOG
        use_case = by_message_code(int.from_bytes(fields["event_data"] or b""))
        at, detail = from_zigbee_time(fields["event_time"]), use_case.code if use_case else ""
        self._meter_logs[log_id].add(LogEntry(at, fields["event_id"], detail))
        if fields["event_control"] & event_logs.FOR_THE_HAN and not security:
            self.event_for_displays.emit(fields)
