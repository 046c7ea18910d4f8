"""The table of control methods. A method's annotations check its parameters."""

import asyncio
import inspect
import typing
from collections import deque
from collections.abc import AsyncGenerator, Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import msgspec

from devices.basics.ids import Eui, parse_eui
from devices.basics.signal import Signal
from gateway.control.complaints import not_valid
from gateway.control.wire import ControlError

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

_MARK = "control_method_changes_state"


def query(function: F) -> F:
    """Marks a method that only reads. An async generator is served as a stream."""
    setattr(function, _MARK, False)
    return function


def action(function: F) -> F:
    """Marks a method that changes something, and so is recorded with the user who called it."""
    setattr(function, _MARK, True)
    return function


@dataclass(frozen=True)
class Method:
    name: str
    function: Callable[..., Any]
    is_action: bool

    def bind(self, params: dict[str, Any]) -> dict[str, Any]:
        """Convert JSON parameters to the annotated types. Ids are accepted in any spelling."""
        try:
            inspect.signature(self.function).bind(**params)
        except TypeError as error:
            raise ControlError(f"{self.name}: {error}") from error
        hints = typing.get_type_hints(self.function, include_extras=True)
        bound = {}
        for name, value in params.items():
            hint = hints.get(name, Any)
            try:
                bound[name] = msgspec.convert(value, hint)
            except msgspec.ValidationError as error:
                raise not_valid(name, error) from error
            if isinstance(value, str) and hint in (Eui, Eui | None):
                bound[name] = parse_eui(value)
        return bound


class Api:
    def __init__(self, otherwise: str | None = None) -> None:
        """`otherwise` is why it lacks a method, if it is only part of a hub's."""
        self._methods: dict[str, Method] = {}
        self._otherwise = otherwise

    def mount(self, prefix: str, group: object) -> None:
        """Offer a group's marked methods as `prefix.name`."""
        for name, function in inspect.getmembers(type(group), lambda f: hasattr(f, _MARK)):
            full_name = f"{prefix}.{name}".strip(".")
            self._methods[full_name] = Method(
                full_name, getattr(group, name), getattr(function, _MARK)
            )

    def find(self, name: str) -> Method:
        if name not in self._methods:
            unknown = f"this hub has no method {name[:60]!r}: are the versions the same?"
            raise ControlError(self._otherwise or unknown)
        return self._methods[name]


async def follow(
    signal: Signal[[T]], backlog: int = 1000, first: Iterable[T] = ()
) -> AsyncGenerator[T, None]:
    """A signal's values, for a stream. A reader that falls behind loses the oldest."""
    waiting: deque[T] = deque(first, maxlen=backlog)
    arrived = asyncio.Event()

    def keep(value: T) -> None:
        waiting.append(value)
        arrived.set()

    with signal.connected(keep):
        while True:
            while waiting:
                yield waiting.popleft()
            arrived.clear()
            await arrived.wait()
