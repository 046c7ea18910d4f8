"""A meter as its supplier sees it: the terms last sent to it, and a way to send more."""

from typing import NamedTuple

from msgspec import Struct, field
from msgspec.structs import replace

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.gbcs.catalogue import by_code
from devices.gbcs.use_case import Fields
from devices.gbcs.versions import OLDER, lacks, why_lacking
from devices.metering.setup import MeterSetup
from devices.metering.state import PaymentMode, Variant
from devices.metering.units import Fuel
from gateway.headend.headend import Headend, NoResponse

METERS = {Fuel.ELECTRICITY: DeviceType.ESME, Fuel.GAS: DeviceType.GSME}
PATIENCE = 30.0
# A gas meter that is awake answers well within this, and one that is not may be half an hour.
GAS_PATIENCE = 3.0
# Thirteen months of half hours cross the HAN as over a hundred blocks.
LOG_PATIENCE = 300.0


def patience(fields: Fields) -> float:
    return LOG_PATIENCE if "from" in fields else PATIENCE


def asleep(device: Eui, what: str) -> str:
    return (
        f"Queued for the gas meter, which is asleep: {what}. "
        f"It wakes each half hour, or at once with `hanhub sim wake {device}`."
    )


class Order(NamedTuple):
    use_case: str
    fields: Fields = {}  # noqa: RUF012
    hint: str = ""
    """The likely cause of a refusal, since a response gives none."""
    counter: int | None = None
    to_proxy: bool = False


class Sent(NamedTuple):
    use_case: str
    response: Fields | None
    """None while the command waits for the gas meter to wake."""


class Terms(Struct):
    """A command that sets one value must send its fellows too, so they are remembered."""

    setup: MeterSetup = field(default_factory=MeterSetup)
    next_mode: tuple[int, PaymentMode] | None = None
    utrn_counter: int = 0


class Customer:
    def __init__(self, headend: Headend, device: Eui, may_queue: bool = True) -> None:
        self.headend, self.device = headend, device
        self.type = headend.inventory.type_of(device)
        if self.type not in (DeviceType.ESME, DeviceType.GSME, DeviceType.SAPC):
            raise HanhubError(f"{device} is not a meter: `hanhub status` lists the devices")
        self.version = headend.inventory.get(device).version
        self.fuel = Fuel.GAS if self.type is DeviceType.GSME else Fuel.ELECTRICITY
        self.sent: list[Sent] = []
        self._may_queue = may_queue and self.gas
        self._terms = headend.store.section("supplier").document(device, Terms, self._first_terms)

    @property
    def gas(self) -> bool:
        return self.fuel is Fuel.GAS

    @property
    def twin(self) -> bool:
        return self.setup.variant is Variant.TWIN

    @property
    def setup(self) -> MeterSetup:
        return self._terms.value.setup

    @property
    def currency(self) -> str:
        return self.setup.tariff_for(self.fuel).currency

    @property
    def mode(self) -> PaymentMode:
        dated = self._terms.value.next_mode
        due = dated is not None and dated[0] <= self.headend.clock.now()
        return dated[1] if dated and due else self.setup.payment_mode

    @property
    def queued(self) -> bool:
        return any(each.response is None for each in self.sent)

    def remember(self, setup: MeterSetup) -> None:
        with self.headend.store.transaction():
            self._terms.value.setup = setup

    def remember_mode(self, mode: PaymentMode, at: int | None) -> None:
        terms = self._terms.value
        with self.headend.store.transaction():
            terms.setup = replace(terms.setup, payment_mode=mode if at is None else self.mode)
            terms.next_mode = None if at is None else (at, mode)

    def follow_utrn_counter(self, used: int) -> None:
        """Somebody else has made a code with the supplier's key."""
        with self.headend.store.transaction():
            self._terms.value.utrn_counter = max(used, self._terms.value.utrn_counter)

    def next_utrn_counter(self) -> int:
        # A restore leaves a gap for the codes that the old hub may have made since its backup.
        skips = self.headend.store.document("supplier/utrn_skips", dict[Eui, int], dict)
        with self.headend.store.transaction():
            self._terms.value.utrn_counter += 1 + skips.value.pop(self.device, 0)
        return self._terms.value.utrn_counter

    async def send(self, *orders: Order) -> Fields | None:
        """In turn, stopping at a refusal. Returns the last response, or None if it is queued."""
        for order in orders:
            self.sent.append(Sent(order.use_case, await self._send(order)))
        return self.sent[-1].response if orders else None

    async def read(
        self, use_case: str, fields: Fields | None = None, proxy: bool = False
    ) -> Fields:
        response = await self.send(Order(use_case, fields or {}, to_proxy=proxy))
        if response is None:
            raise HanhubError(
                f"the gas meter is asleep: leave out --direct, "
                f"or wake it with `hanhub sim wake {self.device}` first"
            )
        return response

    async def _send(self, order: Order) -> Fields | None:
        if lacks(self.version, order.use_case):
            if order.use_case not in OLDER:
                raise HanhubError(why_lacking(self.version, order.use_case))
            order = order._replace(use_case=OLDER[order.use_case])
        use_case = by_code(order.use_case)
        target, wait = self.device, patience(order.fields)
        if order.to_proxy:
            target = self.headend.inventory.beside(self.device, DeviceType.GPF)
        elif self.type not in use_case.targets:
            raise HanhubError(
                f"{use_case.code}, {use_case.title}, is not for this {self.type}: check --fuel"
            )
        elif self._may_queue:
            wait = 0 if self.queued else GAS_PATIENCE
        try:
            reply = await self.headend.send(
                target, order.use_case, order.fields, wait=wait, counter=order.counter
            )
        except NoResponse as silence:
            if silence.queued and self._may_queue:
                return None
            raise
        if reply.failure:
            hint = order.hint or f"`hanhub log event --device {target}` may say why."
            raise HanhubError(f"the meter refused {use_case.code}, {use_case.title}. {hint}")
        return reply.fields

    def _first_terms(self) -> Terms:
        record = self.headend.inventory.get(self.device)
        return Terms(record.setup or MeterSetup())
