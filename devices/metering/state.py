"""Everything that a meter holds, bar its logs and credentials (SMETS2 4.6, 5.7, 5.13, 5.19).

The units are those of `units`. Powers are in watts, gas flow in litres an hour, voltages in
tenths of a volt and periods in seconds. A register counts energy, or volume for gas.
"""

from enum import StrEnum
from typing import Literal

from msgspec import Struct, field

from devices.basics.times import DAY, HALF_HOUR, HOUR
from devices.metering.calendars import BillingCalendar, Schedule, SwitchingTable
from devices.metering.history import History
from devices.metering.tariff import BLOCK_ACTION, Tariff
from devices.metering.units import POUND, Fuel

NO_LOAD_LIMIT = 100_000
NOMINAL_VOLTAGE = 2300
FULL = 100
"""The level of a closed switch, or of a proportional controller that limits nothing."""


class Variant(StrEnum):
    SINGLE = "single"
    TWIN = "twin"
    POLYPHASE = "polyphase"


class PaymentMode(StrEnum):
    CREDIT = "credit"
    PREPAYMENT = "prepayment"


class SupplyState(StrEnum):
    ENABLED = "enabled"
    ARMED = "armed"
    DISABLED = "disabled"


class ControllerKind(StrEnum):
    NONE = "none"
    ALCS = "alcs"
    HCALCS = "hcalcs"
    APC = "apc"


class Registers(Struct):
    active_import: int = 0
    """For gas, the Consumption Register."""
    active_export: int = 0
    reactive_import: int = 0
    reactive_export: int = 0
    secondary_import: int = 0
    gas_energy: int = 0
    tou: list[int] = []
    secondary_tou: list[int] = []
    blocks: list[list[int]] = []
    """The Tariff TOU Block Register Matrix, by band and then block. It is never reset."""
    block_counters: list[list[int]] = []


class Pricing(Struct):
    """Where the tariff stands now."""

    action: int = 1
    secondary_action: int = 1
    block_energy: list[int] = []
    """By band, since the Block Counters were reset."""
    daily_block_reset: bool = False
    remainder: int = 0
    changed_at: int = 0


class TimeDebt(Struct):
    amount: int = 0
    rate: int = 0
    period: int = DAY
    """HOUR or DAY."""
    rate_scale: int = -5


class Account(Struct):
    """Payment Mode, balances, debts and their settings (5.5.7)."""

    mode: PaymentMode = PaymentMode.CREDIT
    amount_due: int = 0
    """The Meter Balance in Credit Mode."""
    balance: int = 0
    """The Meter Balance in Prepayment Mode."""
    balance_updated_at: int = 0
    emergency_active: bool = False
    emergency_balance: int = 0
    emergency_used: int = 0
    accumulated_debt: int = 0
    payment_debt: int = 0
    time_debts: list[TimeDebt] = field(default_factory=lambda: [TimeDebt(), TimeDebt()])

    disablement_threshold: int = 0
    low_credit_threshold: int = 2 * POUND
    emergency_limit: int = 10 * POUND
    emergency_threshold: int = 2 * POUND
    max_credit: int = 250 * POUND
    max_balance: int = 1000 * POUND
    recovery_per_payment: int = 0
    """In hundredths of a per cent."""
    recovery_cap: int = 20 * POUND
    recovery_cap_period: int = 7 * DAY
    suspend_debt_disabled: bool = False
    suspend_debt_emergency: bool = False
    non_disablement: Schedule | SwitchingTable = field(default_factory=Schedule)
    """Action 1 starts a Non-Disablement Period and 0 stops it."""

    recovered: int = 0
    recovered_since: int = 0
    """Payment-based debt taken so far under the cap, and the start of that period."""
    debts_collected_to: int = 0
    utrn_counters: list[int] = []
    utrn_floor: int = 0
    """Counters up to this have left the list, and are refused."""
    wrong_utrns: int = 0
    utrn_locked_until: int = 0

    in_non_disablement: bool = False
    disablement_suspended: bool = False
    disable_at: int | None = None
    """Set while a gas meter that has run out looks for a waiting top-up (4.4.7.2)."""
    low_credit: bool = False
    emergency_available: bool = False

    @property
    def prepayment(self) -> bool:
        return self.mode is PaymentMode.PREPAYMENT

    @property
    def meter_balance(self) -> int:
        return self.balance if self.prepayment else self.amount_due

    @property
    def highest_utrn_counter(self) -> int:
        return max([self.utrn_floor, *self.utrn_counters])


