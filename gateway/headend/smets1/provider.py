"""Carries out the DCC's requests for SMETS1 devices, and reports their events (clause 17).

A request that waits for something says what in its job's `awaits`, so it outlasts a restart.
"""

import asyncio
import contextlib
from collections.abc import Callable
from typing import TYPE_CHECKING

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.basics.times import DAY
from devices.core.common.firmware import FIRST_VERSION
from devices.gbcs.catalogue import by_code
from devices.gbcs.envelope import Kind
from devices.gbcs.trust import usual_role
from devices.gbcs.use_case import Fields
from gateway.headend.duis.jobs import State
from gateway.headend.duis.orders import NON_CRITICAL, Order
from gateway.headend.duis.reading import CommandVariant, DuisError
from gateway.headend.headend import Reply
from gateway.headend.protect import build_command
from gateway.headend.smets1 import credentials, electricity, gas
from gateway.headend.smets1.device_log import DeviceLogs
from gateway.headend.smets1.events import mandated
from gateway.headend.smets1.firmware import Firmware
from gateway.headend.smets1.instructions import instruction
from gateway.headend.smets1.ledger import Ledger
from gateway.headend.smets1.messages import Messages, Result
from gateway.headend.smets1.upkeep import Upkeep
from gateway.headend.supplier import orders
from gateway.headend.supplier.customer import Customer

if TYPE_CHECKING:
    from gateway.headend.duis.service import DuisService

_FORMS = electricity.FORMS | gas.FORMS


