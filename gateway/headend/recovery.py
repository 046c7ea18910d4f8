"""Recovery from a lost or stolen key, by Method 3 of the SMKI Recovery Procedure (4.3).

The incident is stored before anything else is done, and each step first looks whether it has been
taken. So running it again carries on, with the same new keys.
"""

import asyncio

from msgspec import Struct

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.gbcs.trust import SIGNING, Cell, cells_of
from devices.gbcs.use_case import Role
from gateway.headend.credentials import Credentials, Outcome
from gateway.headend.headend import Headend, Reply
from gateway.headend.inventory import INTERRUPTED, RETIRED, TRANSITIONS, Status

_AT_ONCE = 16
_BLOCKING_ROLES = (Role.SUPPLIER, Role.WAN_PROVIDER)
"""While these are recovered, the device takes no DUIS request (4.3.1.3)."""


class Incident(Struct):
    role: Role
    party: Eui
    key_id: bytes
    """Of the party's signing key at the time."""
    started_at: int
    devices: dict[Eui, Outcome]
    finished_at: int | None = None


class _Latest(Struct):
    incident: Incident | None = None


class Recovery:
    def __init__(self, headend: Headend) -> None:
        self._headend, self._pki, self._inventory = headend, headend.pki, headend.inventory
        self._credentials = Credentials(headend)
        self._latest = headend.store.document("recovery", _Latest, _Latest)
        self._turns = asyncio.Semaphore(_AT_ONCE)
        headend.heard.connect(self._hear)

    @property
    def incident(self) -> Incident | None:
        """The latest, finished or not."""
        return self._latest.value.incident

    async def rehearse(self, role: Role, party: Eui | None = None) -> Incident:
        """Change nothing, but ask each device whether it would obey the recovery key."""
        plan = self._plan(role, party)
        outcomes = await asyncio.gather(*map(self._rehearse, plan.devices.values()))
        return Incident(
            role, plan.party, plan.key_id, plan.started_at, {o.device: o for o in outcomes}
        )

    async def run(self, role: Role, party: Eui | None = None) -> Incident:
        incident = self._plan(role, party)
        with self._headend.store.transaction():
            self._latest.value.incident = incident
            for device in self._unfinished() if role in _BLOCKING_ROLES else ():
                self._block(device)
        self._pki.replace_compromised(incident.party, incident.key_id)
        await asyncio.gather(*map(self._recover, self._unfinished()))
        self._settle()
        return self.incident or incident

    def _plan(self, role: Role, party: Eui | None) -> Incident:
        self._settle()
        if (open_one := self.incident) and open_one.finished_at is None:
            if open_one.role is role and party in (None, open_one.party):
                return open_one
            name = open_one.role.name.lower().replace("_", "-")
            raise HanhubError(
                f"the recovery of {open_one.party} is unfinished: "
                f"run `hanhub supplier credentials recover {name}` again first"
            )
        holders = {d: self._credentials.rightful(d, role) for d in self._credentials.holding(role)}
        named = sorted(set(holders.values()))
        if party is None and len(named) > 1:
            raise HanhubError(f"devices trust {' and '.join(named)}: choose one with --party")
        party = party or (named[0] if named else self._pki.party(role))
        if self._pki.role_of(party) is not role:
            raise HanhubError(f"{party} has another role: `hanhub keys search {party}` shows it")
        devices = {
            device: Outcome(device, self._inventory.type_of(device), "waiting")
            for device, holder in holders.items()
            if holder == party
        }
        key_id = self._pki.certificates_of(party)[SIGNING].key_id
        return Incident(role, party, key_id, self._headend.clock.now(), devices)

    async def _rehearse(self, now: Outcome) -> Outcome:
        if now.state == "done":
            return now
        if now.type is DeviceType.GSME:
            return now._replace(state="ready", detail="not asked, as it sleeps")
        try:
            async with self._turns:
                parties = await self._credentials.read(now.device)
        except HanhubError as error:
            return now._replace(state="failed", detail=str(error))
        cells = [cell for each in parties if each["role"] == "recovery" for cell in each["cells"]]
        known = self._pki.held(now.device, Cell(Role.RECOVERY, SIGNING))
        if [(cell["subject"], cell["key_id"]) for cell in cells] != [tuple(known)]:
            return now._replace(state="failed", detail="it holds another recovery key")
        return now._replace(state="ready", detail="")

    async def _recover(self, device: Eui) -> None:
        incident = self.incident
        assert incident
        async with self._turns:
            if device not in self._unfinished():
                return
            outcome = await self._credentials.replace(
                device, "any_by_recovery", incident.role, incident.party
            )
        # Only the device's own report of its cells makes it done.
        if device in self._unfinished() and self.incident:
            state = "queued" if outcome.state == "queued" else "failed"
            with self._headend.store.transaction():
                self.incident.devices[device] = outcome._replace(state=state)

    def _block(self, device: Eui) -> None:
        status = self._inventory.get(device).status
        if status not in INTERRUPTED and Status.RECOVERY in TRANSITIONS[status]:
            self._inventory.set_status(device, Status.RECOVERY)

    def _hear(self, reply: Reply) -> None:
        if reply.use_case.code == "CS02b":
            self._settle(reply.message.originator)

    def _unfinished(self) -> list[Eui]:
        devices = self.incident.devices if self.incident else {}
        return [d for d, outcome in devices.items() if outcome.state not in ("done", "gone")]

    def _settle(self, only: Eui | None = None) -> None:
        incident, inventory = self.incident, self._inventory
        if incident is None or incident.finished_at is not None:
            return
        current = self._pki.certificates_of(incident.party)
        if current[SIGNING].key_id == incident.key_id:
            return
        with self._headend.store.transaction():
            for device in [d for d in self._unfinished() if only in (None, d)]:
                before = incident.devices[device]
                if device not in inventory or inventory.get(device).status in RETIRED:
                    incident.devices[device] = Outcome(device, before.type, "gone")
                    continue
                cells = [cell for cell in cells_of(before.type) if cell.role is incident.role]
                held = [(cell, self._pki.held(device, cell, confirmed=True)) for cell in cells]
                if all(key.key_id == current[cell.usage].key_id for cell, key in held):
                    incident.devices[device] = Outcome(device, before.type, "done")
                    if inventory.get(device).status is Status.RECOVERY:
                        inventory.set_status(device, Status.RECOVERED)
                        inventory.reinstate(device)
            if not self._unfinished():
                incident.finished_at = self._headend.clock.now()
