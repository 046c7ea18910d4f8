"""The `source` table of a meter in the home file, and the source that it describes."""

from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct

from devices.basics.clock import Clock
from devices.basics.errors import HanhubError
from devices.core.source import Source
from devices.core.store import Store
from devices.metering.units import Fuel
from devices.sources import household
from devices.sources.constant import Constant
from devices.sources.downloads.consumption import read_consumption
from devices.sources.downloads.hints import (
    TYPICAL_CALORIFIC_VALUE,
    CalorificValue,
    Hints,
    Unsettled,
)
from devices.sources.live.messages import GlowReader, Measure, ValueReader, pulse_size
from devices.sources.live.tally import Tally
from devices.sources.recorded import Recorded

_Rate = Annotated[float, Meta(ge=0.001, le=100_000)]
_Seconds = Annotated[int, Meta(ge=10, le=86_400)]


class _Config(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="kind"):
    pass


class HouseholdConfig(_Config, frozen=True, tag="household"):
    seed: Annotated[int, Meta(ge=0, le=2**32)] = 1
    scale: Annotated[float, Meta(ge=0.1, le=10)] = 1.0
    storage_heaters: bool = False
    solar_kw: Annotated[float, Meta(ge=0, le=50)] = 0.0


class ConstantConfig(_Config, frozen=True, tag="constant"):
    power: Annotated[int, Meta(ge=-100_000, le=100_000)] = 0


class DownloadConfig(Hints, frozen=True, kw_only=True, tag_field="kind", tag="download"):
    file: str


class PulseConfig(_Config, frozen=True, kw_only=True, tag="pulse"):
    pin: Annotated[int, Meta(ge=0, le=27)]
    pulses_per_kwh: _Rate | None = None
    litres_per_pulse: _Rate | None = None
    debounce_ms: Annotated[float, Meta(ge=0, le=5000)] = 10
    pull_up: bool = True


class GlowConfig(_Config, frozen=True, kw_only=True, tag="glow"):
    broker: str
    topic: str | None = None
    stale_after: _Seconds = 120
    calorific_value: CalorificValue = TYPICAL_CALORIFIC_VALUE


class MqttConfig(_Config, frozen=True, kw_only=True, tag="mqtt"):
    broker: str
    topic: str
    unit: Measure | Literal["pulses"]
    field: str | None = None
    pulses_per_kwh: _Rate | None = None
    litres_per_pulse: _Rate | None = None
    stale_after: _Seconds = 600
    calorific_value: CalorificValue = TYPICAL_CALORIFIC_VALUE


LiveConfig = PulseConfig | GlowConfig | MqttConfig
"""These cannot say again what flowed, as the others can after a crash."""
SourceConfig = HouseholdConfig | ConstantConfig | DownloadConfig | LiveConfig


def make_source(
    config: SourceConfig, fuel: Fuel, clock: Clock, store: Store, folder: Path = Path()
) -> Source:
    """`store` is the meter's own, so that a live count and the register are saved together."""
    match config:
        case HouseholdConfig() if fuel == Fuel.GAS:
            if config.storage_heaters or config.solar_kw:
                raise HanhubError("storage_heaters and solar_kw belong in the electricity source")
            return household.gas(config.seed, config.scale)
        case HouseholdConfig(seed, scale, storage_heaters, solar_kw):
            return household.electricity(seed, scale, storage_heaters, solar_kw)
        case ConstantConfig(power):
            if power < 0 and fuel == Fuel.GAS:
                raise HanhubError("gas cannot flow backwards: give a power of 0 or more")
            return Constant(power)
        case DownloadConfig():
            path = folder / Path(config.file).expanduser()
            return Recorded(read_consumption(path, config, fuel, Unsettled.as_key))
        case PulseConfig():
            from devices.sources.live.pulse import PulseSensor

            size = pulse_size(fuel, config.pulses_per_kwh, config.litres_per_pulse)
            debounce = config.debounce_ms / 1000
            return PulseSensor(Tally(store, clock), config.pin, size, debounce, config.pull_up)
        case _:
            return _feed(config, fuel, Tally(store, clock))


def _feed(config: GlowConfig | MqttConfig, fuel: Fuel, tally: Tally) -> Source:
    from devices.sources.live.broker import Broker
    from devices.sources.live.feed import Feed

    broker = Broker(config.broker)
    if isinstance(config, GlowConfig):
        topic = config.topic or f"glow/+/SENSOR/{fuel}meter"
        return Feed(
            tally, broker, topic, GlowReader(fuel, config.calorific_value), config.stale_after
        )
    if config.unit == "pulses":
        size = pulse_size(fuel, config.pulses_per_kwh, config.litres_per_pulse)
        reader = ValueReader(config.field, size, is_power=False)
    else:
        reader = ValueReader.of_unit(config.field, config.unit, fuel, config.calorific_value)
    return Feed(tally, broker, config.topic, reader, config.stale_after)
