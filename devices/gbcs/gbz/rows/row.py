"""The names and ids that gas use cases share, and a short way to write a row."""

from typing import Any

from devices.basics.ids import DeviceType
from devices.gbcs.gbz.layouts import Commands
from devices.gbcs.gbz.steps import Step
from devices.gbcs.use_case import Role, UseCase

TARIFF_CALENDAR_ID = 0xFFFF_FFFF
NON_DISABLEMENT_CALENDAR_ID = 0xFFFF_FFFE
"""In a read, these stand for whichever calendar of that kind is in force."""

PROFILE_DATA_LOG, DAILY_CONSUMPTION_LOG, NETWORK_DATA_LOG = range(3)
"""Sample ids."""

GSME = (DeviceType.GSME,)
GPF = (DeviceType.GPF,)
BOTH = (DeviceType.GSME, DeviceType.GPF)

SUPPLIER = (Role.SUPPLIER,)

ONE_TO_FOUR = range(1, 5)
TIERS = [f"current_tier_{n}_summation_delivered" for n in ONE_TO_FOUR]
BLOCKS = [f"current_no_tier_block_{n}_summation_delivered" for n in ONE_TO_FOUR]


def command(
    code: str,
    message_code: int,
    title: str,
    *steps: Step,
    on: tuple[DeviceType, ...] = GSME,
    roles: tuple[Role, ...] = SUPPLIER,
    **flags: Any,
) -> UseCase:
    sensitive = any(step.sensitive for step in steps)
    return UseCase(
        code, message_code, title, on, roles, Commands(*steps), sensitive=sensitive, **flags
    )
