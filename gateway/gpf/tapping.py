"""Tapping off: the GPF learns a meter's settings from the commands that pass through to it.

It cannot check a command's MAC, so it believes a command only when the meter has answered that
it succeeded, and for a future-dated one when the meter has said that it has taken effect.
"""

import logging

from devices.basics.errors import HanhubError
from devices.core.device import Device
from devices.core.gbz import dating, event_logs
from devices.core.gbz.settings import Draft, is_setting
from devices.core.logs import EventLog
from devices.gbcs.alerts import Alert
from devices.gbcs.blocks import is_block
from devices.gbcs.catalogue import by_code
from devices.gbcs.envelope import Kind, Message, build, parse
from devices.gbcs.errors import CodecError
from devices.gbcs.gbz.results import component_succeeded
from devices.gbcs.outcome import succeeded
from devices.gbcs.payload import decode_payload, use_case_of
from devices.gbcs.use_case import Fields, Role
from gateway.gpf.mirror import BILLING_LOGS, PAYMENT_LOGS, Mirror

_LOG = logging.getLogger(__name__)

TAPPED = ("GCS01a", "GCS01b", "GCS05", "GCS07", "GCS23", "GCS25", "GCS25a", "GCS44", "CS11")
_MOST_UNANSWERED = 32
# These leave entries in the meter's Billing Data Log.
_SNAPSHOT_TAKERS = ("GCS01a", "GCS01b", "GCS02", "GCS03", "CS02b", "FDA-ZigBee")
_TOP_UPS = ("CS01b", "PCS01")


class Tap:
    def __init__(self, device: Device, mirror: Mirror, meter_logs: dict[int, EventLog]) -> None:
        self._device = device
        self._mirror = mirror
        self._meter_logs = meter_logs
        self._unanswered = device.store.log("tapped_commands", bytes, _MOST_UNANSWERED)
        self._waiting = device.store.blobs("tapped_future_commands")

    def see(self, data: bytes) -> None:
        """A command on its way to the meter, or a response or alert from it."""
        try:
            if is_block(data):
                return
            message = parse(data)
            code = use_case_of(message).code
        except CodecError:
            return
        if message.kind is not Kind.COMMAND:
            if code in _SNAPSHOT_TAKERS:
                self._mirror.progress.logs_wanted.update(BILLING_LOGS)
            if code in _TOP_UPS:
                self._mirror.progress.logs_wanted.update(PAYMENT_LOGS)
        if code not in (*TAPPED, "FDA-ZigBee"):
            return
        try:
            with self._device.store.transaction():
                if message.kind is Kind.COMMAND:
                    self._unanswered.append(self._mirror.now(), data)
                elif message.kind is Kind.RESPONSE:
                    self._take_response(code, message)
                else:
                    self._take_alert(message)
        except HanhubError as error:
            _LOG.warning("the GPF could not tap off %s: %s", code, error)
            self._device.report(Alert.TAP_OFF_FAILED, code, message.originator)

    def _take_response(self, code: str, response: Message) -> None:
        command = self._answered_by(response)
        if command is None:
            return
        fields, outcome = decode_payload(command), decode_payload(response)
        dated = dating.dated(fields) if by_code(code).future_datable else []
        dates = {dating.due(part) for part in dated}
        if dates and succeeded(outcome):
            self._waiting.remove(code)
            if dates - {None, dating.CANCELLED}:
                self._waiting.put(code, build(command))
        if dates <= {None}:
            answers = outcome["components"]
            worked = [component_succeeded(a["command"], a.get("fields", {})) for a in answers]
            self._apply(code, fields, worked)

    def _take_alert(self, alert: Message) -> None:
        """A meter alerts for each dated part. The first alert stands for the whole command."""
        fields = decode_payload(alert)
        named = (alert.target, fields["message_code"], fields["originator_counter"])
        for code in self._waiting.keys():  # noqa: SIM118
            command = parse(self._waiting.get(code) or b"")
            if named == (command.originator, command.message_code, command.counter):
                self._waiting.remove(code)
                if fields["alert_code"] == Alert.FUTURE_DATED_SUCCEEDED:
                    parts = decode_payload(command)
                    self._apply(code, parts, [True] * len(parts["components"]))

    def _answered_by(self, response: Message) -> Message | None:
        """None for a response that has been seen already."""
        key = (response.target, response.originator, response.message_code, response.counter)
        candidates = []
        for row in self._unanswered.read():
            command = parse(row.value)
            if key == (command.originator, command.target, command.message_code, command.counter):
                self._unanswered.remove(row.id)
                candidates.append(command)
        # A forgery, which the meter discarded, may have borrowed the counter of a true command.
        if len({command.payload for command in candidates}) > 1:
            candidates = [
                c for c in candidates if self._device.credentials.is_signed_by(Role.SUPPLIER, c)
            ]
            if len({command.payload for command in candidates}) != 1:
                raise HanhubError("several commands had that counter")
        return candidates[0] if candidates else None

    def _apply(self, code: str, command: Fields, outcomes: list[bool]) -> None:
        mirror = self._mirror
        done = [
            part for part, worked in zip(command["components"], outcomes, strict=False) if worked
        ]
        if code == "CS11" and done:
            self._meter_logs[event_logs.GSME_EVENT_LOG].clear()
        with mirror.change() as state:
            draft = Draft(state, mirror.profile, mirror.now())
            for part in done:
                if is_setting(part["command"]):
                    draft.take(state, part["command"], part["fields"])
            if len(done) == len(command["components"]) and (tariff := draft.finish(state)):
                state.tariff, state.pricing.changed_at = tariff, mirror.now()
                # Prices alone do not say when each applies.
                mirror.progress.has_tariff |= code == "GCS01a"
