"""The meanings of bits and special values, for servers and displays alike."""

from enum import IntEnum, IntFlag

from devices.metering.state import SupplyState

NO_POWER = -(1 << 23)
"""As the instantaneous demand: the meter does not know it."""
NO_VALUE_24 = 0xFF_FFFF
NO_TOTAL = {"day": NO_VALUE_24, "week": NO_VALUE_24, "month": 0xFFFF_FFFF}
"""As a period's consumption: the meter does not know it."""

IN_FORCE = 0xFFFF_FFFF
"""As an id: whichever tariff or calendar is in force."""
DELIVERED = 0
"""As a tariff's type: that for import."""
BY_BLOCK, BY_TIER = 0, 1
"""The two kinds of price matrix."""

TIME_BASED, PERCENTAGE_BASED = 0, 1
"""How a debt is recovered."""
PAYMENT_DEBT, EVERY_DEBT = 2, 0xFF
"""Debts count from zero, and the two before this one are time-based."""

SUPPLY_STATUSES = {SupplyState.DISABLED: 0, SupplyState.ARMED: 1, SupplyState.ENABLED: 2}
SUPPLY_STATES = {status: state for state, status in SUPPLY_STATUSES.items()}
SUPPLY_OFF, SUPPLY_ARMED, SUPPLY_UNCHANGED = 0, 1, 3
"""What an event, such as tampering, does to the supply."""

ELECTRICITY, GAS, SECOND_ELEMENT, MIRRORED_GAS = 0x00, 0x01, 0x0E, 0x80
"""As the MeteringDeviceType: what an endpoint measures."""

SWITCHES = range(1, 6)
"""The numbers of the Auxiliary Controllers."""


class CreditStatus(IntFlag):
    CREDIT_OK = 0x01
    LOW_CREDIT = 0x02
    EMERGENCY_CREDIT_ENABLED = 0x04
    EMERGENCY_CREDIT_AVAILABLE = 0x08
    EMERGENCY_CREDIT_SELECTED = 0x10
    EMERGENCY_CREDIT_IN_USE = 0x20
    CREDIT_EXHAUSTED = 0x40


class PrepaymentAlarm(IntFlag):
    LOW_CREDIT = 0x0001
    FRIENDLY_CREDIT_IN_USE = 0x0010
    """Disablement is suspended by the Non-Disablement Calendar."""
    EMERGENCY_CREDIT_AVAILABLE = 0x0040
    DISCONNECTED_FOR_CREDIT = 0x0100
    DISCONNECTED_FOR_TAMPER = 0x0200
    DISCONNECTED_BY_SUPPLIER = 0x0400
    PHYSICAL_ATTACK = 0x0800


class MeterStatus(IntFlag):
    LOW_BATTERY = 0x02
    TAMPER = 0x04
    POWER_FAILURE = 0x08
    SUPPLY_OFF = 0x40


class SwitchKind(IntEnum):
    NONE = 0
    ALCS = 1
    HCALCS = 2
    APC = 3
