"""A reader's terminals: an empty home folder, the installed wheel, and what is left running."""

import contextlib
import os
import re
import select
import signal
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

PATIENCE_S = 120
# Debian keeps mosquitto where an ordinary user's shell does not look.
SEARCH_PATH = f"{os.environ['PATH']}:/usr/sbin"
PORTS = (1883, 8078, 8079, 8080, 8081, 8082, 8083, 8883)
"""Those that the manual uses. Its commands must never reach another program's."""


class Failed(Exception):
    pass


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise Failed(f"no {what} within {PATIENCE_S} s")
        time.sleep(0.2)


def check_ports_are_free() -> None:
    for port in PORTS:
        try:
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            raise SystemExit(f"The manual's examples need port {port}: stop its user") from None


class Running:
    """A command in a process group of its own, with its output in a file."""

    def __init__(self, process: subprocess.Popen[bytes], log: Path) -> None:
        self.process, self._log = process, log

    @property
    def output(self) -> str:
        return self._log.read_text(errors="replace")

    def wait_for(self, pattern: str) -> None:
        wait_until(lambda: self._ended() or re.search(pattern, self.output), repr(pattern))
        if self._ended():
            raise Failed(f"it ended with status {self.process.returncode}:\n{self.output}")

    def finish(self) -> str:
        wait_until(self._ended, "end")
        if self.process.returncode or "Traceback" in self.output:
            raise Failed(f"it ended with status {self.process.returncode}:\n{self.output}")
        return self.output

    def interrupt(self) -> None:
        self.send(signal.SIGINT)
        self.finish()

    def send(self, number: signal.Signals) -> None:
        if not self._ended():
            os.killpg(self.process.pid, number)

    def _ended(self) -> bool:
        return self.process.poll() is not None


class Terminal:
    def __init__(self, folder: Path, venv: Path) -> None:
        self.home, self._logs = folder / "home", folder / "logs"
        self.home.mkdir(parents=True)
        self._logs.mkdir()
        config = folder / "empty.toml"
        config.touch()
        # So that an HTTP error is a failure, and no progress meter breaks up the output.
        (self.home / ".curlrc").write_text("fail\nsilent\nshow-error\n")
        self._started: list[Running] = []
        self._environment = {
            "PATH": f"{venv}/bin:{SEARCH_PATH}",
            "HOME": str(self.home),
            "LANG": "C.UTF-8",
            "TERM": "xterm-256color",
            # These keep the machine's own configuration, dongles and pins out of it.
            "HANHUB_CONFIG": str(config),
            "HANHUB_DEVICE_ROOT": str(folder),
            "GPIOZERO_PIN_FACTORY": "mock",
        }

    def run(self, command: str) -> str:
        """To its end. NAME=$(...) sets a variable for later commands."""
        if assignment := re.fullmatch(r"(\w+)=\$\((.*)\)", command):
            self._environment[assignment[1]] = self.run(assignment[2]).strip()
            return ""
        return self.start(command).finish()

    def start(self, command: str, screen: int | None = None) -> Running:
        log = self._logs / f"{len(self._started)}.log"
        with log.open("wb") as output:
            process = subprocess.Popen(
                ["bash", "-eo", "pipefail", "-c", command],
                cwd=self.home,
                env=self._environment,
                stdin=screen or subprocess.DEVNULL,
                stdout=screen or output,
                stderr=screen or output,
                start_new_session=True,
            )
        self._started.append(Running(process, log))
        return self._started[-1]

    def run_on_screen(self, command: str, until: bytes, then_type: bytes) -> None:
        ours, theirs = os.openpty()
        shown = bytearray()

        def read() -> bytearray:
            while select.select([ours], [], [], 0)[0]:
                shown.extend(os.read(ours, 65536))
            return shown

        with contextlib.ExitStack() as undo:
            undo.callback(os.close, ours)
            undo.callback(os.close, theirs)
            running = self.start(f"stty cols 80 rows 24\nexec {command}", screen=theirs)
            wait_until(lambda: until in read(), f"{until!r} on the screen")
            os.write(ours, then_type)
            wait_until(lambda: read() and running.process.poll() is not None, "end")
            running.finish()

    def everything_printed(self) -> str:
        return "".join(running.output for running in self._started)

    def close(self) -> None:
        for running in self._started:
            running.send(signal.SIGKILL)
            running.process.wait()
