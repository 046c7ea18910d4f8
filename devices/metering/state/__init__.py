"""Everything that a meter holds, bar its logs and credentials (SMETS2 4.6, 5.7, 5.13, 5.19).

The units are those of `units`. Powers are in watts, gas flow in litres an hour, voltages in
tenths of a volt and periods in seconds. A register counts energy, or volume for gas.
"""

from devices.metering.state.account import Account, PaymentMode, TimeDebt
from devices.metering.state.controllers import (
    FULL,
    Auxiliary,
    Channel,
    Controller,
    ControllerKind,
    Override,
)
from devices.metering.state.meter import MeterState, Variant
from devices.metering.state.registers import Marks, MaximumDemand, Peak, Pricing, Registers
from devices.metering.state.supply import NO_LOAD_LIMIT, Gas, LoadLimit, Supply, SupplyState
from devices.metering.state.voltage import Excursion, Phase, Voltage, VoltageLimit

__all__ = [
    "FULL",
    "NO_LOAD_LIMIT",
    "Account",
    "Auxiliary",
    "Channel",
    "Controller",
    "ControllerKind",
    "Excursion",
    "Gas",
    "LoadLimit",
    "Marks",
    "MaximumDemand",
    "MeterState",
    "Override",
    "PaymentMode",
    "Peak",
    "Phase",
    "Pricing",
    "Registers",
    "Supply",
    "SupplyState",
    "TimeDebt",
    "Variant",
    "Voltage",
    "VoltageLimit",
]
