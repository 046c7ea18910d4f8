"""Passing devices' alerts on to users (clause 17 of the Service Request Processing Document)."""

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

import msgspec

from devices.basics.ids import DeviceType, Eui
from devices.basics.times import DAY, MINUTE, iso_utc
from devices.core.gbz import dating
from devices.gbcs.alerts import Alert
from devices.gbcs.dlms.access import Access
from devices.gbcs.dlms.steps import Activation
from devices.gbcs.envelope import Message, build
from devices.gbcs.payload import decode_payload, use_case_of
from devices.gbcs.use_case import Fields
from gateway.headend.duis.dispatch import GAS_PATIENCE_S, PATIENCE_S
from gateway.headend.duis.documents import Tree, service_response
from gateway.headend.duis.jobs import State
from gateway.headend.duis.orders import Order
from gateway.headend.duis.reading import CANCELLATION
from gateway.headend.duis.storms import Storms
from gateway.headend.duis.variants import VARIANTS
from gateway.headend.headend import Reply
from gateway.headend.inventory import RETIRED, Record

if TYPE_CHECKING:
    from gateway.headend.duis.service import DuisService

_FUTURE_DATED = (Alert.FUTURE_DATED_SUCCEEDED, Alert.FUTURE_DATED_FAILED)
_BACKUPS = ("CS14", "GCS62")
_BILLING = ("ECS68", "GCS53")
_TRANSFERS = {
    "success": "FileTransferSuccess",
    "image_discarded": "FirmwareImageDiscarded",
    "hardware_version_mismatch": "HardwareVersionMismatch",
    "transfer_failure": "FileTransferFailure",
}


class _Dated(msgspec.Struct):
    """A command that a device may be keeping for a later date."""

    request_id: str
    user: Eui
    variant: str
    counter: int
    instructions: int
    announced: int = 0


class _Awaited(msgspec.Struct):
    """A dated command whose device has not yet said that it was carried out."""

    request_id: str
    user: Eui
    device: Eui
    late_at: int
    deadline: float = 0
    """In real time, since the clock may have jumped past a device that is about to say so."""


