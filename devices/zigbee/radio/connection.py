"""One connection to a coprocessor through bellows, from its reset until it is lost."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from typing import Any

import bellows.ezsp
import bellows.types as ezsp_types
import bellows.uart
from bellows.ash import NcpFailure
from bellows.exception import InvalidCommandError
from zigpy.types import SerializableBytes

from devices.basics.signal import Signal
from devices.zigbee.link import LinkError
from devices.zigbee.radio.dongles import locate
from devices.zigbee.radio.envelope import FIRST_WIDE_VERSION
from devices.zigbee.radio.packed import PACKED_CALLBACKS, PACKED_COMMANDS
from devices.zigbee.radio.settings import RadioSettings

_LOG = logging.getLogger(__name__)

OLDEST_VERSION = 13

_IS_CALLBACK = 0x18
_LONGEST_OPERATION_S = 30
_CLOSING_S = 1
_FAILURES = {
    0x03: "the radio's own watchdog restarted it",
    0x06: "the radio's firmware failed an assertion",
    0x51: "the serial line to the radio went unanswered",
}


class RadioError(LinkError):
    """The coprocessor cannot be used, or cannot do what was asked."""


class RestartRadio(RadioError):
    """Not a fault: a change needs the radio to be reset."""


class OldFirmware(RadioError):
    def __init__(self, port: str, version: int) -> None:
        super().__init__(
            f"the radio at {port} speaks EZSP {version}, and the hub needs "
            f"{OLDEST_VERSION} or later: flash it with EmberZNet 7.4 or newer"
        )
        self.version = version


class RefusedError(RadioError):
    def __init__(self, command: str, status: str) -> None:
        super().__init__(f"the radio refused {command} ({status}): check its firmware")
        self.status = status


def status_name(status: Any) -> str:
    """The same name whichever version of EZSP gave it."""
    return str(ezsp_types.sl_Status.from_ember_status(status).name)


class _Ezsp(bellows.ezsp.EZSP):  # type: ignore[misc]
    async def connect(self, *, use_thread: bool = True) -> None:
        """Cancelled while it opens the port, bellows leaves a thread that holds the process."""
        opening = asyncio.create_task(bellows.uart.connect(self._config, self, use_thread))
        try:
            self._gw = await asyncio.shield(opening)
        except asyncio.CancelledError:
            # Once it is open, `disconnect` can close it.
            with contextlib.suppress(Exception):
                self._gw = await opening
            raise
        await self.startup_reset()

    def take_packed_commands(self) -> None:
        """Have those commands take one argument, which is their bytes."""
        commands = self._protocol.COMMANDS = dict(self._protocol.COMMANDS)
        for name in PACKED_COMMANDS:
            frame_id, _, response = commands[name]
            commands[name] = frame_id, {"packed": SerializableBytes}, response

    def frame_received(self, data: bytes) -> None:
        """Decode callbacks here: bellows can take one for a response, and mangles fragments."""
        if self.ezsp_version < OLDEST_VERSION or len(data) < 5 or not data[1] & _IS_CALLBACK:
            super().frame_received(data)
            return
        try:
            name, _, schema = self._protocol.COMMANDS_BY_ID[int.from_bytes(data[3:5], "little")]
            fields = {"packed": data[5:]}
            if name not in PACKED_CALLBACKS:
                fields, _ = ezsp_types.deserialize_dict(data[5:], schema)
        except (KeyError, ValueError, AttributeError):
            _LOG.debug("ignored a callback that could not be read")
            return
        self.handle_callback(name, list(fields.values()))


class Connection:
    def __init__(self, settings: RadioSettings) -> None:
        """Raises LinkError if the settings leave the port to be found, and it is not."""
        self.settings = settings = locate(settings)
        self.called_back: Signal[[str, list[Any]]] = Signal()
        self.lost: Signal[[]] = Signal()
        self.problem: str | None = None
        """Why it was lost. A lost connection is never used again."""
        self.version = 0
        """Of EZSP, once it has been opened."""
        self._is_open = False
        self._restart = ""
        self._is_ending = asyncio.Event()
        self._one_at_a_time = asyncio.Lock()
        self._deadline: asyncio.Timeout | None = None
        port = {"path": settings.port, "baudrate": settings.baud}
        self._ezsp = _Ezsp({**port, "flow_control": settings.flow_control}, self)
        self._ezsp.add_callback(self.called_back.emit)

    @property
    def is_wide(self) -> bool:
        return self.version >= FIRST_WIDE_VERSION

    @contextlib.asynccontextmanager
    async def opened(self) -> AsyncIterator[None]:
        # bellows logs keys when debugging, and whole frames in some warnings.
        logging.getLogger("bellows").setLevel(logging.CRITICAL)
        logging.getLogger("asyncio").addFilter(_is_not_an_abandoned_frame)
        try:
            await self._open()
            yield
        finally:
            await self._close()

    async def call(self, command: str, *args: object) -> Any:
        """An EZSP command. Arguments go by position, since their names change between versions."""
        return await self.run(command, lambda ezsp: ezsp._command(command, *args))

    async def require(self, command: str, *args: object) -> list[Any]:
        """For a response that starts with a status, which must be OK. Returns the rest."""
        status, *rest = await self.call(command, *args)
        if status:
            raise RefusedError(command, status_name(status))
        return list(rest)

    async def run(self, name: str, operation: Callable[[Any], Awaitable[Any]]) -> Any:
        """Use bellows, whose failures are of many kinds, and get only RadioError."""
        async with self._one_at_a_time:
            if self.problem is None:
                try:
                    async with asyncio.timeout(_LONGEST_OPERATION_S) as self._deadline:
                        return await _uncancelled(operation(self._ezsp))
                except InvalidCommandError:
                    raise RefusedError(name, "NOT_SUPPORTED") from None
                except Exception as error:
                    self._deadline = None
                    self.lose(self._explain_failure(name, error))
                finally:
                    self._deadline = None
        raise RadioError(self.problem)

    @contextlib.contextmanager
    def callbacks(self, *names: str) -> Iterator[asyncio.Queue[list[Any]]]:
        """The fields of those that come meanwhile. Other commands can go on while one waits."""
        queue: asyncio.Queue[list[Any]] = asyncio.Queue()
        with self.called_back.connected(
            lambda name, fields: queue.put_nowait(fields) if name in names else None
        ):
            yield queue

    def lose(self, problem: str) -> None:
        if self.problem is None:
            self.problem = problem
            if self._deadline and not self._deadline.expired():
                self._deadline.reschedule(0)
            self._is_ending.set()
            self.lost.emit()

    def restart(self, why: str) -> None:
        """End a sound connection, so that its supervisor sets the radio up afresh."""
        self._restart = why
        self._is_ending.set()

    async def raise_when_ended(self) -> None:
        await self._is_ending.wait()
        raise RadioError(self.problem) if self.problem else RestartRadio(self._restart)

    def connection_lost(self, error: Exception | None) -> None:
        """Called by bellows, sometimes twice, and for what a previous host left on the line."""
        if self._is_open:
            self.lose(self._explain_failure("", error or ConnectionError()))

    async def _open(self) -> None:
        try:
            await _uncancelled(self._ezsp.connect(use_thread=self.settings.threaded))
        except Exception as error:
            raise RadioError(self._explain_silence(error)) from None
        self._is_open, self.version = True, int(self._ezsp.ezsp_version)
        if self.version < OLDEST_VERSION:
            raise OldFirmware(self.settings.port, self.version)
        self._ezsp.take_packed_commands()

    async def _close(self) -> None:
        was_working, self._is_open = self._is_open and self.problem is None, False
        self.lose("the hub has let go of the radio")
        # bellows still sends a command that was cancelled, and fails it if a reset comes first.
        # The nop waits for that. The reset then takes the radio off the air, or it would
        # acknowledge messages that nobody reads.
        steps = [self._ezsp.nop, self._ezsp.reset] if was_working else []
        for step in (*steps, self._ezsp.disconnect):
            with contextlib.suppress(Exception):
                async with asyncio.timeout(_CLOSING_S):
                    await _uncancelled(step())

    def _explain_failure(self, name: str, error: Exception) -> str:
        if isinstance(error, NcpFailure) and isinstance(error.code, int):
            return _FAILURES.get(error.code, f"the radio restarted (code {error.code:#04x})")
        if isinstance(error, TimeoutError):
            return "the radio stopped answering"
        if isinstance(error, OSError | NcpFailure | RuntimeError | TypeError | AttributeError):
            return f"the port {self.settings.port} closed: check the radio's cable and power"
        return f"the radio failed {name} ({type(error).__name__}): check its firmware"

    def _explain_silence(self, error: Exception) -> str:
        settings = self.settings
        if isinstance(error, FileNotFoundError):
            return f"there is no radio at {settings.port}: plug it in, or give the right port"
        if isinstance(error, PermissionError):
            return (
                f"{settings.port} is in use or not open to this user: stop the program that has "
                "it, or join the group that owns it (usually dialout)"
            )
        if isinstance(error, OSError) and not isinstance(error, TimeoutError):
            return f"cannot open {settings.port} ({error.strerror or error}): give a serial port"
        return (
            f"nothing at {settings.port} answers as an EZSP radio at {settings.baud} baud with "
            f"{settings.flow_control} flow control: check those two settings, and that it has "
            "Zigbee coprocessor firmware, not Thread"
        )


def _is_not_an_abandoned_frame(record: logging.LogRecord) -> bool:
    """Nobody awaits a command that was cancelled, or that a reset overtook, yet bellows fails it.

    A restarted radio may even take such a command, and refuse it. The reset is reported by itself.
    """
    if record.exc_info and isinstance(record.exc_info[1], NcpFailure | InvalidCommandError):
        return False
    return "AshProtocol._send_data_frame" not in record.getMessage()


async def _uncancelled(operation: Awaitable[Any]) -> Any:
    """When its thread ends, bellows cancels what waits on it. That is a fault, not a request."""
    try:
        return await operation
    except asyncio.CancelledError:
        task = asyncio.current_task()
        if task and task.cancelling():
            raise
        raise ConnectionResetError from None
