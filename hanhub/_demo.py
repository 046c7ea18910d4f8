"""`hanhub demo` in a process of its own, so that it needs nothing of the caller's event loop."""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from devices.basics.errors import HanhubError
from gateway.control.client import Client
from gateway.control.wire import SOCKET_NAME, NotRunning

# -P keeps the caller's own `web` or `devices` folder from standing in for ours.
_COMMAND = (sys.executable, "-P", "-c", "from gateway.cli.main import main; main()")
_READY_WITHIN_S, _STOPPED_WITHIN_S = 180, 30


class Demo:
    def __init__(self, folder: Path) -> None:
        self.state, self.log = folder / "state", folder / "hanhub.log"
        self.call = Client(self.state / SOCKET_NAME).call
        self._config = folder / "hanhub.toml"

    @contextlib.contextmanager
    def running(self, home: str | Path) -> Iterator[None]:
        """Installed, with its clock stopped."""
        self._config.touch()
        command = [*_COMMAND, "demo", f"--home={home}", "--port=0", "--wan-port=0", "--speed=0"]
        with self.log.open("wb") as log:
            process = subprocess.Popen(
                command, env=self._environment(), stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        try:
            self._wait_until_ready(process)
            yield
        finally:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_STOPPED_WITHIN_S)
            process.kill()
            process.wait()

    def run(self, words: list[str]) -> str:
        """Another `hanhub` command, for its output."""
        done = subprocess.run(
            [*_COMMAND, *words], env=self._environment(), input="", capture_output=True, text=True
        )
        if done.returncode:
            raise HanhubError(_last_line(done.stderr or done.stdout))
        return done.stdout

    def _environment(self) -> dict[str, str]:
        """The user's own settings are left out, or a test could publish to their real broker."""
        inherited = {name: value for name, value in os.environ.items() if name != "HANHUB_MQTT"}
        return inherited | {"HANHUB_CONFIG": str(self._config), "HANHUB_STATE": str(self.state)}

    def _wait_until_ready(self, process: subprocess.Popen[bytes]) -> None:
        deadline = time.monotonic() + _READY_WITHIN_S
        while process.poll() is None:
            with contextlib.suppress(NotRunning):
                if self.call("status")["ready"]:
                    return
            if time.monotonic() > deadline:
                raise HanhubError(f"the home was not ready in {_READY_WITHIN_S} s: see {self.log}")
            time.sleep(0.1)
        raise HanhubError(f"the home did not start: {_last_line(self.log.read_text())}")


def _last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2]
