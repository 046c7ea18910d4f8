"""The head-end's side of CS02a to CS02g: reading and replacing devices' keys."""

import logging
from typing import NamedTuple

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.gbcs.catalogue import by_code
from devices.gbcs.joining import join_method
from devices.gbcs.replacing import MODES
from devices.gbcs.trust import AGREEMENT, KEY_USAGES, SIGNING, Cell, cells_of
from devices.gbcs.use_case import Fields, Role, UseCase
from gateway.headend.headend import USUAL_WAIT_S, Headend, NoResponse
from gateway.headend.inventory import RETIRED
from gateway.headend.joins import join_steps
from gateway.headend.pki import OTHER_SUPPLIER
from gateway.headend.replacements import replacement_fields

_LOG = logging.getLogger(__name__)

SLEEPER_WAIT_S = 2.0
"""How long to wait for a gas meter that may just be awake, before calling a command queued."""


class Outcome(NamedTuple):
    device: Eui
    type: DeviceType
    state: str
    """done, accepted (for later), queued or failed."""
    detail: str = ""


async def attempt(
    headend: Headend, device: Eui, use_case: UseCase, fields: Fields, role: Role, counter: int
) -> Outcome:
    """Send a command whose payload quotes its counter. A failure is an outcome, not an error."""
    kind = headend.inventory.type_of(device)
    wait = SLEEPER_WAIT_S if kind is DeviceType.GSME else USUAL_WAIT_S
    try:
        reply = await headend.send(device, use_case, fields, role, wait, counter)
    except HanhubError as error:
        queued = isinstance(error, NoResponse) and error.queued
        return Outcome(device, kind, "queued" if queued else "failed", str(error))
    if reply.failure:
        return Outcome(device, kind, "failed", reply.failure)
    return Outcome(device, kind, "done" if "outcome" in reply.fields else "accepted")


def _own_mode(role: Role) -> str:
    return next(name for name, mode in MODES.items() if (mode.by, mode.replaces) == (role, (role,)))


class Credentials:
    def __init__(self, headend: Headend) -> None:
        self._headend = headend
        self._pki = headend.pki

    def holding(self, role: Role, hub: Eui | None = None) -> list[Eui]:
        """The devices in service that have a cell for this role, in one home or in all."""
        records = self._headend.inventory.records(hub)
        return [
            record.id
            for record in records
            if (record.has_key or record.built_in)
            and record.status not in RETIRED
            and any(cell.role is role for cell in cells_of(record.type))
        ]

    async def read(self, device: Eui) -> list[Fields]:
        """What the device itself says that it trusts."""
        kind = self._headend.inventory.type_of(device)
        roles = list(dict.fromkeys(cell.role.name.lower() for cell in cells_of(kind)))
        use_case = "CS02f" if kind in by_code("CS02f").targets else "CS02a"
        fields = {"authorising_cell": Cell(Role.ACB, AGREEMENT).fields(), "roles": roles}
        reply = await self._headend.send(device, use_case, fields)
        return list(reply.require_success().fields["parties"])

    def rival_of(self, device: Eui) -> Eui:
        """The head-end plays two suppliers: this is the one that the device does not have."""
        usual = self._pki.party(Role.SUPPLIER)
        return OTHER_SUPPLIER if self._pki.holder(device, Role.SUPPLIER) == usual else usual

    async def change_supplier(self, devices: list[Eui], to: Eui, at: int | None) -> list[Outcome]:
        if self._pki.role_of(to) not in (Role.SUPPLIER, Role.ACB):
            raise HanhubError(f"{to} is not a supplier: leave it out to take the other test one")
        mode = "supplier_by_transitional_cos"
        return [await self.replace(device, mode, Role.SUPPLIER, to, at) for device in devices]

    async def renew(self, role: Role) -> list[Outcome]:
        """Give whoever holds a role new keys, and put them on every device by the old ones."""
        mode = "any_by_recovery" if role is Role.RECOVERY else _own_mode(role)
        holders = {device: self.rightful(device, role) for device in self.holding(role)}
        for party in set(holders.values()):
            self._pki.renew(party)
        return [await self.replace(device, mode, role, party) for device, party in holders.items()]

    async def refresh(self, device: Eui, role: Role) -> Outcome:
        """Replace a party's certificates on a device, if only with the same ones."""
        return await self.replace(device, _own_mode(role), role, self.rightful(device, role))

    async def regenerate(self, device: Eui, wait: float) -> Outcome:
        """Have a device make new key pairs. It keeps each old one until the new is certified."""
        kind = self._headend.inventory.type_of(device)
        try:
            for usage in (SIGNING, AGREEMENT):
                await self._regenerate(device, usage, wait)
            await self._tell_partners(device)
        except HanhubError as error:
            _LOG.warning("%s did not finish renewing its keys: %s", device, error)
            return Outcome(device, kind, "failed", str(error))
        return Outcome(device, kind, "done")

    async def _regenerate(self, device: Eui, usage: str, wait: float) -> None:
        send = self._headend.send
        reply = await send(device, "CS02c", {"key_usage": KEY_USAGES[usage]}, wait=wait)
        request = reply.require_success().fields["certification_request"]
        certificate = self._pki.certify_request(device, request)
        (await send(device, "CS02d", {"certificate": certificate}, wait=wait)).require_success()

    async def _tell_partners(self, device: Eui) -> None:
        """A gas meter and its PPMID hold each other's key-agreement certificates."""
        inventory = self._headend.inventory
        kind = inventory.type_of(device)
        for partner in [inventory.get(p) for p in inventory.get(device).partners if p in inventory]:
            if join_method(partner.type, kind) == "c":
                step, _ = join_steps(self._pki, partner.id, partner.type, device, kind)
                try:
                    await self._headend.send(*step, wait=SLEEPER_WAIT_S)
                except NoResponse as error:
                    if not error.queued:
                        raise

    def rightful(self, device: Eui, role: Role) -> Eui:
        """Its present holder, unless that is a stranger to the head-end."""
        holder = self._pki.holder(device, role)
        return holder if self._pki.keys.private_key(holder, SIGNING) else self._pki.party(role)

    async def replace(
        self, device: Eui, mode: str, role: Role, party: Eui, at: int | None = None
    ) -> Outcome:
        kind, counter = self._headend.inventory.type_of(device), self._headend.next_counter()
        fields = replacement_fields(self._pki, kind, mode, {role: party}, counter, at)
        variant, by, _, code = MODES[mode]
        outcome = await attempt(self._headend, device, by_code(code, variant), fields, by, counter)
        if outcome.state == "queued" and at is None:
            self._pki.expect_replacements(device, fields["replacements"])
        return outcome
