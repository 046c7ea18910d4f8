"""Looking after the network, browsers' pairings, and the files that an installer takes away."""

import base64
from collections.abc import Callable
from pathlib import Path

from devices.basics.errors import HanhubError
from devices.zigbee.radio.capture import create_private
from tui.actions.action import Action
from tui.session import Session
from tui.widgets.form import Field, Values

_CHANNELS = {str(channel): str(channel) for channel in range(11, 27)}
_SLEEPERS = "A sleeping gas meter catches up when it next wakes."


def _file(stem: str, suffix: str) -> Callable[[Session], list[Field]]:
    def fields(session: Session) -> list[Field]:
        stamp = session.status["time"][:19].replace(":", "").replace("T", "-")
        return [Field("file", "File", f"{stem}-{stamp}.{suffix}")]

    return fields


def _save(values: Values, data: bytes) -> Path:
    """Never over another file: the console may be all that its user is allowed to run."""
    try:
        path = Path(values["file"]).expanduser().absolute()
        if path.is_symlink() or path.exists():
            raise HanhubError(f"{path} is there already: give another name")
        with create_private(path) as file:
            file.write(data)
    except (OSError, RuntimeError, ValueError) as error:
        raise HanhubError(f"cannot write that file ({error}): give another path") from None
    return path


async def _save_pcap(session: Session, values: Values) -> str:
    capture = await session.hub.call("traffic.pcap")
    return f"Saved {capture['frames']} frames to {_save(values, base64.b64decode(capture['data']))}"


async def _save_report(session: Session, values: Values) -> str:
    text = session.render_report(await session.hub.call("report.make"))
    return f"Saved the report to {_save(values, text.encode())}"


async def _change_channel(session: Session, values: Values) -> str:
    radio = await session.hub.call("network.channel", channel=int(values["channel"]))
    return f"The network is on channel {radio['channel']}."


async def _rotate_key(session: Session, _values: Values) -> str:
    radio = await session.hub.call("network.rotate_key")
    return f"The network has a new key, number {radio['key_sequence']}."


async def _revoke(session: Session, values: Values) -> str:
    return f"Revoked {(await session.hub.call('display.revoke', id=values['pairing']))['name']}."


ACTIONS = {
    "channel": Action(
        "Change the channel",
        "network channel CHANNEL",
        lambda session: [
            Field("channel", "Channel", str(session.status["radio"]["channel"]), options=_CHANNELS)
        ],
        _change_channel,
        advice=f"Every device follows the hub. {_SLEEPERS}",
    ),
    "rotate": Action(
        "Rotate the network key",
        "network rotate-key",
        lambda _: [],
        _rotate_key,
        advice=f"Every device is sent a new key. {_SLEEPERS}",
    ),
    "pcap": Action(
        "Save traffic as pcap",
        "traffic save FILE",
        _file("hanhub", "pcap"),
        _save_pcap,
        advice="The latest 4,000 frames, unfiltered. `hanhub traffic keys` has the keys.",
    ),
    "report": Action(
        "Save the commissioning report",
        "report FILE",
        _file("commissioning", "md"),
        _save_report,
        advice="It holds no key, install code or reading.",
    ),
    "revoke": Action(
        "Revoke a browser's pairing",
        "display revoke ID",
        lambda _: [Field("pairing", "Pairing", example="its id or name")],
        _revoke,
        lambda *_: "Shut that browser out of the display?",
    ),
}
