"""A twin-element meter's second element, which displays see as a meter on an endpoint of its own.

The clusters have room for one tariff and one profile. The first endpoint gives totals over both
elements, so this one gives the share that is charged at the Secondary prices (SMETS2 5.13).
"""

from collections.abc import Mapping
from typing import ClassVar

from msgspec.structs import replace

from devices.core.clusters.flags import SECOND_ELEMENT
from devices.core.meter import Meter
from devices.core.meter_data import MeterData, MeterLogs, RecordLog
from devices.metering.history import History
from devices.metering.records import HalfHour
from devices.metering.state import Auxiliary, MeterState, Pricing, Registers
from devices.metering.tariff import Tariff
from devices.metering.units import NEVER

CLUSTERS = ("metering", "price", "calendar")


class _Profile(RecordLog[HalfHour]):
    def __init__(self, both: RecordLog[HalfHour]) -> None:
        self._both = both

    def between(self, start: int = 0, end: int = NEVER, limit: int = -1) -> list[HalfHour]:
        return [HalfHour(e.at, e.secondary) for e in self._both.between(start, end, limit)]

    def latest(self, count: int = 1, end: int = NEVER) -> list[HalfHour]:
        return [HalfHour(e.at, e.secondary) for e in self._both.latest(count, end)]


class SecondElement(MeterData):
    """Only for reading: it holds nothing itself, and all its logs but the profile are empty."""

    fixed_attributes: ClassVar[Mapping[str, object]] = {
        "metering_device_type": SECOND_ELEMENT,
        "current_max_demand_delivered": None,
        "current_max_demand_received": None,
    }

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self.store = meter.store.section("second_element")
        self.profile, self.now, self.changed = meter.profile, meter.now, meter.changed
        self.logs = MeterLogs(self.store, meter.profile)
        self.logs.profile = _Profile(meter.logs.profile)

    @property
    def state(self) -> MeterState:
        both = self._meter.state
        tariff, registers = both.tariff, both.registers
        return replace(
            both,
            tariff=Tariff(
                tariff.name,
                tariff.currency,
                table=tariff.secondary_table,
                tou_prices=tariff.secondary_prices,
            ),
            pricing=Pricing(both.pricing.secondary_action, changed_at=both.pricing.changed_at),
            registers=Registers(registers.secondary_import, tou=registers.secondary_tou),
            load=both.secondary_power,
            auxiliary=Auxiliary(),
            history=History(),
        )

    def refresh(self) -> None:
        self._meter.refresh()
