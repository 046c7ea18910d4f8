"""The whole state, and the figures that follow from it."""

from enum import StrEnum
from typing import Literal

from msgspec import Struct, field

from devices.metering.calendars import BillingCalendar
from devices.metering.history import History
from devices.metering.state.account import Account
from devices.metering.state.controllers import (
    FULL,
    Auxiliary,
)
from devices.metering.state.registers import Marks, MaximumDemand, Pricing, Registers
from devices.metering.state.supply import Gas, LoadLimit, Supply, SupplyState
from devices.metering.state.voltage import Voltage
from devices.metering.tariff import BLOCK_ACTION, Tariff
from devices.metering.units import Fuel


class Variant(StrEnum):
    SINGLE = "single"
    TWIN = "twin"
    POLYPHASE = "polyphase"


class MeterState(Struct):
    fuel: Fuel = Fuel.ELECTRICITY
    variant: Variant = Variant.SINGLE
    time: int = 0
    """The rules have run up to here."""
    due: int = 0
    """When a calendar or timer next needs them."""
    skipped: int = 0
    """How much of its clock's corrections it has taken."""
    backfilling: bool = False
    """A new meter is still living through the history that it starts with."""

    mpxn: str = ""
    secondary_mpan: str = ""
    export_mpan: str = ""
    supplier_name: str = ""
    supplier_telephone: str = ""
    message: str = ""
    message_at: int = 0
    customer_id: str = ""
    pin: str | None = None
    pin_access_until: int = 0
    restriction_date: int = 0
    """What Restrict Data last set. `hidden_before` follows it once that time comes."""
    hidden_before: int = 0

    offset_number: int = 0
    """The Randomised Offset Number, in thousandths."""
    offset_limit: int = 0

    load: int | None = None
    """What the home draws when it has a supply, negative for export. None if unknown."""
    fixed_load: int | None = None
    load_remainder: int = 0
    reactive_share: int = 200
    """Thousandths of a var for each watt. Sources give no reactive energy, so it is modelled."""
    low_medium_threshold: int = 600
    medium_high_threshold: int = 2500

    tariff: Tariff = field(default_factory=Tariff)
    pricing: Pricing = field(default_factory=Pricing)
    billing: BillingCalendar = field(default_factory=BillingCalendar)
    registers: Registers = field(default_factory=Registers)
    account: Account = field(default_factory=Account)
    supply: Supply = field(default_factory=Supply)
    load_limit: LoadLimit = field(default_factory=LoadLimit)
    gas: Gas = field(default_factory=Gas)
    voltage: Voltage = field(default_factory=Voltage)
    demand: MaximumDemand = field(default_factory=MaximumDemand)
    auxiliary: Auxiliary = field(default_factory=Auxiliary)
    history: History = field(default_factory=History)
    marks: Marks = field(default_factory=Marks)

    @property
    def randomised_offset(self) -> int:
        return (self.offset_limit * self.offset_number + 500) // 1000

    @property
    def powered(self) -> bool:
        """False while every phase is interrupted."""
        for phase in self.voltage.phases:
            if phase.interrupted_at is None:
                return True
        return not self.voltage.phases

    @property
    def flowing(self) -> bool:
        return self.supply.state is SupplyState.ENABLED and self.powered

    @property
    def controlled_load(self) -> int:
        """Watts drawn through the Auxiliary Controllers."""
        if self.fixed_load is not None:
            return 0
        total = 0
        for controller in self.auxiliary.controllers:
            if controller.load:
                total += controller.load * controller.output.level
        return total // FULL

    @property
    def power(self) -> int | None:
        """Over both elements, negative for export. None if unknown."""
        if not self.flowing:
            return 0
        return None if self.load is None else self.load + self.controlled_load

    @property
    def secondary_power(self) -> int:
        return self.controlled_load if self.variant is Variant.TWIN and self.flowing else 0

    @property
    def power_level(self) -> Literal["low", "medium", "high"]:
        """The Power Threshold Status (5.7.5.24)."""
        power = self.power or 0
        if power <= self.low_medium_threshold:
            return "low"
        return "medium" if power <= self.medium_high_threshold else "high"

    def band_of(self, action: int) -> int | None:
        """The block band that a switching action selects. For gas, the first rate may be one."""
        if action > BLOCK_ACTION:
            return action - BLOCK_ACTION
        return 1 if action == 1 and self.fuel is Fuel.GAS and self.tariff.thresholds(1) else None

    def block_of(self, band: int) -> int:
        used = self.pricing.block_energy[band - 1]
        return 1 + sum(used >= threshold for threshold in self.tariff.thresholds(band))

    def price_of(self, action: int) -> int:
        band = self.band_of(action)
        if band is None:
            return self.tariff.tou_price(action)
        return self.tariff.block_price(band, self.block_of(band))

    @property
    def price(self) -> int:
        """The Active Tariff Price, or the Primary one."""
        return self.price_of(self.pricing.action)

    @property
    def secondary_price(self) -> int:
        return self.tariff.secondary_price(self.pricing.secondary_action)

    @property
    def cost_per_hour(self) -> int | None:
        """The Cost of Instantaneous Active Power Import (5.7.5.11)."""
        if self.power is None:
            return None
        secondary = self.secondary_power
        primary = max(self.power - secondary, 0)
        return (primary * self.price + secondary * self.secondary_price) // 1000
