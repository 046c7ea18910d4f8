"""The home file, which chooses an emulated home's devices, tariffs and sources."""

import itertools
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct, field

from devices.basics.errors import HanhubError
from devices.basics.ids import (
    DeviceType,
    Eui,
    check_han_type,
    eui_from_bytes,
    parse_eui,
)
from devices.basics.toml_file import read_toml
from devices.basics.versions import LATEST, Variations, Version, parse_version, version_named
from devices.metering.setup import MeterSetup
from devices.metering.units import Fuel
from devices.sources.config import SourceConfig
from devices.zigbee.install_code import parse_install_code
from devices.zigbee.radio.settings import EMULATED, Baud, FlowControl, is_socket

EXAMPLES = Path(__file__).parent / "homes"
DEFAULT_HOME = "typical"
MAX_DEVICES = 32
"""More than a hub admits, so that a full Device Log can be tried."""

AIR, HUB = "air", "hub"
HOSTED_TYPES = (DeviceType.ESME, DeviceType.GSME)

FUELS = {
    DeviceType.ESME: Fuel.ELECTRICITY,
    DeviceType.SAPC: Fuel.ELECTRICITY,
    DeviceType.GSME: Fuel.GAS,
}

FIRST_VERSIONS = {DeviceType.HCALCS: Version.V2_0, DeviceType.SAPC: Version.V5_0}

# Locally administered, so no maker's device can have the same id.
_ID_PREFIX = b"\x02HAN"
_RADIO_PLACE = 0xF0
_MPAN_WEIGHTS = (3, 5, 7, 13, 17, 19, 23, 29, 31, 37, 41, 43)
"""Of the digits before its check digit."""


class _Table(Struct, forbid_unknown_fields=True, omit_defaults=True, kw_only=True):
    pass


class RadioSpec(_Table):
    ezsp_version: Literal[13, 14] = 14
    key_establishment: Literal["host", "coprocessor"] = "host"
    """The coprocessor does it if its firmware has the library, and it has a certificate."""
    key_slots: Annotated[int, Meta(ge=1, le=127)] = 32
    loss: Annotated[float, Meta(ge=0, le=0.9)] = 0
    delay_ms: Annotated[float, Meta(ge=0, le=500)] = 0


class Smets1Spec(Variations):
    enrolled: bool = True
    """False leaves the home outside the DCC, for `hanhub migrate`."""

    def variations(self) -> Variations:
        return Variations(**{name: getattr(self, name) for name in Variations.__struct_fields__})


class DongleSpec(_Table):
    port: str
    baud: Baud | None = None
    flow_control: FlowControl | None = None
    take_over: bool = False


class DeviceSpec(_Table):
    type: DeviceType
    id: Eui = Eui("")
    version: str | float | None = None
    install_code: str | None = None
    meter: MeterSetup | None = None
    source: SourceConfig | None = None

    radio: str | DongleSpec = AIR
    """The emulated air, an endpoint of the hub, or the port of a dongle of its own."""

    @property
    def link(self) -> str:
        return self.radio if isinstance(self.radio, str) else self.radio.port

    @property
    def dongle(self) -> DongleSpec:
        return DongleSpec(port=self.radio) if isinstance(self.radio, str) else self.radio

    @property
    def smets(self) -> Version:
        return LATEST if self.version is None else parse_version(self.version)

    def check(self, smets1: bool = False) -> None:
        """Raise now whatever would stop the device from starting, and spell its id properly."""
        self.id = parse_eui(self.id)
        self._check_version(smets1)
        self._check_link(smets1)
        check_han_type(self.type)
        if self.install_code is not None:
            parse_install_code(self.install_code)
        if self.type in FUELS:
            self.meter = msgspec.structs.replace(self.meter or MeterSetup(), version=self.smets)
            self.meter.check(FUELS[self.type])
        elif self.meter:
            raise HanhubError("only an esme, gsme or sapc has a meter table: remove it")
        if self.source and self.type not in (DeviceType.ESME, DeviceType.GSME):
            raise HanhubError("only an esme or gsme has a source: remove it")

    def _check_link(self, smets1: bool) -> None:
        link = self.link
        if link not in (AIR, HUB, EMULATED) and not link.startswith("/") and not is_socket(link):
            raise HanhubError(
                f"its radio must be {AIR}, {HUB}, {EMULATED}, a whole path or socket://HOST:PORT"
            )
        if link == HUB and (smets1 or self.type not in HOSTED_TYPES):
            # A meter knows a partner by its address, and the hub's is the browser display's.
            raise HanhubError("only a SMETS2 esme or gsme can run on the hub: give it a dongle")

    def _check_version(self, smets1: bool) -> None:
        if self.meter and self.meter.version not in (LATEST, self.smets):
            raise HanhubError("the version belongs to the device: move it out of the meter table")
        if smets1 and self.version is None:
            self.version = Version.SMETS1
        if smets1 != (self.smets is Version.SMETS1):
            raise HanhubError("SMETS1 and SMETS2 devices cannot share a hub: change the version")
        if self.type in FIRST_VERSIONS and self.smets.predates(FIRST_VERSIONS[self.type]):
            raise HanhubError(f"{self.smets.label} has no {self.type}: leave it out")


