"""A request's Equivalent Steps. Our GBCS stands in for the protocols of the devices' makers."""

import copy
import math
from dataclasses import replace

from devices.basics.ids import DeviceType, Eui
from devices.basics.times import MINUTE
from devices.basics.versions import Version
from devices.core.gbz.conversions import CURRENCY_CODES
from devices.gbcs.use_case import Fields, Role
from gateway.headend.duis.orders import Order
from gateway.headend.duis.reading import Element
from gateway.headend.duis.transform import Knowledge, Target, Transformed, transform
from gateway.headend.headend import Headend
from gateway.headend.smets1.ledger import Ledger


class _Notified(Knowledge):
    def __init__(self, headend: Headend, ledger: Ledger, device: Eui) -> None:
        self._headend, self._ledger, self._device = headend, ledger, device
        self.acb = headend.pki.party(Role.ACB)

    def now(self) -> int:
        return self._headend.clock.now()

    def role_of(self, party: Eui) -> Role | None:
        roles = (Role.SUPPLIER, Role.NETWORK_OPERATOR)
        return next((r for r in roles if self._ledger.party(self._device, r) == party), None)

    def counter(self, party: Eui) -> int:
        """Any will do, as the provider sends the fields under a header of its own."""
        return 1


def instruction(order: Order, headend: Headend, ledger: Ledger) -> Transformed:
    """Never future-dated: the DCC has held the request until its time."""
    body = copy.deepcopy(order.request.body.node)
    for node in body.findall("{*}ExecutionDateTime"):
        body.remove(node)
    request, record = replace(order.request, body=Element(body)), order.record
    # A SMETS1 proxy also answers for the billing calendar, and a hub activates firmware.
    variant = order.variant.number
    stand_in = {"6.2.3": DeviceType.GSME, "11.3": DeviceType.ESME}.get(variant)
    kind = stand_in if stand_in and record.type not in order.variant.devices else record.type
    found = transform(
        request, Target(kind, "", Version.SMETS1), _Notified(headend, ledger, record.id)
    )
    return found._replace(fields=_altered(found.fields))


def _altered(fields: Fields) -> Fields:
    changes: Fields = {}
    if "currency" in fields:
        # 17.7.
        changes["currency"] = (
            "GBP" if isinstance(fields["currency"], str) else CURRENCY_CODES["GBP"]
        )
    if "voltage_period_1" in fields:
        # 17.34.
        changes["voltage_period_1"] = math.ceil(fields["voltage_period_1"] / MINUTE) * MINUTE
    return fields | changes
