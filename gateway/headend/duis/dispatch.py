"""Deciding when an accepted request is carried out: dates, sequences, quarantine and time-outs."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType
from devices.basics.times import DAY, HOUR, MINUTE
from devices.core.store import StoreError
from gateway.headend.duis.documents import Tree, service_response
from gateway.headend.duis.jobs import Job, State
from gateway.headend.duis.orders import Order
from gateway.headend.duis.reading import DuisError, Request, read_request
from gateway.headend.duis.transform import scheduled_request
from gateway.headend.duis.variants import VARIANTS, Future

if TYPE_CHECKING:
    from gateway.headend.duis.service import DuisService

PATIENCE_S = {
    State.WAITING: 2 * MINUTE,
    State.SENDING: HOUR,
    State.SENT: 2 * MINUTE,
    State.OVERDUE: DAY,
}
"""In real seconds: for an unseen preceding request, the WAN, a mains device and a late answer."""
GAS_PATIENCE_S = HOUR
QUARANTINE = 5 * DAY
_COS_LEAD = HOUR
"""A change of supplier is sent this long before its time, so that a gas meter has it by then."""


class Dispatcher:
    def __init__(self, service: "DuisService") -> None:
        self._service, self._jobs = service, service.jobs
        self._store, self._clock = service.headend.store, service.headend.clock

    def admit(self, order: Order, xml: bytes) -> Tree | None:
        """Take on a checked request. A Tree is its answer, if it has one at once."""
        request, variant = order.request, order.variant
        self._check_sequence(request)
        held = self._is_held(order)
        if held and (request.cancels or variant.future is Future.DEVICE):
            earlier = self._jobs.where(lambda job: _is_replaced(job, order))
            for job in earlier:
                self._jobs.finish(job.id, False, f"cancelled by {order.id}")
            if request.cancels and earlier:
                return {}
            if request.cancels and (variant.future is Future.DSP or order.record.smets1):
                raise DuisError(f"no future-dated {variant.name} is held to be cancelled", "E52")
        lead = _COS_LEAD if variant.number == "6.23" and not order.record.smets1 else 0
        due = self._service.checks.when(request) - lead if held else self._clock.now()
        job = Job(order.id, order.user, order.record.id, variant.number, State.WAITING, due)
        job.dated, job.preceding = due > self._clock.now(), request.preceding
        job.in_sequence = request.first_in_sequence or request.preceding is not None
        job.deadline = time.time() + PATIENCE_S[State.WAITING]
        self._jobs.add(job, xml)
        if self._quarantine(job, order) or job.dated or job.preceding:
            return None
        return self._carry_out(order)

    def release(self, job_id: str) -> None:
        """From quarantine."""
        if self._jobs.get(job_id).state is not State.QUARANTINED:
            raise HanhubError(f"{job_id} is not in quarantine: see `hanhub duis queue`")
        self._jobs.update(job_id, state=State.WAITING)

    def order_of(self, job: Job) -> Order:
        request = self._request_of(job)
        record = self._service.checks.record(job.device, "E19")
        return Order(request, VARIANTS[job.variant], record, job.schedule)

    def await_answer(self, order: Order, state: State, awaits: str) -> None:
        is_asleep = state is State.SENT and order.record.type is DeviceType.GSME
        patience = GAS_PATIENCE_S if is_asleep else PATIENCE_S[state]
        self._jobs.update(order.id, state=state, awaits=awaits, deadline=time.time() + patience)

    def fail(self, job: Job, alert: str, code: str, reason: str) -> None:
        with self._store.transaction():
            self._alert(job, alert, code, reason)
            self._jobs.finish(job.id, False, reason, code)

    def step(self) -> None:
        for job_id in [job.id for job in self._jobs.where()]:
            if job_id in self._jobs:
                self._step(self._jobs.get(job_id))

    def dates(self) -> Iterator[int]:
        """When there is next something to do, by the product's clock."""
        for job in self._jobs.where():
            if job.state is State.QUARANTINED:
                yield job.due + QUARANTINE
            elif job.state is State.WAITING and job.due > self._clock.now():
                yield job.due

    def _step(self, job: Job) -> None:
        is_late = time.time() > job.deadline
        if job.device not in self._service.headend.inventory:
            self.fail(job, "N12", "E19", f"{job.device} has left the inventory")
        elif job.state is State.QUARANTINED and self._clock.now() >= job.due + QUARANTINE:
            self._jobs.finish(job.id, False, "deleted, as it was not released from quarantine")
        elif job.state is State.WAITING and job.due <= self._clock.now():
            self._start(job, is_late)
        elif job.state is State.SENDING and is_late:
            self.fail(job, "N12", "E20", f"the hub of {job.device} cannot be reached")
        elif job.state is State.SENT and is_late:
            alert, code = ("N11", "E31") if job.dated else ("N13", "E21")
            with self._store.transaction():
                self._alert(job, alert, code, f"{job.device} has not answered")
                self._jobs.note(job.id, job.variant, code, f"{job.device} has not answered")
                self._jobs.update(
                    job.id, state=State.OVERDUE, deadline=time.time() + PATIENCE_S[State.OVERDUE]
                )
        elif job.state is State.OVERDUE and is_late:
            self._jobs.finish(job.id, False, "no response came", "E21")

    def _start(self, job: Job, is_late: bool) -> None:
        if job.preceding and not self._jobs.result_of(job.preceding):
            is_held = job.preceding in self._jobs
            is_overdue = is_held and self._jobs.get(job.preceding).state is State.OVERDUE
            if is_overdue or self._jobs.result_of(job.preceding) is False:
                self.fail(job, "N14", "E43", f"the request before it, {job.preceding}, failed")
            elif is_late and not is_held:
                self.fail(job, "N15", "E44", f"{job.preceding} never came, or began no sequence")
            return
        try:
            with self._store.transaction():
                order = self.order_of(job)
                # Much may have changed while it waited.
                self._service.checks.order(order.request, order.variant)
                if answer := self._carry_out(order):
                    body = service_response(order.variant, answer)
                    self._service.outbox.post(job.user, body, request_id=job.id)
        except StoreError:
            raise
        except HanhubError as error:
            code = error.code if isinstance(error, DuisError) else "E20"
            self.fail(job, "N26" if job.variant == "6.23" else "N7", code, str(error))

    def _carry_out(self, order: Order) -> Tree | None:
        self.await_answer(order, State.SENT, "")
        return self._service.provider(order).carry_out(order)

    def _request_of(self, job: Job) -> Request:
        request = read_request(self._jobs.attached(job.id, "request"))
        if job.schedule is None:
            return request
        return replace(scheduled_request(request, job.due), counter=int(job.id.rpartition(":")[2]))

    def _is_held(self, order: Order) -> bool:
        """Whether it is the DCC that waits for its date."""
        if order.variant.future is Future.NO or order.request.execution_time is None:
            return False
        by_dcc = order.variant.future is Future.DSP or order.variant.number == "6.23"
        return by_dcc or order.record.smets1

    def _check_sequence(self, request: Request) -> None:
        preceding = request.preceding
        if preceding is None:
            return
        if request.first_in_sequence:
            raise DuisError("the first request of a sequence can have none before it", "E40")
        has_successor = self._jobs.where(lambda job: job.preceding == preceding)
        if has_successor or not preceding.startswith(request.originator):
            raise DuisError(f"{preceding} is another user's, or has a successor already", "E41")
        while preceding in self._jobs:
            preceding = self._jobs.get(preceding).preceding or ""
        if preceding == request.request_id:
            raise DuisError("the sequence runs in a circle", "E42")

    def _quarantine(self, job: Job, order: Order) -> bool:
        passed = self._service.thresholds.count(job.user, job.variant)
        if reason := self._service.limits.breach(order):
            alert, name = "N48", "AttributeLimits"
        elif passed:
            alert, name = ("N46", "UserThreshold") if passed.user else ("N47", "DCCThreshold")
            reason = f"more than {passed.limit} of {job.variant} in {passed.minutes} minutes"
        else:
            return False
        self._jobs.update(job.id, state=State.QUARANTINED)
        breach = {"RequestID": job.id, "QuarantineEventRef": job.id.rpartition(":")[2]}
        content = {"QuarantinedRequest": {f"AD{name}Breach": breach}}
        self._service.outbox.alert(job.user, alert, content, reason=reason)
        return True

    def _alert(self, job: Job, alert: str, code: str, reason: str) -> None:
        content = {
            "CommandRequestID": job.id,
            "DSPScheduleID": job.schedule,
            "DeviceID": job.device,
        }
        changeover = {"ChangeOfSupplier": {"ChangeOfSupplierServiceRequestID": job.id}}
        body = changeover if alert == "N26" else {"CommandFailure": content}
        self._service.outbox.alert(job.user, alert, body, code, reason)


def _is_replaced(job: Job, order: Order) -> bool:
    is_same = job.user == order.user and job.device == order.record.id
    is_waiting = job.dated and job.state is State.WAITING and job.schedule is None
    return is_same and job.variant == order.variant.number and is_waiting
