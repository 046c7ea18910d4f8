"""Long addresses as zigpy and bellows hold them."""

from zigpy.types import EUI64

from devices.basics.ids import Eui
from devices.zigbee.radio.frames.fields import from_air, to_air

NO_ADDRESS = EUI64(bytes(8))


def to_zigpy_address(address: Eui) -> EUI64:
    return EUI64(to_air(address))


def from_zigpy_address(address: EUI64) -> Eui:
    return from_air(address.serialize())
