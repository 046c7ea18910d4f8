"""Executes a GSME's GBZ commands, at once or on their date."""

import contextlib

from devices.basics.ids import DeviceType
from devices.core.command import Command, Refused
from devices.core.device import Device
from devices.core.gbz import dating
from devices.core.gbz.execution import Answers, answer_each, log_outcome, requests_of
from devices.core.gbz.reads import Reads, is_read, reading_time, use_cases_of
from devices.core.gbz.settings import Draft, is_setting
from devices.core.meter import Meter
from devices.gbcs.catalogue import by_code
from devices.gbcs.outcome import succeeded
from devices.gsme.actions import ACTIONS, Target
from devices.metering import pricing
from devices.zcl.frame import Frame
from devices.zcl.model import Fields


class _Rehearsal(Exception):
    """Rolls back a transaction that was opened only to see what would happen."""


class UseCases:
    def __init__(self, meter: Meter, device: Device, reads: Reads) -> None:
        self._meter = meter
        self._device = device
        self._reads = reads
        device.handle(use_cases_of(DeviceType.GSME), self._receive, self._execute_later)

    def _receive(self, command: Command) -> Fields:
        use_case, clock = command.use_case, self._device.clock
        due = self._due(command) if use_case.future_datable else None
        if due is None:
            response = log_outcome(command, self._execute(command))
        else:
            response = self._rehearse(command, checking=due != dating.CANCELLED)
        if use_case.future_datable and succeeded(response):
            for name in dating.superseded_by(command.name):
                command.cancel(use_case=by_code(name))
            if due not in (None, dating.CANCELLED):
                command.defer(due)
        if use_case.timestamped and is_read(command.fields["components"][0]["command"]):
            command.response_time = reading_time(clock.now(), clock.status)
        return response

    def _due(self, command: Command) -> int | None:
        dates = {dating.due(component) for component in dating.dated(command.fields)}
        if len(dates) > 1:
            raise Refused(f"the parts of {command.name} are dated differently")
        return dates.pop() if dates else None

    def _rehearse(self, command: Command, checking: bool) -> Fields:
        """The response that the command would get now, so that a faulty one is not kept."""
        if not checking and command.name not in ("GCS02", "GCS03"):
            return answer_each(command, lambda _request: None)
        with contextlib.suppress(_Rehearsal), self._device.store.transaction():
            response = self._execute(command)
            raise _Rehearsal
        return response

    def _execute_later(self, command: Command, _part: str) -> None:
        done = succeeded(self._execute(command))
        for component in dating.dated(command.fields):
            command.announce(done, cluster=component["cluster"], command=component["command"])

    def _execute(self, command: Command) -> Fields:
        meter = self._meter
        draft = Draft(meter.state, meter.profile, meter.now())
        target = Target(meter, self._device, command.name)
        left = len(requests_of(command))

        def perform(request: Frame) -> Answers:
            nonlocal left
            left -= 1
            if request.command in ACTIONS:
                return ACTIONS[request.command](target, request.fields)
            if not is_setting(request.command):
                return self._reads.answer(request)
            with meter.change() as state:
                draft.take(state, request.command, request.fields)
                tariff = None if left else draft.finish(state)
            if tariff:
                meter.do(pricing.set_tariff, tariff)
            return None

        return answer_each(command, perform)