class HomeFile(_Table):
    version: Literal[1] = 1
    number: Annotated[int, Meta(ge=0, le=0xFFFFFF)] = 0
    """Goes into the ids that the file leaves out, to tell homes apart."""
    radio: RadioSpec = field(default_factory=RadioSpec)
    smets1: Smets1Spec | None = None
    devices: Annotated[list[DeviceSpec], Meta(max_length=MAX_DEVICES)] = field(
        default_factory=list, name="device"
    )

    @property
    def radio_address(self) -> Eui:
        return self._default_id(_RADIO_PLACE)

    def of_type(self, kind: DeviceType) -> list[DeviceSpec]:
        return [device for device in self.devices if device.type is kind]

    def complete(self) -> None:
        """Check each device, and fill in what the file left out."""
        taken = {self.radio_address}
        if any(version_named(str(device.version)) is Version.SMETS1 for device in self.devices):
            self.smets1 = self.smets1 or Smets1Spec()
        for place, device in enumerate(self.devices, 1):
            device.id = device.id or self._default_id(place)
            try:
                device.check(self.smets1 is not None)
                if device.id in taken:
                    raise HanhubError(f"the id {device.id} is taken: give each device its own")
            except HanhubError as error:
                raise HanhubError(f"device {place} ({device.type}): {error}") from error
            taken.add(device.id)
        if len(self.of_type(DeviceType.GSME)) > 1:
            raise HanhubError("a hub mirrors one gas meter: remove the others")
        self._refuse_shared_links()
        self._assign_switches()

    def leave_the_air(self, has_radio: bool) -> None:
        """Beside a radio that is not emulated, a meter that has no dongle runs on the hub."""
        for place, device in enumerate(self.devices, 1):
            if device.link == AIR and device.type in HOSTED_TYPES:
                device.radio = HUB
            elif device.link in (AIR, EMULATED):
                raise HanhubError(
                    f"device {place} ({device.type}) needs the emulated air: give it a dongle's "
                    'port as its radio, remove it, or set the hub\'s radio to "emulated"'
                )
            elif device.link != HUB and not has_radio:
                raise HanhubError(
                    f"device {place} ({device.type}) is on a dongle, and the hub has no radio for "
                    "it to join: give the hub one, or put the device on the hub"
                )
        self.complete()

    def _default_id(self, place: int) -> Eui:
        return eui_from_bytes(_ID_PREFIX + self.number.to_bytes(3) + bytes([place]))

    def _refuse_shared_links(self) -> None:
        """The hub has an endpoint for each type of meter, and a dongle serves one device."""
        for one, other in itertools.combinations(self.devices, 2):
            if one.link != other.link or one.link in (AIR, EMULATED):
                continue
            if one.link != HUB:
                raise HanhubError(f"two devices use {one.link}: give each a dongle of its own")
            if one.type is other.type:
                raise HanhubError(
                    f"two of type {one.type} are on the hub: give each a dongle of its own"
                )

    def _assign_switches(self) -> None:
        meters = [device.meter for device in self.devices if device.meter]
        switches = [s for meter in meters for s in meter.switches if s.kind == "hcalcs"]
        named = {parse_eui(switch.device) for switch in switches if switch.device}
        spare = (d.id for d in self.of_type(DeviceType.HCALCS) if d.id not in named)
        for switch in switches:
            switch.device = switch.device or next(spare, None)
            if switch.device is None:
                raise HanhubError("a switch of kind hcalcs needs a device of type hcalcs: add one")


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def _another_point(mpxn: str, number: int) -> str:
    if len(mpxn) <= len(_MPAN_WEIGHTS):
        return str(int(mpxn) + 10 * number)
    digits = str(int(mpxn[:-1]) + 10 * number)
    total = sum(int(digit) * weight for digit, weight in zip(digits, _MPAN_WEIGHTS, strict=True))
    return f"{digits}{total % 11 % 10}"


def load_home(name: str, smets1: bool = False, number: int = 0) -> HomeFile:
    """From a file, or from the name of an example. `smets1` makes it a SMETS1 home.

    `number` is for a file that gives none, and also sets an example's meter points apart.
    """
    path = _path_of(name)
    try:
        home = msgspec.convert(read_toml(path), HomeFile)
        if smets1:
            home.smets1 = home.smets1 or Smets1Spec()
        home.number = home.number or number
        home.complete()
    except (msgspec.ValidationError, HanhubError) as error:
        raise HanhubError(f"{path}: {error}") from error
    for device in home.devices:
        _anchor_source(device, path.parent)
        if number and path.parent == EXAMPLES and device.meter and device.meter.mpxn:
            mpxn = _another_point(device.meter.mpxn, number)
            device.meter = msgspec.structs.replace(device.meter, mpxn=mpxn)
    return home


def _path_of(name: str) -> Path:
    if (path := Path(name).expanduser()).is_file():
        return path
    if name not in example_names():
        raise HanhubError(
            f"there is no home file {name}: give a path, or one of {', '.join(example_names())}"
        )
    return EXAMPLES / f"{name}.toml"


def _anchor_source(device: DeviceSpec, folder: Path) -> None:
    """A source's file is named from the home file's folder."""
    if device.source and (file := getattr(device.source, "file", None)):
        whole = (folder / Path(file).expanduser()).resolve()
        device.source = msgspec.structs.replace(device.source, file=str(whole))
