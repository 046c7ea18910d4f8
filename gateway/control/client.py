"""A blocking client of the control socket, for commands that ask and exit."""

import json
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gateway.control.wire import ControlError, socket_address, unreachable

_ANSWER_TIMEOUT_S = 900


class Client:
    def __init__(self, path: Path) -> None:
        self._path = path

    def call(self, method: str, /, **params: object) -> Any:
        *_, last = self._exchange(method, params, _ANSWER_TIMEOUT_S)
        return last["result"]

    def stream(self, method: str, /, **params: object) -> Iterator[Any]:
        return (line["item"] for line in self._exchange(method, params, None) if "item" in line)

    def _exchange(
        self, method: str, params: dict[str, object], timeout: float | None
    ) -> Iterator[dict[str, Any]]:
        try:
            request = json.dumps({"method": method, "params": params}, allow_nan=False)
        except ValueError:
            raise ControlError("nan and inf are not amounts: give a number") from None
        try:
            with socket.socket(socket.AF_UNIX) as connection:
                connection.settimeout(timeout)
                with socket_address(self._path) as address:
                    connection.connect(address)
                connection.sendall(f"{request}\n".encode())
                for line in connection.makefile("rb"):
                    if not line.endswith(b"\n"):
                        break
                    answer = json.loads(line)
                    if "error" in answer:
                        raise ControlError(answer["error"])
                    yield answer
                    if "result" in answer:
                        return
        except TimeoutError as error:
            raise ControlError(f"the hub did not answer {method}: check its logs") from error
        except OSError as error:
            raise unreachable(self._path, error) from error
        raise unreachable(self._path)
