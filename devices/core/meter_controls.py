"""A meter's buttons, and the faults that can befall it, by the names that `hanhub sim` uses."""

import re
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

from devices.basics.errors import HanhubError
from devices.basics.times import MINUTE, iso_utc
from devices.gbcs.alerts import Alert
from devices.metering import auxiliary, boost, gas, prepayment, privacy, supply, voltage
from devices.metering.events import MeterEvent
from devices.metering.step import Step
from devices.metering.tariff import Refused
from devices.metering.top_ups import Outcome
from devices.metering.units import Fuel

if TYPE_CHECKING:
    from devices.core.meter import Meter

Control = Callable[["Meter", str], object]

NEED_PIN: set[object] = {
    prepayment.activate_emergency_credit,
    supply.enable_if_armed,
    privacy.set_pin,
    privacy.disable_pin,
}


def _number(text: str, lowest: int, highest: int, default: int | None = None) -> float:
    if not text and default is not None:
        return default
    if not re.fullmatch(r"[0-9]{1,6}(\.[0-9]+)?", text) or not lowest <= float(text) <= highest:
        raise HanhubError(f"give a number from {lowest} to {highest}, not {text[:20]!r}")
    return float(text)


def _minutes(text: str) -> int:
    return int(_number(text, 15, 480, 60) * MINUTE)


def _phase(text: str) -> int | None:
    return int(_number(text, 1, 3)) if text else None


def _ended(text: str) -> bool:
    return text.lower() in ("off", "end", "false", "0")


def _top_up(meter: "Meter", digits: str) -> None:
    with meter.store.transaction():
        outcome = meter.enter_utrn(re.sub(r"[\s-]", "", digits), "keypad")
        accepted = outcome is Outcome.ACCEPTED
        meter.do(
            Step.event, Alert.USER_COMMAND_SUCCEEDED if accepted else Alert.USER_COMMAND_FAILED
        )
    if not accepted:
        raise Refused(f"the meter refused the top-up: {outcome}")


def _voltage(meter: "Meter", text: str) -> None:
    """`253`, or `253@2` for one phase."""
    volts, _, phase = text.partition("@")
    meter.do(voltage.set_voltage, round(_number(volts, 0, 500, 230) * 10), _phase(phase))


def _outage(meter: "Meter", text: str) -> None:
    """Begins on every phase or on the one numbered, and ends with `off`."""
    if _ended(text):
        meter.do(voltage.restore)
    else:
        meter.do(voltage.interrupt, None if text.lower() in ("on", "true") else _phase(text))


BUTTONS: dict[str, Control] = {
    "enable-supply": lambda meter, _: meter.press(supply.enable_if_armed),
    "emergency-credit": lambda meter, _: meter.press(prepayment.activate_emergency_credit),
    "top-up": _top_up,
    "pin": lambda meter, pin: meter.press(privacy.enter_pin, pin),
    "set-pin": lambda meter, pin: meter.press(privacy.set_pin, pin),
    "disable-pin": lambda meter, _: meter.press(privacy.disable_pin),
}
FUEL_BUTTONS: dict[Fuel, dict[str, Control]] = {
    Fuel.ELECTRICITY: {
        "boost": lambda meter, text: meter.press(boost.activate, _minutes(text)),
        "extend-boost": lambda meter, text: meter.press(boost.extend, _minutes(text)),
        "cancel-boost": lambda meter, _: meter.press(boost.cancel),
        "test-switch": lambda meter, n: meter.press(
            auxiliary.test_switch, int(_number(n, 1, 5, 1))
        ),
    },
    Fuel.GAS: {
        "test-valve": lambda meter, _: meter.press(gas.test_valve),
        "reset-battery": lambda meter, _: meter.press(gas.reset_battery),
    },
}
FAULTS: dict[str, Control] = {
    "tamper": lambda meter, text: meter.do(supply.end_tamper if _ended(text) else supply.tamper),
    "integrity": lambda meter, _: meter.do(Step.event, Alert.INTEGRITY_WARNING),
}
FUEL_FAULTS: dict[Fuel, dict[str, Control]] = {
    Fuel.ELECTRICITY: {"outage": _outage, "voltage": _voltage},
    Fuel.GAS: {
        "battery": lambda meter, days: meter.do(gas.set_battery, int(_number(days, 0, 9999, 30))),
        "power-loss": lambda meter, _: meter.do(gas.lose_power),
        "flow": lambda meter, rate: meter.fix_load(
            None if rate.lower() == "off" else int(_number(rate, 0, 99_000))
        ),
    },
}


def split_button(text: str) -> tuple[str, str]:
    """Its name, and any value after a space, a colon or an equals sign: `boost 30`."""
    name, *value = re.split(r"[\s:=]+", text.strip(), maxsplit=1)
    return name, "".join(value)


def known_name(typed: str, names: Collection[str], kind: str, device: str = "meter") -> str:
    """The name of a button or a fault, however it was capitalised or joined."""
    name = typed.lower().replace("_", "-")
    if name not in names:
        raise HanhubError(f"this {device} has no {kind} {typed[:30]!r}: use {', '.join(names)}")
    return name


def press(meter: "Meter", text: str) -> None:
    name, value = split_button(text)
    buttons = BUTTONS | FUEL_BUTTONS[meter.state.fuel]
    buttons[known_name(name, buttons, "button")](meter, value)


def cause(meter: "Meter", name: str, value: str | float | None) -> None:
    faults = FAULTS | FUEL_FAULTS[meter.state.fuel]
    faults[known_name(name, faults, "fault")](meter, "" if value is None else str(value).strip())


def describe(event: MeterEvent) -> str:
    """An event's particulars, for its log entry."""
    detail = event.detail
    if "voltage" in detail:
        return f"{detail['voltage'] / 10} V"
    if "interrupted" in detail:
        return f"since {iso_utc(detail['interrupted'])}"
    if detail.get("phase"):
        return f"phase {detail['phase']}"
    return f"controller {detail['controller']}" if "controller" in detail else ""