class Smets1Provider:
    def __init__(self, service: "DuisService") -> None:
        self.service, self.headend = service, service.headend
        self.ledger = ledger = Ledger(self.headend)
        self.messages = Messages(service, ledger)
        self._logs, self.firmware, self._upkeep = DeviceLogs(self), Firmware(self), Upkeep(self)
        replace = self._replace_certificates
        # Each gives the result, or None once it has something to wait for.
        self._particular: dict[str, Callable[[Order], Result | None]] = {
            "2.2": self._top_up,
            "6.15": replace,
            "6.21": replace,
            "6.23": replace,
            "6.24": lambda order: credentials.retrieve(order, ledger),
            "8.7": self._logs.join,
            "8.8": self._logs.unjoin,
            "8.11": self._logs.update,
            "11.2": self._firmware_version,
            "11.3": self.firmware.activate,
        }
        self.headend.heard.connect(self._hear)

    def prepare(self, order: Order) -> None:
        variant, number = order.variant, order.request.command_variant
        fitting = NON_CRITICAL if variant.number == "2.2" else [CommandVariant.SEND]
        if variant.critical:
            fitting = [CommandVariant.TRANSFORM]
        order.require_command_variant(fitting, f"for SMETS1, {variant.name}")
        self.messages.row(order)
        is_notified = credentials.is_notified(order, self.ledger)
        if is_notified and credentials.is_replay(order, self.ledger):
            raise DuisError("the counter is not above the Execution Counter: a replay", "E63")
        if variant.reference in ("6.15", "6.21", "6.23"):
            credentials.offered(order)
        elif variant.number == "2.2":
            code = order.request.body["UTRN"]
            code.matching(r"\d{20}", "20 digits")
            if number is CommandVariant.RETURN and not order.asks_for_utrn:
                raise code.error("must be an amount in pence, led by zeros")
        elif variant.reference not in self._particular or variant.number in ("8.11", "11.3"):
            instruction(order, self.headend, self.ledger)

    def carry_out(self, order: Order) -> None:
        if not credentials.is_notified(order, self.ledger):
            self.finish(order, Result(failure=f"{order.user} is not the notified critical party"))
        elif credentials.is_replay(order, self.ledger):
            text = "the request is a replay"
            self.messages.provider_alert(order.user, order.id, order.record.id, "S1RP", text)
            self.service.jobs.finish(order.id, False, text, "E63")
        else:
            credentials.count(order, self.ledger)
            if result := self._particular.get(order.variant.reference, self.instruct)(order):
                self.finish(order, result)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._upkeep.rotate_keys())
            await self._keep_moving()

    async def _keep_moving(self) -> None:
        clock, wake = self.headend.clock, asyncio.Event()
        with contextlib.ExitStack() as stack:
            for signal in (self.service.jobs.changed, self.headend.inventory.changed):
                stack.enter_context(signal.connected(wake.set))
            while True:
                wake.clear()
                await self.firmware.distribute()
                await clock.sleep_until(min([clock.now() + DAY, *self._logs.follow_joins()]), wake)

    def instruct(self, order: Order) -> None:
        found = instruction(order, self.headend, self.ledger)
        self.send(order, found.use_case.code, found.fields)

    def send(self, order: Order, name: str, fields: Fields, counter: int | None = None) -> None:
        """The DCC's queue takes it to the hub, tries again, and tells the user of a silence."""
        use_case = by_code(name)
        if order.record.type is DeviceType.GPF and DeviceType.GPF not in use_case.targets:
            # 17.5: what the proxy lacks may come from its meter.
            order = order._replace(record=self.headend.registration.meters_of(order.record)[0])
        device = order.record.id
        counter = counter or self.headend.next_counter()
        role = usual_role(use_case, order.record.type)
        command = build_command(self.headend.pki, device, use_case, fields, role, counter)
        self.service.jobs.attach(order.id, "command", command)
        self.service.dispatcher.await_answer(order, State.SENDING, f"answer {device} {counter}")

    def waiting(self, what: str) -> list[tuple[Order, list[str]]]:
        """The requests whose `awaits` starts with these words, each with the rest of them."""
        jobs = self.service.jobs.where(lambda job: f"{job.awaits} ".startswith(f"{what} "))
        known = [job for job in jobs if job.device in self.headend.inventory]
        return [(self.service.dispatcher.order_of(j), j.awaits[len(what) :].split()) for j in known]

    def finish(self, order: Order, result: Result, supplementary: bool = False) -> None:
        with self.headend.store.transaction():
            self.messages.respond(order, result, supplementary)
            if not result.failure and self._logs.changes_inventory(order):
                self.service.outcomes.succeeded(order)

    def _top_up(self, order: Order) -> None:
        code = self.service.commands.top_up(order).request.body["UTRN"].text
        if order.request.command_variant is CommandVariant.RETURN:
            self.service.jobs.finish(order.id, True, "the UTRN is made")
            return
        customer = Customer(self.headend, order.record.id)
        command = orders.top_up(customer, code, customer.next_utrn_counter())
        self.send(order, command.use_case, command.fields, command.counter)

    def _replace_certificates(self, order: Order) -> Result:
        return credentials.replace(order, self.ledger, self.headend.pki)

    def _firmware_version(self, order: Order) -> Result:
        """17.58. A proxy gives its meter's."""
        meters = self.headend.registration.meters_of(order.record)
        record = meters[0] if order.record.type is DeviceType.GPF else order.record
        return Result({"FirmwareVersion": record.firmware or f"{FIRST_VERSION:08X}"})

    def _hear(self, reply: Reply) -> None:
        device, inventory = reply.message.originator, self.headend.inventory
        if device in inventory and inventory.get(device).smets1 and inventory.get(device).enrolled:
            with self.headend.store.transaction():
                if reply.message.kind is Kind.RESPONSE:
                    for order, _ in self.waiting(f"answer {device} {reply.message.counter}"):
                        self._answered(order, reply)
                else:
                    self._alerted(device, reply)

    def _answered(self, order: Order, reply: Reply) -> None:
        fields, name = reply.fields, reply.use_case.code
        self._upkeep.keep_time(order.record, reply.message.time)
        if name == "CS06":
            self.finish(order, self.firmware.activated(order, reply))
        elif reply.failure:
            failure = f"the device could not do it ({reply.failure})"
            self.finish(order, Result(failure=failure, time=reply.message.time))
        elif name == "CCS01":
            self._logs.await_join(order)
        else:
            fields = self._logs.with_proxy(order, fields) if name == "CCS06" else fields
            content = _FORMS[name](fields) if name in _FORMS else {}
            self.finish(order, Result(content, None, reply.message.time), self._is_unknown(order))

    def _is_unknown(self, order: Order) -> bool:
        """Whether GBCS would have named the user as a Supplementary Remote Party (clause 7)."""
        with contextlib.suppress(HanhubError):
            return bool(instruction(order, self.headend, self.ledger).message.supplementary_party)
        return False

    def _alerted(self, device: Eui, reply: Reply) -> None:
        self.firmware.hear(reply)
        event, message = mandated(reply.fields.get("alert_code", 0)), reply.message
        is_meter = self.headend.inventory.type_of(device) in (DeviceType.ESME, DeviceType.GSME)
        if event and is_meter and self.headend.spend(device, message.target, message.counter):
            self.messages.alert(device, event, reply.fields.get("time") or self.headend.clock.now())
