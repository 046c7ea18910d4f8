"""One command and its response, over a home's WAN port."""

import select
import socket
import time

from devices.basics.errors import HanhubError
from devices.gbcs.alerts import Alert, alert_name
from devices.gbcs.blocks import BlockTransfer, route_of
from devices.gbcs.envelope import Kind, parse
from devices.gbcs.explain import explain
from devices.gbcs.gfi import format_line, parse_line
from hanhub._demo import Demo

_SILENCE_S = 1.0
_REFUSALS = (Alert.COMMAND_MALFORMED, Alert.NOT_AUTHORISED, Alert.AUTHENTICATION_FAILED)
"""The alerts that a device sends when it discards a command."""


def exchange(demo: Demo, command: bytes, timeout: float) -> bytes:
    if parse(command).kind is not Kind.COMMAND:
        raise HanhubError("only a command can be sent: this is a response or an alert")
    route, status, blocks = route_of(command), demo.call("status"), BlockTransfer()
    sleeps = any(d["id"] == route.target and d["type"] == "gsme" for d in status["devices"])
    deadline, hint = time.monotonic() + timeout, "check its id, and that it is on"
    with socket.create_connection(("127.0.0.1", status["wan"]["port"])) as connection:
        port = _Port(connection, demo)
        port.write(blocks.send(command))
        while time.monotonic() < deadline:
            if sleeps:
                demo.call("sim.wake")
            for data in port.read():
                whole, replies = blocks.receive(data)
                port.write(replies)
                if route_of(data) == route.back():
                    deadline = time.monotonic() + timeout
                if whole and route_of(whole) == route.back():
                    return whole
                # An alert does not say which command it is about, so it cannot end the wait.
                if whole and route_of(whole).originator == route.target:
                    hint = _refusal_in(whole) or hint
    raise HanhubError(f"{route.target} did not answer within {timeout} s: {hint}")


def _refusal_in(message: bytes) -> str | None:
    code = explain(message).fields.get("alert_code")
    return f"it sent alert {code:04X}, {alert_name(code)}" if code in _REFUSALS else None


class _Port:
    def __init__(self, connection: socket.socket, demo: Demo) -> None:
        self._connection, self._demo = connection, demo
        self._unread = b""

    def write(self, messages: list[bytes]) -> None:
        self._connection.sendall(b"".join(map(format_line, messages)))

    def read(self) -> list[bytes]:
        """The messages that come next, or none after a short silence."""
        if not select.select([self._connection], [], [], _SILENCE_S)[0]:
            return []
        if not (more := self._connection.recv(65536)):
            raise HanhubError(f"the home has stopped: see {self._demo.log}")
        *lines, self._unread = (self._unread + more).split(b"\n")
        return [parse_line(line) for line in lines]
