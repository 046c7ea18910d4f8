"""Payment Mode, balances and debts."""

from enum import StrEnum

from msgspec import Struct, field

from devices.basics.times import DAY
from devices.metering.calendars import Schedule, SwitchingTable
from devices.metering.units import POUND


class PaymentMode(StrEnum):
    CREDIT = "credit"
    PREPAYMENT = "prepayment"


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
