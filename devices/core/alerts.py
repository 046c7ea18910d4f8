"""Logs events and sends alerts, as the settings allow (SMETS2 5.7.4.1 and 5.7.4.51)."""

from typing import TYPE_CHECKING

import msgspec

from devices.basics.ids import DeviceType, Eui
from devices.core.logs import LogEntry
from devices.core.outgoing import Outgoing
from devices.gbcs.alerts import Alert, Log, alert_info
from devices.gbcs.catalogue import by_code
from devices.gbcs.envelope import Kind, Message
from devices.gbcs.trust import AGREEMENT, Cell, owning_role
from devices.gbcs.use_case import Fields, Role, UseCase
from devices.gbcs.versions import lacks

if TYPE_CHECKING:
    from devices.core.device import Device

_SPEAK_DLMS = (DeviceType.ESME, DeviceType.SAPC, DeviceType.CHF)

# Anyone can cause these as often as they like.
_REFUSALS = (
    Alert.COMMAND_MALFORMED,
    Alert.NOT_AUTHORISED,
    Alert.AUTHENTICATION_FAILED,
    Alert.UNAUTHORISED_ACCESS,
    Alert.OTHER_SECURITY_FAILURE,
    Alert.UNUSUAL_COMMANDS,
    Alert.CLOCK_NOT_ADJUSTED,
    Alert.UTRN_DUPLICATE,
    Alert.UTRN_NOT_AUTHENTIC,
    Alert.UTRN_WRONG_DEVICE,
    Alert.COMMAND_NOT_SUPPORTED,
)


class AlertSettings(msgspec.Struct):
    """The event codes that are turned off. Critical ones cannot be."""

    no_wan_alert: set[int] = set()
    no_log: set[int] = set()
    no_han_alert: set[int] = set()
    no_alarm: set[int] = set()

    @classmethod
    def as_made(cls) -> "AlertSettings":
        infos = [info for info in map(alert_info, Alert) if not info.critical]
        return cls(
            no_wan_alert={int(info.code) for info in infos if not info.send},
            no_log={int(info.code) for info in infos if not info.store},
        )


def payload_format(device_type: DeviceType) -> str:
    return "dlms" if device_type in _SPEAK_DLMS else "gbz"


class Reporter:
    def __init__(self, device: "Device", outgoing: Outgoing) -> None:
        self._device = device
        self._outgoing = outgoing

    def log(self, entry: LogEntry, refusal: bool = False) -> None:
        device, info = self._device, alert_info(entry.code)
        logs = {
            Log.EVENT: device.event_log,
            # SMETS1 has no Power Event Log.
            Log.POWER: device.event_log if lacks(device.version, "ECS35e") else device.power_log,
            Log.SECURITY: device.security_log,
        }
        if refusal or entry.code in _REFUSALS:
            device.security_log.add_refusal(entry)
        elif info.log in logs and (
            info.critical or entry.code not in device.alert_settings.value.no_log
        ):
            logs[info.log].add(entry)
        device.store.after_commit(lambda: device.reported.emit(entry))

    def alert(self, entry: LogEntry, name: str | None = None, extra: Fields | None = None) -> None:
        device, info = self._device, alert_info(entry.code)
        turned_on = entry.code not in device.alert_settings.value.no_wan_alert
        if info.send if info.critical else turned_on:
            fields = {"alert_code": entry.code, "time": entry.time} | (extra or {})
            if name is None:
                name = "GCA" if info.critical else "GNCA"
                fields |= {"format": payload_format(device.type)}
            use_case = by_code(name)
            self.send(use_case, fields, info.role if info.role in use_case.roles else None)

    def send(self, use_case: UseCase, fields: Fields, to: Role | Eui | None) -> None:
        device = self._device
        if not device.speaks_gbcs or lacks(device.version, use_case.code):
            return
        target = to if isinstance(to, str) else self._recipient(use_case, to)
        anchor = device.credentials.agreement_anchor(target)
        with device.store.transaction():
            counter = device.next_counter()
            header = Message(Kind.ALERT, counter, device.id, target, use_case.message_code)
            mac_for = None if use_case.critical else anchor
            encrypt_for = anchor if use_case.sensitive else None
            message = self._outgoing.protect(header, fields, mac_for, encrypt_for)
            self._outgoing.post(device.clock.now(), message)

    def _recipient(self, use_case: UseCase, wanted: Role | None) -> Eui:
        """A device that does not know the usual recipient tells its owner, or else the broker."""
        credentials = self._device.credentials
        roles = [wanted] if wanted else list(use_case.roles)
        for role in (*roles, owning_role(self._device.type), Role.ACB):
            party = credentials.holder(role)
            if party and (use_case.critical or credentials.anchor(Cell(role, AGREEMENT))):
                return party
        raise LookupError("every device trusts an Access Control Broker")