class LoadLimit(Struct):
    threshold: int = NO_LOAD_LIMIT
    period: int = 60
    restoration_period: int = 300
    disables: bool = False
    """The Load Limit Supply State: Disabled, or else unchanged."""
    counter: int = 0
    counter_reset_at: int = 0
    over_since: int | None = None
    counted: bool = False
    restore_at: int | None = None


class Supply(Struct):
    state: SupplyState = SupplyState.ENABLED
    locked: bool = False
    out_of_credit: bool = False
    lock_on_tamper: bool = False
    changed_at: int = 0
    tampered: bool = False
    """The Secure Perimeter is open."""


class Gas(Struct):
    calorific_value: int = 39_500_000
    """In millionths of a megajoule a cubic metre."""
    conversion_factor: int = 1_022_640
    """In millionths."""
    remainder: int = 0
    uncontrolled_flow_rate: int = 12_000
    stabilisation_period: int = 0
    measurement_period: int = 0
    flow_check_at: int | None = None
    lock_on_depletion: bool = False
    battery_days: int = 0
    valve_test_until: int | None = None
    after_valve_test: SupplyState = SupplyState.ARMED
    sampling_since: int | None = None
    next_sample_at: int | None = None
    sample_mark: int = 0


class VoltageLimit(Struct):
    threshold: int
    period: int = 180


class Excursion(Struct):
    """Whether a limit is reported as breached, and since when the voltage has said otherwise."""

    reported: bool = False
    differs_since: int | None = None


class Phase(Struct):
    voltage: int = NOMINAL_VOLTAGE
    average_period: int = HALF_HOUR
    over_threshold: int = 2530
    under_threshold: int = 2162
    over_counter: int = 0
    under_counter: int = 0
    was_over: bool = False
    was_under: bool = False
    volt_seconds: int = 0
    seconds: int = 0
    excursions: dict[str, Excursion] = {}
    interrupted_at: int | None = None
    interruption_alerted: bool = False


class Voltage(Struct):
    extreme_over: VoltageLimit = field(default_factory=lambda: VoltageLimit(2650))
    extreme_under: VoltageLimit = field(default_factory=lambda: VoltageLimit(1900))
    swell: VoltageLimit = field(default_factory=lambda: VoltageLimit(2650))
    sag: VoltageLimit = field(default_factory=lambda: VoltageLimit(1900))
    phases: list[Phase] = []
    averaged_to: int = 0


class Peak(Struct):
    """The highest half-hourly average power, and the end of its half hour."""

    watts: int = 0
    at: int | None = None
    reset_at: int = 0


class MaximumDemand(Struct):
    imported: Peak = field(default_factory=Peak)
    exported: Peak = field(default_factory=Peak)
    in_window: Peak = field(default_factory=Peak)
    window_start: int = 16 * HOUR
    window_end: int = 20 * HOUR


class Override(Struct, frozen=True):
    """A Setting Period or a Limit Period."""

    start: int
    end: int
    level: int


class Channel(Struct):
    """One direction of an Auxiliary Controller. Only an APC uses its input."""

    level: int = 0
    setting: Override | None = None
    limit: Override | None = None
    limited: bool = False


class Controller(Struct):
    kind: ControllerKind = ControllerKind.NONE
    device: str | None = None
    description: str = ""
    boost: bool = False
    load: int = 0
    """Watts that the emulated load behind it draws at the full level."""
    output: Channel = field(default_factory=Channel)
    input: Channel = field(default_factory=Channel)
    commanded_until: int = 0


class Auxiliary(Struct):
    controllers: list[Controller] = []
    """Auxiliary Controller [n] is at index n - 1."""
    calendar: Schedule = field(default_factory=Schedule)
    has_boost: bool = False
    boost_start: int | None = None
    boost_end: int = 0
    boost_paused_at: int | None = None


class Marks(Struct):
    """Register values at the start of the open half hour and UTC day."""

    half_hour: list[int] = field(default_factory=lambda: [0] * 6)
    half_hour_known: bool = False
    half_hour_cost: int = 0
    day: int = 0
    day_energy: int = 0
    day_known: bool = False
    next_midnight: int = 0
    billed_at: int = 0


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
        return sum([each.load * each.output.level for each in self.auxiliary.controllers]) // FULL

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
