"""Carrying out a request for a SMETS2 device: its GBCS command, and the response to it."""

import logging
from dataclasses import replace
from typing import TYPE_CHECKING

from lxml import etree

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.gbcs.envelope import Kind, Message, build, parse
from devices.gbcs.payload import decode_payload, use_case_of
from devices.gbcs.protection import add_mac, verify_signature
from devices.gbcs.trust import AGREEMENT, SIGNING, Cell, cells_of, command_protection
from devices.gbcs.use_case import Fields, Role
from devices.metering.state import Variant
from gateway.headend.counters import from_utrn_counter, is_for_top_up, to_utrn_counter
from gateway.headend.duis.documents import Tree, service_response
from gateway.headend.duis.jobs import Job, State
from gateway.headend.duis.orders import NON_CRITICAL, Order
from gateway.headend.duis.reading import CommandVariant, DuisError, Element
from gateway.headend.duis.transform import Knowledge, Target, Transformed, transform
from gateway.headend.duis.transform.mappings import MAPPINGS
from gateway.headend.duis.variants import SIGNED_PRE_COMMAND
from gateway.headend.headend import Headend, Reply
from gateway.headend.inventory import Record, Status
from gateway.headend.protect import protect_command
from gateway.headend.restoring import Restoring
from gateway.headend.supplier.customer import Customer

if TYPE_CHECKING:
    from gateway.headend.duis.service import DuisService

_LOG = logging.getLogger(__name__)

GBCS_VERSION = "4.2"
_SIGNED = (
    CommandVariant.SEND_SIGNED,
    CommandVariant.RETURN_SIGNED,
    CommandVariant.SEND_AND_RETURN_SIGNED,
)
_ONLY_RETURNED = (CommandVariant.TRANSFORM, CommandVariant.RETURN, CommandVariant.RETURN_SIGNED)
_ALSO_RETURNED = (CommandVariant.SEND_AND_RETURN, CommandVariant.SEND_AND_RETURN_SIGNED)


class _Records(Knowledge):
    def __init__(self, headend: Headend, target: Record, for_real: bool) -> None:
        self._headend, self._target, self._for_real = headend, target, for_real
        self.acb = headend.pki.party(Role.ACB)
        self.cos_party = headend.pki.party(Role.TRANSITIONAL_COS)

    def now(self) -> int:
        return self._headend.clock.now()

    def role_of(self, party: Eui) -> Role | None:
        pki, roles = self._headend.pki, (cell.role for cell in cells_of(self._target.type))
        return next((r for r in roles if pki.holder(self._target.id, r) == party), None)

    def counter(self, party: Eui) -> int:
        return self._headend.next_counter() if self._for_real else 1

    def type_of(self, device: Eui) -> DeviceType | None:
        inventory = self._headend.inventory
        return inventory.type_of(device) if device in inventory else None

    def certificate(self, device: Eui) -> bytes:
        return self._headend.pki.device_certificate(device, AGREEMENT)

    def hub_backup(self, old_chf: Eui) -> Fields:
        return Restoring(self._headend).whitelist(old_chf) or super().hub_backup(old_chf)

    def proxy_backup(self, old_gpf: Eui) -> list[Fields]:
        entries = Restoring(self._headend).partners(old_gpf)
        return super().proxy_backup(old_gpf) if entries is None else entries


