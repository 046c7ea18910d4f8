"""Installing, replacing and removing devices."""

import contextlib

from textual.widgets import Input

from devices.basics.errors import HanhubError
from devices.basics.ids import HAN_DEVICE_TYPES, Eui, parse_eui
from devices.basics.times import HOUR, MINUTE
from devices.zigbee.install_code import format_install_code, parse_label
from tui.actions.action import Action, number
from tui.session import Session, described
from tui.widgets.form import Field, Form, Values
from tui.words import BAD, GOOD, QUIET, TYPES, WARN, plain, sentence

TYPE_OPTIONS = {kind.value: f"{kind.upper()}: {TYPES[kind]}" for kind in HAN_DEVICE_TYPES}

_WHOLE_CODE_DIGITS = 36
_ID_EXAMPLE = "16 hex digits, or paste the label's QR text"
_CODE = Field("code", "Install code", example="as on the label, or paste its QR text")
_WINDOW = Field("window", "Window", "60", "minutes in which it may join, up to 60")


class LabelForm(Form):
    """Checks a code as it is typed, and takes the id from QR text, whichever field it lands in."""

    def on_input_changed(self, event: Input.Changed) -> None:
        if event.input.name == "id":
            with contextlib.suppress(HanhubError):
                if (label := parse_label(event.value)).id and label.checked:
                    self.fill("id", label.id or "")
                    self.fill("code", format_install_code(label.code))
        elif event.input.name == "code":
            self._check(event.value)

    def _check(self, text: str) -> None:
        try:
            label = parse_label(text)
        except HanhubError as error:
            digits = sum(map(str.isalnum, text))
            if digits >= _WHOLE_CODE_DIGITS or "not hex" in str(error):
                self.say(plain(f"✗ {sentence(error)}", BAD))
            else:
                self.say(plain(f"{digits} digits so far.", QUIET) if digits else None)
            return
        if label.id:
            self.fill("id", label.id)
        if label.checked:
            self.say(plain("✓ The code matches its CRC.", GOOD))
        else:
            self.say(
                plain("No CRC yet: type the label's last four digits too, if it has them.", WARN)
            )


def _listed(session: Session) -> Field:
    if session.device is None:
        raise HanhubError("there is no device yet: add one on the Install page")
    options = {device["id"]: described(device) for device in session.devices}
    return Field("device", "Device", session.device["id"], options=options)


def _window(values: Values) -> int:
    minutes = number(values, "window", "minutes, up to 60")
    if not 1 <= minutes * MINUTE <= HOUR:
        raise HanhubError("a window lasts up to an hour: give 1 to 60 minutes")
    return round(minutes * MINUTE)


def _new_id(values: Values) -> Eui:
    """Everything typed is checked here, before anyone is asked or anything is sent."""
    parse_label(values["code"])
    _window(values)
    return parse_eui(values["id"])


def _add_fields(session: Session) -> list[Field]:
    """Meters go in first, so offer the first type that the home lacks."""
    present = {device["type"] for device in session.devices}
    usual = next((kind for kind in TYPE_OPTIONS if kind not in present), "")
    return [
        Field("id", "Device id", example=_ID_EXAMPLE),
        _CODE,
        Field("type", "Type", usual, options=TYPE_OPTIONS),
        _WINDOW,
    ]


async def _add(session: Session, values: Values) -> str:
    device = _new_id(values)
    params = {"id": device, "type": values["type"], "install_code": values["code"]}
    try:
        await session.hub.call("device.install", window=_window(values), **params)
    except HanhubError as error:
        raise HanhubError(f"not whitelisted, because {error}") from None
    session.selected = device
    return f"Whitelisted {device}."


def _ask_to_replace(session: Session, values: Values) -> str:
    return f"Remove {session.describe(values['device'])}, and install {_new_id(values)} instead?"


async def _replace(session: Session, values: Values) -> str:
    device = _new_id(values)
    params = {"id": values["device"], "new_id": device, "install_code": values["code"]}
    await session.hub.call("device.replace", window=_window(values), **params)
    session.selected = device
    return f"Removed {values['device']}, and whitelisted {device} in its place."


def _ask_to_remove(session: Session, values: Values) -> str:
    return f"Remove {session.describe(values['device'])}? It is evicted, and its key is erased."


async def _remove(session: Session, values: Values) -> str:
    result = await session.hub.call("device.remove", id=values["device"])
    return " ".join([f"Removed {values['device']}.", *result["notes"]])


async def _reopen(session: Session, values: Values) -> str:
    await session.hub.call("device.reopen", id=values["device"], window=_window(values))
    session.selected = values["device"]
    return f"Opened a new window for {values['device']}."


async def _commission(session: Session, values: Values) -> str:
    await session.hub.call("device.commission", id=values["device"])
    session.selected = values["device"]
    return f"Commissioning {values['device']}."


ACTIONS = {
    "add": Action(
        "Add a device",
        "device install ID --type T --install-code HEX",
        _add_fields,
        _add,
        then="install",
        form=LabelForm,
    ),
    "reopen": Action(
        "Open a new window for joining",
        "device reopen ID",
        lambda session: [_listed(session), _WINDOW],
        _reopen,
        then="install",
    ),
    "commission": Action(
        "Resume commissioning",
        "device commission ID",
        lambda session: [_listed(session)],
        _commission,
        then="install",
    ),
    "replace": Action(
        "Replace a device",
        "device replace ID NEW_ID --install-code HEX",
        lambda session: [
            _listed(session),
            Field("id", "New device id", example=_ID_EXAMPLE),
            _CODE,
            _WINDOW,
        ],
        _replace,
        _ask_to_replace,
        then="install",
        form=LabelForm,
    ),
    "remove": Action(
        "Remove a device",
        "device remove ID",
        lambda session: [_listed(session)],
        _remove,
        _ask_to_remove,
    ),
}
