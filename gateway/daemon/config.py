"""The hub's settings. Each table of the file is a struct, and a flag overrides one key."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta, Struct, field

from devices.basics.errors import HanhubError
from devices.basics.toml_file import read_toml
from devices.zigbee.radio.settings import RadioSettings, is_path, is_socket
from gateway.daemon.config_values import Setting, settings_in
from gateway.daemon.gpio.settings import GpioSettings
from gateway.headend.duis.settings import DuisSettings
from web.settings import WebSettings

VERSION = 1
USUAL_FILE = Path("/etc/hanhub/hanhub.toml")

Port = Annotated[int, Meta(ge=0, le=65535)]
_LOOPBACK = "127.0.0.1"
_BOXED_DUIS_PORT, _BOXED_SMKI_PORT = 8079, 8083


class HomeSettings(Struct, frozen=True):
    file: str | None = None
    """A home file, or the name of an example."""


class WanSettings(Struct, frozen=True):
    host: str = _LOOPBACK
    port: Port | None = None
    ticket: Path | None = None
    """For a hub whose head-end is beyond a broker."""
    broker: str = "mqtts://127.0.0.1:8883"
    """For that head-end."""


class MqttSettings(Struct, frozen=True):
    url: str | None = None


class PkiSettings(Struct, frozen=True):
    keys: Path | None = None
    port: Port | None = None


class Config(Struct, frozen=True, kw_only=True):
    radio: RadioSettings = RadioSettings()
    home: HomeSettings = HomeSettings()
    web: WebSettings = field(default=WebSettings(), name="display")
    wan: WanSettings = WanSettings()
    duis: DuisSettings = DuisSettings()
    mqtt: MqttSettings = MqttSettings()
    pki: PkiSettings = PkiSettings()
    gpio: GpioSettings = GpioSettings()

    @property
    def smki_port(self) -> int | None:
        """Whoever takes DCC Boxed's DUIS port also gets its port for certificates."""
        is_boxed = self.pki.port is None and self.duis.port == _BOXED_DUIS_PORT
        return _BOXED_SMKI_PORT if is_boxed else self.pki.port


SETTINGS: dict[str, Setting] = {setting.name: setting for setting in settings_in(Config)}
"""By names such as "display.port"."""
SETTINGS["display.port"] = SETTINGS["display.port"]._replace(type=Port)
del SETTINGS["radio.threaded"]


def load_config(path: Path | None, overrides: Mapping[str, Any] = {}) -> Config:
    """With no file, the defaults. `overrides` are values of settings that are already checked."""
    try:
        values = _read(path) if path else {}
    except HanhubError as error:
        raise HanhubError(f"{path}: {error}") from error
    try:
        return _build(values | dict(overrides))
    except ValueError as error:
        raise HanhubError(f"{path}: {error}" if path else str(error)) from error


def _read(path: Path) -> dict[str, Any]:
    tables = {_key(name): table for name, table in read_toml(path).items()}
    version = tables.pop("version", VERSION)
    if str(version) != str(VERSION):
        raise HanhubError(
            f"it is version {version}, and this hanhub reads version {VERSION}: "
            "correct that line, or upgrade hanhub"
        )
    values: dict[str, Any] = {}
    for table, keys in tables.items():
        if not isinstance(keys, dict):
            raise _unknown(table)
        for key, value in keys.items():
            name = f"{table}.{_key(key)}"
            if name not in SETTINGS:
                raise _unknown(name)
            if name in values:
                raise HanhubError(f"{name} is given twice: remove one")
            values[name] = SETTINGS[name].check(value, path.parent)
    home, port = values.get("home.file"), values.get("radio.port")
    if home and ("/" in home or "." in home):
        values["home.file"] = str(path.parent.absolute() / Path(home).expanduser())
    if port and is_path(port) and not port.startswith("/"):
        raise HanhubError(
            f"radio.port is {port!r}: give a whole path such as /dev/ttyUSB0, "
            "socket://HOST:PORT, auto, emulated or none"
        )
    return {name: value for name, value in values.items() if value is not None}


def _key(spelling: str) -> str:
    return spelling.strip().lower().replace("-", "_")


def _unknown(name: str) -> HanhubError:
    import difflib

    key = name.rpartition(".")[2]
    alike = difflib.get_close_matches(name, SETTINGS, 1, 0.85)
    alike = alike or [known for known in SETTINGS if known.endswith(f".{key}")]
    alike = alike or difflib.get_close_matches(name, SETTINGS, 1)
    places = (known.split(".") for known in alike)
    guesses = " or ".join(f"{setting} under [{table}]" for table, setting in places)
    mend = f"did you mean {guesses}?" if alike else "remove it, or see docs/configuration.md"
    return HanhubError(f"there is no setting {name}: {mend}")


def _build(values: dict[str, Any]) -> Config:
    tables: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        tables.setdefault(SETTINGS[name].table, {})[SETTINGS[name].key] = value
    usual = Config()
    config = Config(**{name: type(getattr(usual, name))(**keys) for name, keys in tables.items()})
    if "://" in config.radio.port and not is_socket(config.radio.port):
        raise ValueError("the radio's port is not a URL that hanhub takes: use socket://HOST:PORT")
    if config.web.tls_key and not config.web.tls_certificate:
        raise ValueError("the display has a TLS key and no certificate: give both")
    listeners: dict[tuple[str, int], str] = {}
    for name, table in (("display", config.web), ("WAN", config.wan), ("DUIS", config.duis)):
        if table.port and (other := listeners.setdefault((table.host, table.port), name)) != name:
            raise ValueError(f"the {other} and {name} ports are both {table.port}: change one")
    return config
