"""The entries of a meter's logs. Each is stamped, a period's with its end."""

from enum import IntEnum, StrEnum
from typing import Literal

from msgspec import Struct

from devices.metering.state import Registers


class LogName(StrEnum):
    PROFILE = "profile"
    DAILY_READS = "daily_reads"
    PREPAYMENT_DAILY_READS = "prepayment_daily_reads"
    DAILY_CONSUMPTION = "daily_consumption"
    BILLING = "billing"
    PREPAYMENT_BILLING = "prepayment_billing"
    TOP_UPS = "top_ups"
    DEBT_PAYMENTS = "debt_payments"
    VOLTAGE_1 = "voltage_1"
    VOLTAGE_2 = "voltage_2"
    VOLTAGE_3 = "voltage_3"
    AUXILIARY = "auxiliary"
    BOOST = "boost"
    NETWORK = "network"


VOLTAGE_LOGS = (LogName.VOLTAGE_1, LogName.VOLTAGE_2, LogName.VOLTAGE_3)
"""By phase."""


class Cause(IntEnum):
    """Why a snapshot was taken, by the Metering cluster's snapshot cause bits."""

    MIDNIGHT = 0x0001
    BILLING_PERIOD = 0x0002
    TARIFF = 0x0008
    SUPPLIER = 0x2000
    PAYMENT_MODE = 0x4000


class Record(Struct, array_like=True):
    at: int


class HalfHour(Record):
    """A half hour of which nothing is known has no entry.

    The amounts are whole watt hours or litres with the rest carried, so they sum to the registers.
    """

    imported: int = 0
    exported: int = 0
    reactive_import: int = 0
    reactive_export: int = 0
    secondary: int = 0
    gas_energy: int = 0
    cost: int = 0


class Consumption(Record):
    """Of a UTC day, over both elements, or of six minutes in the Network Data Log."""

    amount: int = 0
    gas_energy: int = 0


class Snapshot(Record):
    cause: Cause
    registers: Registers
    amount_due: int = 0


class PrepaymentSnapshot(Record):
    cause: Cause
    balance: int = 0
    emergency_balance: int = 0
    accumulated_debt: int = 0
    payment_debt: int = 0
    time_debt_1: int = 0
    time_debt_2: int = 0


Origin = Literal["wan", "ppmid", "keypad"]


class TopUp(Record):
    amount: int = 0
    origin: Origin = "wan"
    code: str = ""


class DebtPayment(Record):
    amount: int = 0
    outstanding: int = 0


class AverageVoltage(Record):
    voltage: int = 0


class ControllerEvent(Record):
    controller: int = 0
    level: int = 0
    input: bool = False
    cause: Literal["calendar", "setting", "limit", "reset", "command", "response"] = "calendar"
    succeeded: bool = True
    start: int = 0
    end: int = 0


class BoostPeriod(Record):
    start: int = 0
    cancelled: bool = False
