"""What the table's entries are given, and short ways to write one."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from devices.core.cosem.executor import Call, Entry, Undefined
from devices.core.meter import Meter
from devices.metering.state import MeterState, Variant
from devices.metering.step import Step
from devices.metering.tariff import Refused, Tariff
from devices.metering.units import MILLIPENNY, wire_money

Convert = Callable[[Any], Any]


@dataclass
class MeterCall(Call):
    """All of a command is one Step of the rules, so that nothing acts on half of it."""

    meter: Meter
    step: Step
    new_tariff: Tariff | None = None

    @property
    def state(self) -> MeterState:
        return self.step.state

    @property
    def twin(self) -> bool:
        return self.state.variant is Variant.TWIN

    @property
    def tariff(self) -> Tariff:
        return self.state.tariff

    @property
    def draft(self) -> Tariff:
        """A copy of the tariff to change. It is set when the command's steps are done."""
        self.new_tariff = self.new_tariff or copy.deepcopy(self.tariff)
        return self.new_tariff


Table = dict[str, Entry[MeterCall]]


def _same(value: Any) -> Any:
    return value


def find(root: Any, path: str) -> Any:
    """Follow a path such as voltage.phases.2. A phase that the meter lacks is undefined."""
    for name in filter(None, path.split(".")):
        if name.isdigit() and int(name) >= len(root):
            raise Undefined
        root = root[int(name)] if name.isdigit() else getattr(root, name)
    return root


def stored(path: str, to_field: Convert = _same, from_field: Convert = _same) -> Entry[MeterCall]:
    """A value of the meter's state. The catalogue says whether any command may set it."""
    owner, _, name = path.rpartition(".")

    def write(call: MeterCall, value: Any) -> None:
        root = call.draft if owner.startswith("tariff") else call.state
        setattr(find(root, owner.removeprefix("tariff")), name, from_field(value))

    return Entry(lambda call: to_field(find(call.state, path)), write)


def money(path: str) -> Entry[MeterCall]:
    return stored(path, wire_money, lambda millipence: millipence * MILLIPENNY)


def flag(path: str) -> Entry[MeterCall]:
    return stored(path, from_field=bool)


def bounded(path: str, lowest: int, highest: int) -> Entry[MeterCall]:
    def checked(number: int) -> int:
        if not lowest <= number <= highest:
            raise Refused(f"{number} is not from {lowest} to {highest}")
        return number

    return stored(path, from_field=checked)


def at_most(text: str, longest: int) -> str:
    if len(text) > longest:
        raise Refused(f"the text has {len(text)} characters, and the meter holds {longest}")
    return text


def words(path: str, longest: int) -> Entry[MeterCall]:
    return stored(path, from_field=lambda text: at_most(text, longest))


def method(rule: Callable[..., object], *args: Any) -> Entry[MeterCall]:
    return Entry(write=lambda call, _: rule(call.step, *args))


def twin_only(entry: Entry[MeterCall]) -> Entry[MeterCall]:
    def guarded(action: Callable[..., Any] | None) -> Callable[..., Any]:
        def run(call: MeterCall, *value: Any) -> Any:
            if action is None or not call.twin:
                raise Undefined
            return action(call, *value)

        return run

    return Entry(guarded(entry.read), guarded(entry.write))
