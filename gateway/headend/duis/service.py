"""The DCC's side of DUIS, by the Service Request Processing Document, with no HTTP in it.

Whatever a request changes, and whatever is to be sent because of it, is committed before the
request is answered.
"""

import asyncio
import contextlib
import logging
from collections.abc import Callable
from typing import NamedTuple

from devices.basics.errors import HanhubError
from devices.basics.times import DAY
from devices.core.store import StoreError
from devices.gbcs.envelope import Kind
from gateway.headend.duis.checks import Checks
from gateway.headend.duis.commands import Commands
from gateway.headend.duis.device_alerts import DeviceAlerts
from gateway.headend.duis.dispatch import Dispatcher
from gateway.headend.duis.documents import Tree, service_response
from gateway.headend.duis.firmware import Firmware
from gateway.headend.duis.inventory_requests import InventoryRequests
from gateway.headend.duis.jobs import MAX_JOBS, Jobs, State
from gateway.headend.duis.limits import Limits
from gateway.headend.duis.orders import Order, Provider
from gateway.headend.duis.outbox import Outbox
from gateway.headend.duis.outcomes import Outcomes
from gateway.headend.duis.reading import CommandVariant, DuisError, Request, read_request
from gateway.headend.duis.schedules import Schedules
from gateway.headend.duis.settings import DuisSettings
from gateway.headend.duis.signatures import Keys
from gateway.headend.duis.thresholds import Thresholds
from gateway.headend.duis.users import Users
from gateway.headend.duis.variants import VARIANTS, ServiceVariant, variant_of
from gateway.headend.headend import Headend, Reply
from gateway.headend.post_commissioning import PostCommissioning
from gateway.headend.smets1.provider import Smets1Provider

_LOG = logging.getLogger(__name__)

ENDPOINTS = {1: "S", 2: "D", 3: "S", 4: "T", 5: "S", 6: "D", 7: "S", 8: "D"}
"""The service that takes each Command Variant: Send Command, Transform or Non-Device."""
_LOOK_AGAIN_S = 2
_AT_REST = (State.QUARANTINED, State.OVERDUE)


class Busy(HanhubError):
    """The request was not looked at, and may be sent again."""


class Answer(NamedTuple):
    code: str
    reason: str
    xml: bytes


class DuisService:
    def __init__(self, headend: Headend, settings: DuisSettings) -> None:
        self.headend, self.settings = headend, settings
        self.port: int | None = None
        """Once it is listening."""
        self.store = store = headend.store.section("duis")
        self.keys = Keys(headend.pki, settings.keys)
        self.users = Users(store, headend.pki, self.keys)
        self.checks = Checks(headend, self.users, self.keys)
        self.outbox = Outbox(store, headend.clock, self.keys, settings.reply_to)
        self.jobs = Jobs(store, headend.clock)
        self.thresholds = Thresholds(store, headend.clock)
        self.limits = Limits(store)
        self.dispatcher = Dispatcher(self)
        self.schedules = Schedules(self)
        self.outcomes = Outcomes(self)
        self.device_alerts = DeviceAlerts(self)
        self.firmware = Firmware(self)
        self.commands = Commands(self)
        self.smets1 = Smets1Provider(self)
        inventory = InventoryRequests(self)
        self._non_device: dict[str, Callable[[Request], Tree | None]] = {
            "5.1": self.schedules.create,
            "5.2": self.schedules.read,
            "5.3": self.schedules.delete,
            "8.2": inventory.read,
            "8.3": inventory.decommission,
            "8.4": inventory.update,
            "8.13": inventory.local_response,
            "8.14": inventory.hub_status,
            "11.1": self.firmware.update,
            "11.4": self.firmware.update,
            "12.1": inventory.wan_matrix,
            "12.2": inventory.prenotify,
        }
        headend.heard.connect(self._hear)

    def provider(self, order: Order) -> Provider:
        return self.smets1 if order.record.smets1 else self.commands

    def process(self, endpoint: str, xml: bytes) -> Answer:
        """Raises DuisError only for what is too malformed to be given a DUIS response."""
        if len(self.jobs) >= MAX_JOBS or self.outbox.is_nearly_full:
            raise Busy("too much is waiting to be sent: see `hanhub duis`")
        request = read_request(xml)
        variant = VARIANTS.get(request.variant) or variant_of(request)
        content, reason = None, ""
        try:
            with self.store.transaction():
                code, content = self._process(endpoint, request, xml)
                self.jobs.note(request.request_id, variant.number, code, "accepted")
        except StoreError:
            raise
        except HanhubError as error:
            code, reason = error.code if isinstance(error, DuisError) else "E48", str(error)
            self.jobs.note(request.request_id, variant.number, code, reason)
        body = service_response(variant, content)
        signed = self.outbox.signed(body, code, request.request_id, reason=reason)
        return Answer(code, reason, signed)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for part in (self.outbox, self.firmware, self.smets1, PostCommissioning(self.headend)):
                tasks.create_task(part.run())
            await self._keep_moving()

    def step(self) -> None:
        """Do whatever is due."""
        self.outcomes.expire_pending()
        self.schedules.step()
        self.dispatcher.step()
        self.commands.step()
        self.device_alerts.step()

    def _process(self, endpoint: str, request: Request, xml: bytes) -> tuple[str, Tree | None]:
        variant, number = variant_of(request), request.command_variant
        if self.users.get(request.originator):
            self.keys.verify(request)
        self.checks.roles(request.originator, variant)
        if number not in ENDPOINTS or variant.non_device != (number is CommandVariant.NON_DEVICE):
            raise DuisError(f"Command Variant {number} is not for {variant.name}", "E12")
        if endpoint != ENDPOINTS[number]:
            raise DuisError(f"Command Variant {number} goes to service{ENDPOINTS[number]}", "E13")
        if variant.non_device:
            return self._for_the_dcc(request, variant)
        order = self.checks.order(request, variant)
        if (answer := self.provider(order).prepare(order)) is not None:
            return "I0", answer
        is_held = order.id in self.jobs
        if is_held or not self.headend.spend(order.user, request.target, request.counter):
            raise DuisError(f"{order.id} has been used before: raise its counter", "E55")
        answer = self.dispatcher.admit(order, xml)
        return "I99" if answer is None else "I0", answer

    def _for_the_dcc(self, request: Request, variant: ServiceVariant) -> tuple[str, Tree | None]:
        answer = self._non_device[variant.reference](request)
        if answer and variant.reference in ("11.1", "11.4"):
            return f"W110{variant.reference[-1]}01", answer
        return "I0", answer

    def _hear(self, reply: Reply) -> None:
        if reply.message.kind is Kind.RESPONSE:
            self.commands.take_response(reply)
        elif reply.use_case.code == "CS14":
            self.outcomes.note_backup()
        else:
            self.device_alerts.take(reply)

    async def _keep_moving(self) -> None:
        clock, wake = self.headend.clock, asyncio.Event()
        with self.jobs.changed.connected(wake.set):
            while True:
                wake.clear()
                try:
                    self.step()
                except HanhubError as error:
                    _LOG.error("DUIS requests are held up: %s", error)
                    await asyncio.sleep(_LOOK_AGAIN_S)
                parts = (self.schedules, self.dispatcher, self.device_alerts)
                dates = [clock.now() + DAY, *(date for part in parts for date in part.dates())]
                # Time-outs and retries go by real time, but only while something is under way.
                busy = self.jobs.where(lambda j: j.due <= clock.now() and j.state not in _AT_REST)
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_LOOK_AGAIN_S if busy else None):
                        await clock.sleep_until(min(dates), wake)
