"""The SMETS1 Mandated Events (clause 8, Table 2). Their descriptions are part of the interface."""

from typing import NamedTuple

from devices.basics.ids import DeviceType
from devices.gbcs.alerts import Alert, Log
from devices.gbcs.trust import AGREEMENT, SIGNING, Cell
from devices.gbcs.use_case import Role

_CRITICAL = Cell(Role.SUPPLIER, SIGNING)
_SUPPLIER = Cell(Role.SUPPLIER, AGREEMENT)
_OPERATOR = Cell(Role.NETWORK_OPERATOR, AGREEMENT)
_RISES = "(voltage rises above for longer than the configurable period)"
_FALLS = "(voltage falls below for longer than the configurable period)"
_COMMAND = "Immediate HAN Interface Command Received"


class Event(NamedTuple):
    code: int
    description: str
    to: Cell | None
    """The notified certificate that names who is alerted."""
    log: Log | None

    @property
    def message_code(self) -> str:
        return "1000" if self.to == _CRITICAL else "1001"


# fmt: off
_TABLE_2 = (
    (0x8F01, "Active Power Import above Load Limit Threshold", _CRITICAL, Log.EVENT),
    (0x8F40, "SMETS1 Average RMS Voltage above Average RMS Over Voltage Threshold", _OPERATOR,
     Log.EVENT),
    (0x8F41, "SMETS1 Average RMS Voltage below Average RMS Under Voltage Threshold", _OPERATOR,
     Log.EVENT),
    (0x810D, "Combined Credit Below Low Credit Threshold (prepayment mode)", _SUPPLIER, None),
    (0x8F0F, "Credit Below Disablement Threshold (prepayment mode)", _CRITICAL, None),
    (0x8F1D, "GSME Power Supply Loss", _CRITICAL, None),
    (0x8F1F, "Low Battery Capacity", _CRITICAL, Log.EVENT),
    (0x8F32, "Supply Armed", _CRITICAL, None),
    (0x8F33, "Supply Disabled then Armed - Load Limit triggered", _CRITICAL, None),
    (0x8020, f"RMS Voltage above Extreme Over Voltage Threshold {_RISES}", _OPERATOR, Log.EVENT),
    (0x8024, f"RMS Voltage above Voltage Swell Threshold {_RISES}", _OPERATOR, Log.EVENT),
    (0x8028, f"RMS Voltage below Extreme Under Voltage Threshold {_FALLS}", _OPERATOR, Log.EVENT),
    (0x802C, f"RMS Voltage below Voltage Sag Threshold {_FALLS}", _OPERATOR, Log.EVENT),
    (0x8F3E, "Unauthorised Communication Access attempted", _CRITICAL, Log.SECURITY),
    (0x8F3F, "Unauthorised Physical Access - Tamper Detect", _CRITICAL, Log.SECURITY),
    (0x8F3D, "Trusted Source Authentication Failure", None, Log.SECURITY),
    (0x8F53, "Failed Authentication or Authorisation not covered by other codes", None,
     Log.SECURITY),
    (0x8F43, "Change in the executing Firmware version", None, Log.SECURITY),
    (0x8F44, "Occurrence that has the potential to put Supply at risk and/or compromise the "
     "Integrity of the Device.", None, Log.SECURITY),
    (0x8F60, "Unusual numbers of malformed, out-of-order or unexpected Commands received", None,
     Log.SECURITY),
    (0x8F45, "Change of credit which is not reflective of normal Consumption", None, Log.SECURITY),
    (0x8F46, "Threat to Device security detected but not covered by other events.", None,
     Log.SECURITY),
    (0x8F51, "Duplicate UTRN entered", None, Log.SECURITY),
    (0x8F63, "UTRN not Authentic", None, Log.SECURITY),
    (0x8161, "User Interface Command Input and Successfully Actioned", None, Log.EVENT),
    (0x8162, "User Interface Command Input but not Successfully Actioned", None, Log.EVENT),
    (0x8154, f"{_COMMAND} and Successfully Actioned", None, Log.EVENT),
    (0x8155, f"{_COMMAND} but not Successfully Actioned", None, Log.EVENT),
)
# fmt: on
EVENTS = {row[0]: Event(*row) for row in _TABLE_2}

# The devices' own codes, where Table 2 gives the event another.
_RENAMED: dict[int, int] = {
    Alert.AVERAGE_OVER_VOLTAGE: 0x8F40,
    Alert.AVERAGE_UNDER_VOLTAGE: 0x8F41,
    Alert.NOT_AUTHORISED: 0x8F53,
    Alert.FIRMWARE_FAILED_AT_POWER_ON: 0x8F44,
    Alert.COMMAND_MALFORMED: 0x8F46,
    Alert.CLOCK_NOT_ADJUSTED: 0x8F46,
    Alert.UTRN_WRONG_DEVICE: 0x8F63,
}

# What a device is called in the description, and the message codes for failure and success.
_FIRMWARE = {
    DeviceType.ESME: ("ESME", "00CE", "00CE"),
    DeviceType.GSME: ("GSME", "00CF", "00CF"),
    DeviceType.CHF: ("CH", "1002", "1003"),
    DeviceType.PPMID: ("PPMID", "1002", "1003"),
}


def mandated(code: int) -> Event | None:
    """None for an event that the provider keeps to itself (8.8)."""
    return EVENTS.get(_RENAMED.get(code, code))


def firmware_event(kind: DeviceType, verified: bool) -> tuple[Event, str]:
    """With its message code."""
    name, on_failure, on_success = _FIRMWARE[kind]
    code = Alert.FIRMWARE_VERIFIED if verified else Alert.FIRMWARE_VERIFICATION_FAILED
    words = f"Firmware Verification {'Successful' if verified else 'Failed'} ({name})"
    return Event(code, words, _CRITICAL, None), on_success if verified else on_failure