class DeviceAlerts:
    def __init__(self, service: "DuisService") -> None:
        self._service, self._headend, self._outbox = service, service.headend, service.outbox
        self._dated = service.store.blobs("dated_commands")
        self._awaited = service.store.document("awaited_executions", dict[str, _Awaited], dict)
        self._storms = Storms()

    def expect(self, order: Order, command: Message) -> None:
        """Remember the request, so that the alerts at its date can name it."""
        use_case = use_case_of(command)
        if not use_case.future_datable:
            return
        if isinstance(use_case.layout, Access):
            parts = sum(isinstance(step, Activation) for step in use_case.layout.steps)
        else:
            fields = decode_payload(command)
            parts = len(dating.dated(fields)) if "components" in fields else 1
        dated = _Dated(order.id, order.user, order.variant.number, command.counter, parts)
        key = _key(command.target, use_case.code, command)
        self._dated.put(key, msgspec.json.encode(dated))
        source = self._service.limits.source_of(command)
        at = source.execution_time if source else order.request.execution_time
        self._awaited.value.pop(key, None)
        if at and self._headend.clock.now() < at < CANCELLATION:
            self._awaited.value[key] = _Awaited(order.id, order.user, command.target, at + DAY)

    def step(self) -> None:
        """Tell of each that has passed its Target Response Time of 24 hours."""
        for key, awaited in list(self._awaited.value.items()):
            if awaited.late_at > self._headend.clock.now():
                continue
            record = self._service.checks.listed(awaited.device)
            if not awaited.deadline:
                sleeps = record and record.type is DeviceType.GSME
                patience = GAS_PATIENCE_S if sleeps else PATIENCE_S[State.SENT]
                awaited.deadline = time.time() + patience
            elif time.time() > awaited.deadline:
                with self._headend.store.transaction():
                    del self._awaited.value[key]
                    if record and self._still_expects(awaited.user, record):
                        self._missed(awaited)

    def dates(self) -> Iterator[int]:
        now = self._headend.clock.now()
        for awaited in self._awaited.value.values():
            yield awaited.late_at if awaited.late_at > now else now + MINUTE

    def take(self, reply: Reply) -> None:
        message, fields = reply.message, reply.fields
        device, code = message.originator, fields.get("alert_code", 0)
        record = self._service.checks.listed(device)
        if record is None or record.smets1 or reply.use_case.code in _BACKUPS:
            return
        with self._headend.store.transaction():
            if not self._headend.spend(device, message.target, message.counter):
                return
            if code in _FUTURE_DATED and self._future_dated(reply):
                return
            if record.type in (DeviceType.CHF, DeviceType.PPMID):
                self._as_dcc_alert(reply, record.type)
                return
            is_exempt = code in _FUTURE_DATED or reply.use_case.code in _BILLING
            throttled = {} if is_exempt else self._storms.admit(device, code)
            if throttled is None:
                return
            content = {"AlertCode": f"{code:04X}", **throttled, "GBCSPayload": build(message)}
            for user in dict.fromkeys((message.target, message.supplementary_party)):
                if user and self._service.users.get(user):
                    response_id = f"{device}:{user}:{message.counter}"
                    self._outbox.post(
                        user, {"DeviceAlertMessage": content}, "I0", None, response_id
                    )

    def _future_dated(self, reply: Reply) -> bool:
        message, fields = reply.message, reply.fields
        counter = fields.get("originator_counter", fields.get("outcome", {}).get("counter"))
        counter = fields.get("counter") if counter is None else counter
        name = fields.get("message_code", reply.use_case.code)
        key = f"{message.originator}/{name}"
        stored = self._dated.get(key)
        dated = msgspec.json.decode(stored, type=_Dated) if stored else None
        if dated is None or dated.counter != counter:
            return False
        dated.announced += 1
        self._awaited.value.pop(key, None)
        self._dated.put(key, msgspec.json.encode(dated))
        content = {
            "FutureDatedAlertCode": f"{fields['alert_code']:04X}",
            "GBCSPayload": build(message),
            "InstructionNumber": dated.announced,
            "TotalCommandInstructions": max(dated.instructions, dated.announced),
        }
        body = service_response(VARIANTS[dated.variant], {"FutureDatedDeviceAlertMessage": content})
        response_id = f"{message.originator}:{dated.user}:{message.counter}"
        self._outbox.post(dated.user, body, "I0", dated.request_id, response_id)
        return True

    def _still_expects(self, user: Eui, record: Record) -> bool:
        """A change of supplier clears the commands that a device keeps."""
        return record.status not in RETIRED and self._service.checks.is_responsible(user, record)

    def _missed(self, awaited: _Awaited) -> None:
        failure = {"CommandRequestID": awaited.request_id, "DeviceID": awaited.device}
        reason = f"{awaited.device} has not said that it carried out its future-dated command"
        self._outbox.alert(awaited.user, "N10", {"CommandFailure": failure}, "E30", reason)

    def _as_dcc_alert(self, reply: Reply, kind: DeviceType) -> None:
        """A CHF and a PPMID know no supplier, so the DCC speaks for them."""
        device, fields, name = reply.message.originator, reply.fields, reply.use_case.code
        if name == "FTDA":
            self._not_delivered(fields["undelivered"])
            return
        if self._storms.admit(device, fields["alert_code"]) is None:
            return
        code = f"{fields['alert_code']:04X}"
        at = None if fields.get("time") is None else iso_utc(fields["time"])
        version = fields.get("firmware_version", b"").hex().upper()
        content: Tree
        if kind is DeviceType.PPMID:
            content = {"DeviceID": device, "DeviceAlertCode": code, "Timestamp": at}
            if name == "CS09":
                result = "ActivationSuccess" if reply.succeeded else "ActivationFailure"
                upgrade = {"FirmwareVersion": version, "ActivateImageResultCode": result}
                content["PPMIDFirmwareUpgradeAlert"] = upgrade
            alert, content = "N39", {"PPMIDAlert": content}
        elif name.startswith("DBCH"):
            content = {"CHFDeviceID": device, "DeviceAlertCode": code}
            alert, content = "N54", {"DualBandCHAlert": content}
        else:
            content = {"CommsHubDeviceID": device, "AlertCode": code, "TimeStamp": at}
            if name == "CCS08":
                content["FirmwareTransferAlert"] = {
                    "OtherDeviceID": fields["device"],
                    "FirmwareVersion": version,
                    "TransferResponseCode": _TRANSFERS[fields["response_code"]],
                }
            alert, content = "N62", {"CommsHubAlert": content}
        for user in self._service.outcomes.suppliers(self._headend.inventory.get(device)):
            self._outbox.alert(user, alert, content)

    def _not_delivered(self, command: Fields) -> None:
        awaits = f"{command['target']}:{command['originator']}:{command['originator_counter']}"
        for job in self._service.jobs.where(lambda j: (j.awaits, j.state) == (awaits, State.SENT)):
            reason = f"the hub could not deliver the command to {job.device}"
            self._service.dispatcher.fail(job, "N53", "E58", reason)


def _key(device: Eui, code: str, command: Message) -> str:
    """The ASN.1 use cases have alerts of their own, which do not quote a message code."""
    return f"{device}/{code if code.startswith('CS0') else command.message_code}"
