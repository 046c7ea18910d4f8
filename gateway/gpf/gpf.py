"""The Gas Proxy Function: it stands in for the sleeping gas meter, to displays and to the WAN."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from devices.basics.ids import DeviceType, Eui
from devices.basics.times import HALF_HOUR, iso_utc
from devices.core.clusters.server import MeterServer
from devices.core.command import Command
from devices.core.device import Device
from devices.core.gbz import event_logs
from devices.core.gbz.execution import Answers, answer_each, log_outcome
from devices.core.gbz.reads import Reads, reading_time, use_cases_of
from devices.core.logs import EventLog
from devices.core.membership import REFUSALS
from devices.metering import privacy
from devices.zcl.frame import Frame
from devices.zcl.metering import Notification
from devices.zcl.model import NEVER, NOW, Fields, Status, from_zigbee_time
from devices.zigbee.general import serve_basic
from devices.zigbee.messages import DeviceId, Refusal, StatusError
from devices.zigbee.node import Node
from gateway.gpf.mirror import Mirror
from gateway.gpf.mirror_endpoint import MirrorEndpoint
from gateway.gpf.tapping import Tap


class Gpf:
    def __init__(
        self,
        node: Node,
        device: Device,
        is_gas_meter: Callable[[Eui], bool],
        local_display: Eui | None = None,
        esi_endpoint: int = 2,
        mirror_endpoint: int = 3,
    ) -> None:
        """`local_display` is the GBCS id of the display that shares the hub's radio."""
        self.device = device
        self.mirror = mirror = Mirror(device)
        self.meter_logs = {
            event_logs.GSME_EVENT_LOG: EventLog(device.store, "meter_event_log"),
            event_logs.GSME_SECURITY_LOG: EventLog(device.store, "meter_security_log"),
        }
        self._node = node
        self._local_display = local_display
        self._holding_awake = 0
        self._endpoint = MirrorEndpoint(
            node, mirror_endpoint, mirror, is_gas_meter, self.meter_logs
        )
        self._tap = Tap(device, mirror, self.meter_logs)

        own_logs = {
            event_logs.EVENT_LOG: device.event_log,
            event_logs.SECURITY_LOG: device.security_log,
        }
        self._reads = Reads(
            mirror, device, lambda: mirror.progress.firmware, own_logs | self.meter_logs
        )
        device.handle(use_cases_of(DeviceType.GPF), self._execute)

        esi = node.add_endpoint(esi_endpoint, DeviceId.ESI, self._admits)
        serve_basic(esi, "GPF")
        MeterServer(esi, mirror, knows=mirror.knows)
        events = esi.server("events")
        self._endpoint.event_for_displays.connect(partial(events.publish, "publish_event"))
        self._endpoints = (esi_endpoint, mirror_endpoint)
        node.refused.connect(self._log_refusal)

    def notify(self, flag: Notification, raised: bool) -> None:
        """Tell the meter of something that is waiting for it, when it next wakes."""
        flags = self._endpoint.raised
        self._endpoint.raised = flags | flag if raised else flags & ~flag

    @contextlib.contextmanager
    def keeping_awake(self) -> Iterator[None]:
        """A meter that is awake, or that wakes, stays so: more commands are on their way."""
        self._holding_awake += 1
        self.notify(Notification.STAY_AWAKE_WAN, True)
        try:
            yield
        finally:
            self._holding_awake -= 1
            self.notify(Notification.STAY_AWAKE_WAN, self._holding_awake > 0)

    def offer_firmware(self, waiting_for: Callable[[Eui], bool]) -> None:
        """Tell the meter that there is an image for it, for as long as `waiting_for` says so."""
        self._endpoint.firmware_waiting = waiting_for

    def tap(self, data: bytes) -> None:
        self._tap.see(data)

    def forget_meter(self, meter: Eui) -> None:
        if self.mirror.progress.meter == meter:
            with self.device.store.transaction():
                self.mirror.adopt(None)

    def snapshot(self) -> dict[str, Any]:
        progress = self.mirror.progress
        return {
            "meter": progress.meter,
            "last_reading": iso_utc(self.mirror.state.time) if progress.has_readings else None,
            "has_tariff": progress.has_tariff,
            "half_hours_held": len(self.mirror.logs.profile),
            "half_hours_to_fetch": sum(end - start for start, end in progress.gaps) // HALF_HOUR,
            "logs_to_fetch": sorted(progress.logs_wanted),
            "flags": [
                name.lower()
                for name, flag in Notification.__members__.items()
                if flag & self._endpoint.flags
            ],
        }

    def _admits(self, peer: Eui, _cluster: str) -> bool:
        display = self._local_display if peer == self._node.address else peer
        return display is not None and display in self.device.device_log

    def _log_refusal(self, refusal: Refusal) -> None:
        if refusal.endpoint in self._endpoints and refusal.peer != self._node.address:
            self.device.refuse(REFUSALS[refusal.reason], refusal.peer)

    def _execute(self, command: Command) -> Fields:
        self.mirror.refresh()
        if command.use_case.timestamped and self.mirror.progress.has_readings:
            command.response_time = reading_time(
                self.mirror.state.time, self.device.clock.status, relayed=True
            )
        return log_outcome(command, answer_each(command, self._perform))

    def _perform(self, request: Frame) -> Answers:
        match request.command:
            case "publish_change_of_tenancy":
                date = request.fields["implementation_date_time"]
                special = {NOW: self.mirror.now(), NEVER: self.mirror.state.hidden_before}
                instant = special.get(date, from_zigbee_time(date))
                self.mirror.do(privacy.restrict_data, instant)
                return None
            case "clear_event_log_request":
                return self._clear(request.fields["log_id"])
        if not self.mirror.knows(request.cluster):
            raise StatusError(Status.FAILURE)
        return self._reads.answer(request)

    def _clear(self, log_id: int) -> Answers:
        if log_id == event_logs.EVENT_LOG:
            self.device.clear_event_log()
        elif log_id == event_logs.GSME_EVENT_LOG:
            self.meter_logs[log_id].clear()
        else:
            return event_logs.cleared(None)
        return event_logs.cleared(log_id)
