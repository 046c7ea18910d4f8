"""How an ESME or a SAPC drives each HCALCS in its Device Log (SMETS2 5.6.4.1, 5.6.3.21)."""

import asyncio
import math
from collections import defaultdict
from enum import IntEnum

from devices.basics.ids import Eui
from devices.basics.tasks import Backoff
from devices.basics.times import DAY, MINUTE
from devices.core.device import Device
from devices.core.membership import Membership
from devices.core.meter import Meter
from devices.gbcs.alerts import Alert
from devices.metering import auxiliary
from devices.metering.events import SwitchCommand
from devices.zcl.model import NOW, to_zigbee_time
from devices.zigbee.link import LinkError
from devices.zigbee.messages import Command, Remote, Request

_SIMPLE_LOADS = 0x0080
_LOWEST_CRITICALITY = 1
_NOT_USED = {
    "cooling_temperature_offset": 0xFF,
    "heating_temperature_offset": 0xFF,
    "cooling_temperature_set_point": -0x8000,
    "heating_temperature_set_point": -0x8000,
    "average_load_adjustment_percentage": -0x80,
}


class EventStatus(IntEnum):
    RECEIVED = 0x01
    STARTED = 0x02
    COMPLETED = 0x03
    CANCELLED = 0x06
    EXPIRED = 0xFB
    REJECTED = 0xFE


class LoadControlServer:
    """A duty cycle of 100 closes a switch, and one of 0 opens it."""

    def __init__(self, member: Membership, meter: Meter, device: Device) -> None:
        self._member = member
        self._meter = meter
        self._device = device
        self._due: dict[int, SwitchCommand] = {}
        self._failed: dict[int, SwitchCommand] = {}
        self._wake: defaultdict[int, asyncio.Event] = defaultdict(asyncio.Event)
        self._unanswered: dict[int, int] = {}
        """The id of each controller's event, until its outcome is known."""
        self._last_event_id = 0
        self._switches: dict[Eui, Remote] = {}
        self._port = member.endpoint.server(
            "load_control",
            commands={
                "get_scheduled_events": self._request_control,
                "report_event_status": self._note_outcome,
            },
        )
        meter.switch_commands.connect(self._queue)

    async def run(self) -> None:
        """Each switch has a task, so that one which is off holds up no other."""
        async with asyncio.TaskGroup() as tasks:
            for number in range(1, self._meter.profile.controllers + 1):
                tasks.create_task(self._drive(number))

    def _queue(self, command: SwitchCommand) -> None:
        self._due[command.controller] = command
        self._wake[command.controller].set()

    async def _drive(self, number: int) -> None:
        wake, backoff = self._wake[number], Backoff(longest_s=60)
        while True:
            wake.clear()
            await self._member.wait_online()
            command = self._due.get(number)
            # A switch that is not joined yet will ask for its state once it is.
            if command is None or Eui(command.device or "") not in self._device.device_log:
                await wake.wait()
                backoff.reset()
            elif not await self._send(command):
                await backoff.wait(wake)

    async def _send(self, command: SwitchCommand) -> bool:
        number, switch = command.controller, Eui(command.device or "")
        try:
            if switch not in self._switches:
                found = await self._member.node.match(switch, "load_control", server=False)
                if not found:
                    raise LinkError(f"{switch} has no load control client")
                self._switches[switch] = found[0]
            remote = self._switches[switch]
            answer = await self._port.request(remote, *self._event(command))
        except LinkError:
            self._switches.pop(switch, None)
            if self._due.get(number) is command and self._failed.get(number) is not command:
                self._failed[number] = command
                self._record(number, succeeded=False)
            return False
        if self._due.get(number) is command:
            del self._due[number]
        if answer and answer.name == "report_event_status":
            self._note_outcome(Request(remote, *answer))
        return True

    def _event(self, command: SwitchCommand) -> Command:
        now = self._meter.now()
        self._last_event_id = max(self._last_event_id + 1, to_zigbee_time(now))
        self._unanswered[command.controller] = self._last_event_id
        seconds = min(max(command.until - now, 1), DAY)
        fields = {
            "issuer_event_id": self._last_event_id,
            "device_class": _SIMPLE_LOADS,
            "utility_enrollment_group": 0,
            "start_time": NOW,
            "duration_in_minutes": math.ceil(seconds / MINUTE),
            "criticality_level": _LOWEST_CRITICALITY,
            "duty_cycle": command.level,
            "event_control": 0,
        }
        return Command("load_control_event", fields | _NOT_USED)

    def _request_control(self, request: Request) -> list[Command]:
        switch = request.source.device
        number = auxiliary.controller_of(self._meter.state, switch)
        if number is None:
            return []
        self._switches[switch] = request.source
        with self._meter.store.transaction():
            self._meter.do(auxiliary.request_control, number)
            self._device.report(Alert.COMMAND_SUCCEEDED, "HECS01", switch)
        return [self._event(self._due.pop(number))]

    def _note_outcome(self, request: Request) -> None:
        number = auxiliary.controller_of(self._meter.state, request.source.device)
        status = request.fields["event_status"]
        awaited = number and self._unanswered.get(number) == request.fields["issuer_event_id"]
        if number and awaited and status != EventStatus.RECEIVED:
            del self._unanswered[number]
            self._record(number, succeeded=status == EventStatus.STARTED)

    def _record(self, number: int, succeeded: bool) -> None:
        with self._meter.store.transaction():
            self._meter.do(auxiliary.record_response, number, succeeded)
