"""Executes any DLMS use case, step by step, against a table of what each step's name means."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from devices.core.command import Command, Refused
from devices.core.device import Device
from devices.gbcs.alerts import Alert
from devices.gbcs.catalogue import use_cases
from devices.gbcs.dlms.access import Access
from devices.gbcs.dlms.steps import Activation, Step
from devices.gbcs.dlms.values import NEVER, NOW, instant_of, obis_text
from devices.gbcs.use_case import Fields, UseCase
from devices.metering.tariff import Refused as NotAllowed


class Undefined(Exception):
    """This device, or this variant of it, has no such object."""


@dataclass
class Call:
    """What a table's entry is given."""

    device: Device
    use_case: str
    fields: Fields


C = TypeVar("C", bound=Call)


@dataclass(frozen=True)
class Entry(Generic[C]):
    """An attribute or a method. Refusing undoes the command; returning False only fails it."""

    read: Callable[[C], Any] | None = None
    write: Callable[[C, Any], object] | None = None


@dataclass
class _Run:
    values: Fields = field(default_factory=dict)
    current: Step | None = None
    failure: str = ""
    reason: str = ""


class _Undo(Exception):
    pass


def dlms_use_cases(device: Device) -> list[UseCase]:
    return [u for u in use_cases() if isinstance(u.layout, Access) and device.type in u.targets]


def _layout(use_case: UseCase) -> Access:
    assert isinstance(use_case.layout, Access)
    return use_case.layout


def _activations(use_case: UseCase) -> dict[str, Activation]:
    return {step.name: step for step in _layout(use_case).steps if isinstance(step, Activation)}


class Executor(Generic[C]):
    """`within` makes the Call for a command's steps, and finishes their work once all have run."""

    def __init__(
        self,
        device: Device,
        table: Mapping[str, Entry[C]],
        within: Callable[[Call, Callable[[C], None]], None],
    ) -> None:
        self._device, self._table, self._within = device, table, within

    def serve(self, rows: Iterable[UseCase]) -> None:
        self._device.handle([row.code for row in rows], self._execute, self._execute_later)

    def _execute(self, command: Command) -> Fields:
        layout = _layout(command.use_case)
        steps = layout.steps_for(command.fields)
        schedule = self._schedule(command)
        waiting = [part for at, parts in schedule.items() if at != NOW for part in parts]

        # A command that could never take effect fails now, and not months later.
        run = _Run()
        if schedule.keys() - {NOW, NEVER}:
            run = self._run(command, _without(steps, schedule.get(NEVER, [])), keep=False)
        if not run.failure:
            run = self._run(command, _without(steps, waiting))
        if not run.failure:
            self._replace_waiting(command, schedule)

        outcome = Alert.COMMAND_FAILED if run.failure else Alert.COMMAND_SUCCEEDED
        self._device.report(outcome, f"{command.name} {run.reason}".strip())
        failed_at = steps.index(run.current) if run.failure and run.current else None
        return run.values | layout.outcome(command.fields, failed_at, run.failure)

    def _schedule(self, command: Command) -> dict[int | str, list[Activation]]:
        """The command's parts, by when they take effect."""
        fields = _layout(command.use_case).spread(command.fields)
        schedule = defaultdict(list)
        for name, part in _activations(command.use_case).items():
            at = fields[name] if fields[name] in (NOW, NEVER) else instant_of(fields[name])
            if at is None:
                raise Refused("an activation time is not a date")
            schedule[at].append(part)
        return dict(schedule)

    def _replace_waiting(
        self, command: Command, schedule: dict[int | str, list[Activation]]
    ) -> None:
        if not schedule:
            return
        ours = _activations(command.use_case).keys()
        for other in dlms_use_cases(self._device):
            theirs = _activations(other).keys()
            # Credit and Prepayment Mode are two commands for one passive value.
            if theirs and (theirs <= ours or "payment_mode_activation" in theirs & ours):
                command.cancel(use_case=other)
        for at, parts in schedule.items():
            if isinstance(at, int):
                command.defer(at, " ".join(part.name for part in parts))

    def _execute_later(self, command: Command, names: str) -> None:
        """Parts that fall due together run together, so that a new tariff takes one snapshot."""
        parts = [_activations(command.use_case)[name] for name in names.split()]
        covered = {name for part in parts for name in part.covers}
        steps = _layout(command.use_case).steps_for(command.fields)
        run = self._run(command, [step for step in steps if step.name in covered])
        for class_id, obis, number in (part.address for part in parts):
            where = {"class_id": class_id, "obis": obis_text(obis), "attribute": number}
            command.announce(not run.failure, None, **where)

    def _run(self, command: Command, steps: list[Step], keep: bool = True) -> _Run:
        run = _Run()

        def work(call: C) -> None:
            for run.current in steps:
                if not self._take(run.current, call, run.values):
                    run.failure = "other_reason"
                    return

        try:
            with self._device.store.transaction():
                self._within(Call(self._device, command.name, command.fields), work)
                if not keep:
                    raise _Undo
        except _Undo:
            pass
        except Undefined:
            run.failure, run.reason = "object_undefined", "is for another kind of device"
        except NotAllowed as refusal:
            run.failure, run.reason = "other_reason", f"refused: {refusal}"
        return run

    def _take(self, step: Step, call: C, values: Fields) -> bool:
        if isinstance(step, Activation):
            return True
        for name in step.outputs():
            # A register's scaler and unit are constants of the catalogue.
            if name in self._table or not name.endswith("_scale"):
                read = self._table.get(name, Entry()).read
                if read is None:
                    raise Undefined
                values[name] = read(call)
        if step.returns:
            return True
        write = self._table.get(step.name, Entry()).write
        if write is None:
            raise Undefined
        return write(call, call.fields.get(step.name)) is not False


def _without(steps: list[Step], parts: list[Activation]) -> list[Step]:
    passive = {name for part in parts for name in part.covers}
    return [step for step in steps if step.name not in passive]
