"""An emulated home, as a test sees it."""

import json
import time
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hanhub._errors import Error, as_bytes, require, translated

if TYPE_CHECKING:
    from hanhub._demo import Demo

_LONGEST_JUMP_S = 400 * 86400
# The head-end counts on by one from the highest counter that it has seen answered.
_COUNTER_STRIDE = 2**20


class Home:
    """An installed home whose clock moves only by `advance`. The `hanhub_home` fixture makes it."""

    __module__ = "hanhub"
    _demo: "Demo"
    _counter = 1

    def __init__(self) -> None:
        raise Error("a Home cannot be made directly: ask for the hanhub_home fixture")

    def __repr__(self) -> str:
        """pytest prints this beside a failure."""
        return f"<hanhub.Home, whose log is {self._demo.log}>"

    @property
    def time(self) -> str:
        """In UTC, like 2027-01-31T09:00:00Z."""
        return str(self._call("status")["time"])

    @property
    def ids(self) -> dict[str, str]:
        """Of each party by its role, and of the first device of each type."""
        status = self._call("status")
        devices = {device["type"]: device["id"] for device in reversed(status["devices"])}
        return {**status["parties"], "chf": status["chf"], "gpf": status["gpf"], **devices}

    @property
    def keys(self) -> Path:
        """The key folder: every party's keys, and every device's certificates."""
        return self._demo.state / "pki"

    def next_counter(self) -> int:
        """For `build`: above any that the home's own head-end has used."""
        self._counter += _COUNTER_STRIDE
        return self._counter

    def advance(self, *, days: int = 0, hours: int = 0, minutes: int = 0, seconds: int = 0) -> None:
        """Jump forward. The meters live through the time between."""
        require(int, days=days, hours=hours, minutes=minutes, seconds=seconds)
        total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
        if not 0 < total <= _LONGEST_JUMP_S:
            raise Error("the clock moves only forward, by a second to 400 days at a time")
        self._call("sim.advance", seconds=total)

    def send(self, command: bytes | bytearray | memoryview, *, timeout: float = 30) -> bytes:
        """Put a GBCS command onto the WAN and return its response. A gas meter is woken for it.

        A device discards a command that fails its checks, and the `Error` then names its alert.
        `timeout` is in real seconds, and starts again with each block of a long response.
        """
        from hanhub._exchange import exchange

        with translated():
            return exchange(self._demo, as_bytes("command", command), timeout)

    def display(
        self, *, until: Callable[[dict[str, Any]], object] | None = None, timeout: float = 30
    ) -> dict[str, Any]:
        """`GET /api/v1/display`. News takes a moment to cross the HAN, so wait `until` it has."""
        from urllib.request import ProxyHandler, build_opener

        url, deadline = self._call("status")["display"], time.monotonic() + timeout
        while True:
            with translated(), build_opener(ProxyHandler({})).open(f"{url}api/v1/display") as reply:
                shown: dict[str, Any] = json.load(reply)
            if until is None or until(shown):
                return shown
            if time.monotonic() > deadline:
                raise Error(f"the display did not meet the condition within {timeout} s")
            time.sleep(0.1)

    def run(self, *arguments: str | float | PathLike[str]) -> Any:
        """Run a `hanhub` command on this home, and return its output.

        With --json that is parsed, into a list if the command prints several objects, one a line.
        """
        words = [str(argument) for argument in arguments]
        with translated():
            output = self._demo.run(words)
        if "--json" not in words:
            return output
        try:
            return json.loads(output)
        except json.JSONDecodeError:
            return [json.loads(line) for line in output.splitlines()]

    def _call(self, method: str, **params: object) -> Any:
        with translated():
            return self._demo.call(method, **params)


def home_of(demo: "Demo") -> Home:
    home = object.__new__(Home)
    home._demo = demo
    return home
