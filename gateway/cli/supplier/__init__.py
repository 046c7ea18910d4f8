"""`hanhub supplier`: what an energy supplier does, by real GBCS commands."""

import click

from gateway.cli.common import state_option
from gateway.cli.groups import Group
from gateway.cli.supplier import any_use_case, credentials, firmware, load, meter, payment

_SECTIONS: dict[str, list[click.Command]] = {
    "Prices and payment": [
        payment.tariff,
        payment.billing,
        payment.mode,
        payment.top_up,
        payment.emergency_credit,
        payment.adjust,
        payment.debt,
        payment.prepayment,
    ],
    "Supply and load": [load.supply, load.load_limit, load.switch, load.switch_times],
    "The meter": [
        meter.read,
        meter.message,
        meter.configure,
        meter.tenancy,
        meter.clear_pin,
        meter.clock,
    ],
    "Any device": [
        credentials.credentials,
        firmware.firmware,
        any_use_case.send,
        any_use_case.use_cases,
    ],
}


@click.group(
    cls=Group,
    commands=[command for section in _SECTIONS.values() for command in section],
    sections={heading: [each.name for each in section] for heading, section in _SECTIONS.items()},
)
@state_option
def supplier() -> None:
    """Act as the energy supplier, through GBCS.

    Commands go to the electricity meter unless given --fuel gas. Prices are in pence, and other
    money is in pounds. The gas meter sleeps, so a command to it waits in the hub until it wakes:
    `hanhub sim wake` wakes an emulated one.
    """
