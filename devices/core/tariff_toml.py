"""Reads a tariff's file from disk, which the metering rules may not."""

from pathlib import Path

import msgspec

from devices.basics.errors import HanhubError
from devices.basics.toml_file import read_toml
from devices.metering.notation import SetupError
from devices.metering.tariff_file import TariffSetup


def load_tariff(path: Path) -> TariffSetup:
    """The keys may stand at the top, or under [tariff] as they do in a home file."""
    try:
        fields = read_toml(path)
        return msgspec.convert(fields.get("tariff", fields), TariffSetup, strict=False)
    except HanhubError as error:
        raise SetupError(f"{path}: {error}") from error
    except msgspec.ValidationError as error:
        raise SetupError(f"{path}: {error}: see docs/configuration.md for the keys") from error
