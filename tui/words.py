"""The hub's values in words. Everything that reaches the screen goes through `plain`."""

from datetime import datetime

from rich.text import Text

from devices.basics.text import printable
from devices.basics.times import DAY, HOUR, MINUTE
from tui.hub import Json

GOOD, WARN, BAD, QUIET, KEY = "green", "yellow", "bold red", "dim", "bold cyan"

TYPES = {
    "esme": "electricity meter",
    "gsme": "gas meter",
    "ihd": "in-home display",
    "ppmid": "prepayment display",
    "hcalcs": "load switch",
    "sapc": "load controller",
    "cad": "consumer device",
    "chf": "hub",
    "gpf": "gas proxy",
}
_STATES = {
    "joined": ("●", GOOD),
    "joining": ("◐", WARN),
    "waiting": ("○", WARN),
    "expired": ("✗", BAD),
}
_LONGEST = 2000
WEAK_DBM = -85


def plain(value: object, style: str = "") -> Text:
    """Text that is never parsed as markup, with control characters spelt out."""
    if isinstance(value, bool):
        value = "yes" if value else "no"
    return Text.assemble(("-" if value is None else printable(str(value)[:_LONGEST]), style))


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves an id's letters alone."""
    return text[:1].upper() + text[1:]


def sentence(text: object) -> str:
    text = str(text).strip()
    return capitalised(text) + ("" if text.endswith((".", "?", "!", "…")) else ".")


def _instant(stamp: str) -> float:
    return datetime.fromisoformat(stamp).timestamp()


def date_and_time(stamp: str | None) -> str:
    return stamp[:19].replace("T", " ") if stamp else "-"


def time_of_day(stamp: str) -> str:
    return stamp[11:19]


def ago(stamp: str | None, now: str) -> str:
    if stamp is None:
        return "never"
    seconds = max(0, int(_instant(now) - _instant(stamp)))
    for size, unit in ((DAY, "d"), (HOUR, "h"), (MINUTE, "min")):
        if seconds >= 2 * size:
            return f"{seconds // size} {unit} ago"
    return f"{seconds} s ago"


def countdown(seconds: int) -> str:
    return f"{seconds // MINUTE}:{seconds % MINUTE:02}"


def state(name: str) -> Text:
    mark, style = _STATES.get(name, ("?", ""))
    return plain(f"{mark} {name}", style)


def signal(rssi: int | None) -> Text:
    if rssi is None:
        return plain(None, QUIET)
    bars = 1 + sum(rssi >= level for level in (WEAK_DBM, -75, -65))
    return plain(f"{'▂▄▆█'[:bars]:<4} {rssi} dBm", {1: BAD, 2: WARN}.get(bars, GOOD))


def install_state(device: Json, brief: bool = False) -> Text:
    if device["commissioned"]:
        return plain("complete", GOOD)
    if stall := device["stall"]:
        return plain("stalled" if brief else f"stalled: {stall['cause']}", BAD)
    left = device["window_left_s"]
    return plain(f"{countdown(left)} left" if left else "unfinished", WARN)
