"""What the provider holds for each device, in place of the device (clauses 11, 12 and 19)."""

import contextlib
from collections.abc import Iterator

import msgspec

from devices.basics.ids import DeviceType, Eui
from devices.gbcs.certificates import Certificate, read_certificate
from devices.gbcs.trust import SIGNING, Cell
from devices.gbcs.use_case import Role
from gateway.headend.counters import LAST_COUNTER
from gateway.headend.headend import Headend

COS_COUNTERS = 1000
_FOLLOW_THE_ESME = (DeviceType.CHF, DeviceType.PPMID)


class Account(msgspec.Struct):
    certificates: dict[str, bytes] = {}
    """The notified ones, by names like "supplier-ds". Those for signing are the Critical ones."""
    counters: dict[str, int] = {}
    """The Execution Counters that have moved, by `counter_name`."""
    floor: int = 0
    """Where the last change of supplier left the others."""
    image_hash: bytes = b""
    """The Most Recently Verified Manufacturer Image Hash."""

    def counter(self, variant: str, role: Role | None = None) -> int:
        usual = {"6.15.1": LAST_COUNTER, "6.21": 0}.get(variant, self.floor)
        return self.counters.get(counter_name(variant, role), usual)

    def hand_over(self, role: Role, floor: int = 0) -> None:
        """Table 10, and with a floor the same rows of Table 9."""
        self.counters[counter_name("6.15.1", role)] = floor
        self.counters[counter_name("6.21", role)] = LAST_COUNTER


def counter_name(variant: str, role: Role | None) -> str:
    return variant if role is None else f"{variant} {role.name.lower()}"


class Ledger:
    def __init__(self, headend: Headend) -> None:
        self._store, self._inventory = headend.store, headend.inventory
        own = headend.store.section("smets1")
        self._accounts, self._changes_of_supplier = own.blobs("accounts"), own.blobs("cos")
        self.images = own.blobs("images")
        self.old_keys = own.document("old_keys", dict[Eui, int], dict)
        """The devices whose keys date from before they were commissioned, and when that was."""

    def account(self, device: Eui) -> Account:
        return msgspec.json.decode(self._accounts.get(device) or b"{}", type=Account)

    @contextlib.contextmanager
    def changing(self, device: Eui) -> Iterator[Account]:
        with self._store.transaction():
            account = self.account(device)
            yield account
            self._accounts.put(device, msgspec.json.encode(account))

    def notified(self, device: Eui, role: Role, usage: str = SIGNING) -> Certificate | None:
        """A CHF and a PPMID answer to the supplier of the ESME on their HAN (4.1)."""
        record = self._inventory.get(device)
        if record.type in _FOLLOW_THE_ESME and record.hub:
            home = self._inventory.records(record.hub)
            device = next((r.id for r in home if r.type is DeviceType.ESME), device)
        der = self.account(device).certificates.get(str(Cell(role, usage)))
        return read_certificate(der) if der else None

    def party(self, device: Eui, role: Role, usage: str = SIGNING) -> Eui | None:
        certificate = self.notified(device, role, usage)
        return certificate.subject if certificate else None

    def followers(self, esme: Eui) -> list[Eui]:
        home = self._inventory.records(self._inventory.hub_of(esme))
        return [record.id for record in home if record.type in _FOLLOW_THE_ESME]

    def cos_counters(self, user: Eui) -> list[int]:
        """Ascending. The zeros that a user starts with are held as one."""
        return msgspec.json.decode(self._changes_of_supplier.get(user) or b"[0]", type=list[int])

    def use_cos_counter(self, user: Eui, counter: int) -> None:
        held = sorted([*self.cos_counters(user), counter])[-COS_COUNTERS:]
        self._changes_of_supplier.put(user, msgspec.json.encode(held))