class Commands:
    def __init__(self, service: "DuisService") -> None:
        self._service, self._headend, self._jobs = service, service.headend, service.jobs
        self._pki = service.headend.pki

    def prepare(self, order: Order) -> Tree | None:
        request, variant, record = order.request, order.variant, order.record
        number, is_signed = request.command_variant, request.body.name == SIGNED_PRE_COMMAND
        unsigned = [CommandVariant.TRANSFORM] if variant.critical else NON_CRITICAL
        order.require_command_variant(_SIGNED if is_signed else unsigned, f"this {variant.name}")
        if number not in _ONLY_RETURNED:
            self._check_hub(record)
        self._pki.device_key(record.id, AGREEMENT)
        if is_signed:
            self._signed_pre_command(order)
        elif number is CommandVariant.TRANSFORM:
            message = self._transform(order, for_real=False).message
            self._service.limits.note_pre_command(order, message)
            return {"PreCommand": {"GBCSVersion": GBCS_VERSION, "GBCSPayload": build(message)}}
        elif not order.asks_for_utrn:
            self._transform(order, for_real=False)
        return None

    def carry_out(self, order: Order) -> Tree | None:
        number = order.request.command_variant
        command = self._protected(order)
        message, local = parse(command), {"LocalCommand": {"GBCSPayload": command}}
        self._headend.follow_counter(message.counter)
        self._jobs.attach(order.id, "command", command)
        if number in _ONLY_RETURNED:
            # Its response may yet come back, over the WAN or by Return Local Command Response.
            self._service.dispatcher.await_answer(order, State.OVERDUE, _id(message.response()))
            return local
        self._service.dispatcher.await_answer(order, State.SENDING, _id(message.response()))
        if number in _ALSO_RETURNED:
            body = service_response(order.variant, local)
            self._service.outbox.post(order.user, body, request_id=order.id)
        return None

    def step(self) -> None:
        """Send each committed command. One whose WAN is down is tried again, in its turn."""
        unreachable: set[Eui] = set()
        for job in self._jobs.where(lambda job: job.state is State.SENDING):
            if job.device in unreachable:
                continue
            try:
                self._headend.transmit(self._jobs.attached(job.id, "command"))
            except HanhubError as error:
                _LOG.info("%s is waiting: %s", job.id, error)
                unreachable.add(job.device)
                continue
            if job.id in self._jobs:
                order = self._service.dispatcher.order_of(job)
                self._service.dispatcher.await_answer(order, State.SENT, job.awaits)

    def take_response(self, reply: Reply) -> None:
        """One that no user awaits is the head-end's own, or a repeat."""
        for job in self._jobs.where(lambda job: job.awaits == _id(reply.message)):
            with self._headend.store.transaction():
                order = self._service.dispatcher.order_of(job)
                command = parse(self._jobs.attached(job.id, "command"))
                self._service.outbox.post(
                    job.user,
                    service_response(order.variant, _content(job, command, reply)),
                    request_id=None if job.schedule else job.id,
                    response_id=_response_id(job, reply.message),
                )
                if reply.succeeded:
                    self._service.device_alerts.expect(order, command)
                    self._service.outcomes.succeeded(order, decode_payload(command))
                self._jobs.finish(job.id, reply.succeeded, reply.failure or "")

    def _check_hub(self, record: Record) -> None:
        """Clause 13.2."""
        inventory = self._headend.inventory
        if record.hub not in inventory or record.hub is None:
            raise DuisError(f"{record.id} is behind no hub: whitelist it with 8.11", "E20")
        if (status := inventory.get(record.hub).status) is not Status.COMMISSIONED:
            raise DuisError(f"the hub of {record.id} is {status}", "E5")

    def _transform(self, order: Order, for_real: bool) -> Transformed:
        record = order.record
        target = Target(record.type, _hardware(record), record.version)
        made = transform(order.request, target, _Records(self._headend, record, for_real))
        # The head-end has the user's key as well, but a DCC must never sign in a user's name.
        needs_user = command_protection(made.use_case, made.role).signed
        if needs_user and made.message.originator == order.user and not order.variant.critical:
            raise DuisError(f"{made.use_case.code} is critical: use the critical variant", "E11")
        return made

    def _protected(self, order: Order) -> bytes:
        if order.request.body.name == SIGNED_PRE_COMMAND:
            message = self._signed_pre_command(order)
            secret = self._pki.secret(message.target, Cell(Role.ACB, AGREEMENT))
            return build(add_mac(message, secret))
        if order.variant.number == "2.2":
            order = self.top_up(order)
        _, _, role, message = self._transform(order, for_real=True)
        return protect_command(self._pki, message, role)

    def _signed_pre_command(self, order: Order) -> Message:
        """Clause 7.1. The MAC is the DCC's word that this is what the request says it is."""
        holder, request = order.request.body["GBCSPayload"], order.request
        try:
            message = parse(holder.base64())
            use_case = use_case_of(message)
            decode_payload(message)
        except HanhubError as error:
            raise holder.error(f"is not a GBCS command: {error}", "E51") from None
        if use_case not in [mapping.use_case for mapping in MAPPINGS[order.variant.number]]:
            raise holder.error(f"holds {use_case.code}, not {order.variant.name}", "E51")
        is_bare = message.kind is Kind.COMMAND and message.mac is None
        if not is_bare or _id(message) != request.request_id:
            raise holder.error(f"is not a signed pre-command for {request.request_id}", "E51")
        if not message.signature:
            raise holder.error("has no GBCS signature: sign the pre-command", "E100")
        # Which key the device trusts is for the device to say, unless it is the user's current one.
        key = self._pki.keys.public_key(order.user, SIGNING)
        cells = [cell for cell in cells_of(order.record.type) if cell.role in use_case.roles]
        held = {self._pki.held(message.target, c).key_id for c in cells if c.usage == SIGNING}
        current = self._pki.anchor_certificate(order.user, SIGNING).key_id if key else None
        if key and current in held and not verify_signature(message, key):
            raise holder.error(f"is not signed with the GBCS key of {order.user}", "E100")
        return message

    def top_up(self, order: Order) -> Order:
        """The supplier's commands and DUIS share one count of top-ups."""
        request, customer = order.request, Customer(self._headend, order.record.id)
        if not order.asks_for_utrn:
            if is_for_top_up(request.counter):
                customer.follow_utrn_counter(to_utrn_counter(request.counter))
            return order
        pence, counter = request.body["UTRN"].integer(1, 10**10), customer.next_utrn_counter()
        utrn = self._pki.utrn(order.record.id, pence, counter)
        details = {"S1SPAlertCode": "S1UT", "UTRN": utrn}
        self._service.outbox.provider_alert(order.user, "N56", order.id, order.record.id, details)
        body = etree.Element(request.body.name)
        etree.SubElement(body, "UTRN").text = utrn
        with_code = replace(request, body=Element(body), counter=from_utrn_counter(counter))
        return order._replace(request=with_code)


def _hardware(record: Record) -> str:
    variant = record.setup.variant if record.setup else None
    variant = {"B": Variant.TWIN, "C": Variant.POLYPHASE}.get(record.variant[:1], variant)
    return str(variant) if variant in (Variant.TWIN, Variant.POLYPHASE) else ""


def _id(message: Message) -> str:
    return f"{message.originator}:{message.target}:{message.counter}"


def _response_id(job: Job, response: Message) -> str:
    """It mirrors the request's id, even where the broker stood in for the user."""
    return f"{job.device}:{job.user}:{response.counter if job.schedule else job.id.split(':')[2]}"


def _content(job: Job, command: Message, reply: Reply) -> Tree:
    payload = {"GBCSPayload": build(reply.message)}
    if job.schedule is not None:
        return {"DSPScheduledMessage": payload | {"DSPScheduleID": job.schedule}}
    if job.variant == "9.1":
        fields = decode_payload(command)
        number = fields.get("customer_number")
        number = number or fields["components"][0]["fields"]["customer_id_number"].decode()
        return {"CINMessage": payload | {"CustomerIdentificationNumber": number}}
    return payload
