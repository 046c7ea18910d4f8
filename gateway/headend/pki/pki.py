"""Every party's keys, every device's certificates, and which keys each device trusts."""

from pathlib import Path
from typing import NamedTuple, NoReturn

import msgspec

from devices.basics.ids import DeviceType, Eui
from devices.core.provision import Provision
from devices.gbcs import certificates as gbcs
from devices.gbcs.certificates import Certificate, read_certificate
from devices.gbcs.keys import KeyFolder
from devices.gbcs.protection import PrivateKey, PublicKey, shared_secret
from devices.gbcs.trust import AGREEMENT, PREPAYMENT, SIGNING, Cell, cell_named, cells_of
from devices.gbcs.use_case import Fields, Role
from devices.gbcs.utrn import Utrn, make_utrn
from devices.zigbee.cbke.certificates import CbkeAuthority
from gateway.headend.pki import files
from gateway.headend.pki.authority import SUITES, Authority
from gateway.headend.pki.files import PkiError, stem
from gateway.headend.pki.importing import certificate_in, read_folder
from gateway.headend.pki.organisations import Organisations
from gateway.headend.pki.parties import USAGES
from gateway.headend.pki.revocations import Revocations
from gateway.headend.pki.signing_requests import read_signing_request

_MOST_OFFERS = 8


class Held(NamedTuple):
    """Whose key a Trust Anchor Cell holds."""

    party: Eui
    key_id: bytes


class _Record(msgspec.Struct):
    cells: dict[str, Held]
    provision: Provision | None = None
    """None for a real device."""
    offered: bytes = b""
    """A new certificate of the device's own, which it has not yet confirmed."""
    expected: dict[str, Held] = {}
    """What a command that is queued for a sleeping device will put in its cells."""
    offers: dict[int, bytes] = {}
    """The certificates in the last few CS02d commands to it, by counter."""
    version: int = 1


class Pki:
    def __init__(self, folder: Path, keys: Path | None = None) -> None:
        """Make what `folder` lacks, after copying in the user's own `keys`."""
        brought = read_folder(keys) if keys else []
        self.folder = folder
        self._records: dict[Eui, _Record] = {}
        with files.locked(folder):
            self.keys = KeyFolder(folder)
            self.authority = Authority(folder / "authority")
            self.revocations = Revocations(folder, self.authority)
            self._organisations = Organisations(self.keys, self.authority)
            self._organisations.complete(brought, in_use=(folder / "devices").exists())
            for holder, usage, certificate, _ in brought:
                if certificate and certificate.role is None:
                    self._import_device(holder, usage, certificate)

    def party(self, role: Role) -> Eui:
        """Who holds a role on a new device. The recovery party also wields the contingency key."""
        return self._organisations.acting[Role.RECOVERY if role is Role.ROOT else role]

    @property
    def parties(self) -> dict[str, Eui]:
        return {role.name.lower(): self.party(role) for role in USAGES}

    def role_of(self, party: Eui) -> Role:
        return self._organisations.role_of(party)

    def provision(
        self, device: Eui, device_type: DeviceType, foreign_cbke: bool = False
    ) -> Provision:
        """Manufacture a device, or give again what it was made with."""
        with files.locked(self.folder):
            self._records.pop(device, None)
            record = self._stored(device)
            provision = record.provision if record else None
            if provision is None or provision.type is not device_type:
                provision = self._manufacture(device, device_type)
        identities = list(provision.cbke)
        if foreign_cbke:
            identities = [CbkeAuthority.generate(suite).issue(device) for suite in SUITES]
        return msgspec.structs.replace(provision, cbke=identities)

    def held(self, device: Eui, cell: Cell, confirmed: bool = False) -> Held:
        """By the time that a command sent now is executed, or else as the device last said."""
        record = self._record(device)
        return (record.cells if confirmed else record.cells | record.expected)[str(cell)]

    def holder(self, device: Eui, role: Role) -> Eui:
        return (
            self.party(role) if role is Role.ROOT else self.held(device, Cell(role, SIGNING)).party
        )

    def private_key(self, device: Eui, cell: Cell, confirmed: bool = False) -> PrivateKey:
        """The key that matches what a device holds in a cell."""
        if cell.role is Role.ROOT:
            return self.authority.contingency_key
        party, key_id = self.held(device, cell, confirmed)
        try:
            return self._organisations.private_key(party, cell.usage, key_id)
        except PkiError:
            if cell.usage != PREPAYMENT:
                raise
            # A stand-in party has one key-agreement key for both cells.
            return self._organisations.private_key(party, AGREEMENT, key_id)

    def secret(self, device: Eui, cell: Cell, confirmed: bool = False) -> bytes:
        """Z between a device and the holder of one of its key-agreement cells."""
        key = self.private_key(device, cell, confirmed)
        return shared_secret(key, self.device_key(device, AGREEMENT))

    def device_key(self, device: Eui, usage: str) -> PublicKey:
        return self.keys.public_key(device, usage) or self._lacks(device, usage)

    def device_certificate(self, device: Eui, usage: str) -> bytes:
        return (certificate_in(self.keys, device, usage) or self._lacks(device, usage)).der

    def anchor_certificate(self, party: Eui, usage: str) -> Certificate:
        """A party's current certificate, under our root so that a device can validate it."""
        current = self._organisations.certificate(party, usage)
        if self.revocations.of(current):
            raise PkiError(f"a key of {party} is revoked: use `hanhub supplier credentials renew`")
        if current.issued_by(self.authority.issuing):
            return current
        role, key = current.role or 0, current.public_key
        return self.authority.certify_organisation(party, role, usage, key, current.name)

    def utrn(self, meter: Eui, pence: int, counter: int) -> str:
        cell = Cell(Role.SUPPLIER, PREPAYMENT)
        supplier = self.held(meter, cell).party
        return make_utrn(Utrn(counter, pence), supplier, meter, self.secret(meter, cell))

    def renew(self, party: Eui) -> None:
        """Give a party new keys. Its old ones are kept for the devices that still trust them."""
        with files.locked(self.folder):
            for device in {holder for holder, _ in self.keys.names()}:
                certificate = certificate_in(self.keys, device, SIGNING)
                if certificate and certificate.role is None and not self._stored(device):
                    self._save(device, self._record(device))
            self._organisations.renew(party)

    def certificates_of(self, party: Eui) -> dict[str, Certificate]:
        """Its current ones, by usage."""
        usages = USAGES[self.role_of(party)]
        return {usage: self._organisations.certificate(party, usage) for usage in usages}

    def organisation_certificates(self) -> list[Certificate]:
        """Everybody's current ones. There may be thousands of devices', so those go unread."""
        names = [name for name in self.keys.names() if not self._path(name[0]).exists()]
        found = (certificate_in(self.keys, holder, usage) for holder, usage in names)
        return [each for each in found if each and each.role is not None]

    def replace_compromised(self, party: Eui, signing_key_id: bytes) -> None:
        """Renew a party's keys unless that is done, and revoke every one that it had before."""
        current = self.certificates_of(party)
        if current[SIGNING].key_id == signing_key_id:
            for certificate in current.values():
                self.revocations.revoke(certificate, "key_compromise")
            self.renew(party)
        for certificate in self._organisations.retired(party):
            self.revocations.revoke(certificate, "key_compromise")

    def expect_replacements(self, device: Eui, replacements: list[Fields]) -> None:
        """Commands that queue behind a change of keys must be protected with the new ones."""
        with files.locked(self.folder):
            record = self._record(device)
            for row in replacements:
                offered = read_certificate(row["certificate"])
                name = str(cell_named(row["cell"]))
                record.expected[name] = Held(offered.subject, offered.key_id)
            self._save(device, record)

    def drop_expectations(self, device: Eui) -> None:
        if self._record(device).expected:
            with files.locked(self.folder):
                self._save(device, msgspec.structs.replace(self._record(device), expected={}))

    def note_replacements(self, device: Eui, outcomes: list[Fields]) -> None:
        """Learn from the outcome of CS02b or CS02g."""
        with files.locked(self.folder):
            record = self._record(device)
            for outcome in outcomes:
                name, is_replaced = str(cell_named(outcome["cell"])), outcome["status"] == "success"
                if is_replaced:
                    record.cells[name] = Held(outcome["new_subject"], outcome["new_key_id"])
                if not is_replaced or record.expected.get(name) == record.cells[name]:
                    record.expected.pop(name, None)
            self._save(device, record)

    def certify_request(self, device: Eui, der: bytes) -> bytes:
        """Answer a device's certification request. The result is its `offered` certificate."""
        named, usage, key = read_signing_request(der)
        if named != device:
            raise PkiError(f"{device} sent a certification request that is not its own")
        certificate = self.issue(device, usage, key)
        with files.locked(self.folder):
            record = self._record(device)
            record.offered = certificate.der
            self._save(device, record)
        return certificate.der

    def issue(self, device: Eui, usage: str, key: PublicKey) -> Certificate:
        """A device's first certificate is in use at once, and a later one when it confirms it."""
        certificate = self.authority.certify_device(device, usage, key)
        with files.locked(self.folder):
            if self.keys.certificate(device, usage):
                self._file_away("issued", device, certificate)
            else:
                self._publish(device, usage, certificate)
        return certificate

    def note_offer(self, device: Eui, counter: int, certificate: bytes) -> None:
        """A CS02d is on its way, perhaps from a user who had the certificate issued."""
        if read_certificate(certificate).subject == device:
            with files.locked(self.folder):
                record = self._record(device)
                offers = [*record.offers.items(), (counter, certificate)]
                record.offers = dict(offers[-_MOST_OFFERS:])
                self._save(device, record)

    def recall_offer(self, device: Eui, counter: int) -> None:
        """The answer to that CS02d has come, and may be signed with the new key."""
        record = self._record(device)
        record.offered = record.offers.get(counter, record.offered)

    def forget(self, device: Eui) -> None:
        """An emulated device is no more, and its id may be given new keys."""
        with files.locked(self.folder):
            for usage in (SIGNING, AGREEMENT):
                if certificate := certificate_in(self.keys, device, usage):
                    self._file_away("superseded", device, certificate)
                    (self.folder / f"{stem(device, usage)}.pem").unlink()
            self._path(device).unlink(missing_ok=True)
        self._records.pop(device, None)
        self.keys.forget(device)

    def offered(self, device: Eui) -> Certificate | None:
        der = self._record(device).offered
        return read_certificate(der) if der else None

    def confirm_offered(self, device: Eui) -> None:
        """The device has shown that it uses its new key."""
        if certificate := self.offered(device):
            with files.locked(self.folder):
                self._publish(device, certificate.usage or "", certificate)
                self._record(device).offered = b""
                self._save(device, self._record(device))

    def _manufacture(self, device: Eui, device_type: DeviceType) -> Provision:
        cells = cells_of(device_type)
        keys, certificates = {}, {}
        for usage in (SIGNING, AGREEMENT) if cells else ():
            key = gbcs.new_key()
            certificate = self.authority.certify_device(device, usage, key.public_key())
            keys[usage], certificates[usage] = gbcs.scalar_of(key), certificate.der
            self._publish(device, usage, certificate)
        anchors = {str(cell): self._current(cell).der for cell in cells}
        identities = [authority.issue(device) for authority in self.authority.cbke.values()]
        provision = Provision(device, device_type, identities, keys, certificates, anchors)
        self._save(device, _Record(self._current_cells(), provision))
        return provision

    def _import_device(self, device: Eui, usage: str, certificate: Certificate) -> None:
        """An emulated device of the same id has keys of its own, and a renewed key is newer."""
        if not self._stored(device) and certificate != certificate_in(self.keys, device, usage):
            self._publish(device, usage, certificate)

    def _publish(self, device: Eui, usage: str, certificate: Certificate) -> None:
        if (old := certificate_in(self.keys, device, usage)) and old.der != certificate.der:
            self._file_away("superseded", device, old)
        files.write_pair(self.folder, stem(device, usage), certificate.parsed)
        self.keys.forget(device)

    def _file_away(self, shelf: str, device: Eui, certificate: Certificate) -> None:
        (self.folder / shelf).mkdir(mode=0o700, exist_ok=True)
        name = f"{stem(device)}-{certificate.parsed.serial_number:x}"
        files.write_pair(self.folder / shelf / stem(device), name, certificate.parsed)

    def _current(self, cell: Cell) -> Certificate:
        if cell.role is Role.ROOT:
            return self.authority.root
        return self._organisations.certificate(self.party(cell.role), cell.usage)

    def _current_cells(self) -> dict[str, Held]:
        cells = [Cell(role, usage) for role, usages in USAGES.items() for usage in usages]
        return {str(c): Held(self.party(c.role), self._current(c).key_id) for c in cells}

    def _record(self, device: Eui) -> _Record:
        """A device that is not on record is taken to trust the current keys."""
        return self._stored(device) or _Record(self._current_cells())

    def _stored(self, device: Eui) -> _Record | None:
        if device not in self._records and (found := files.read_json(self._path(device), _Record)):
            self._records[device] = found
        return self._records.get(device)

    def _save(self, device: Eui, record: _Record) -> None:
        files.write_json(self._path(device), record)
        self._records[device] = record

    def _path(self, device: Eui) -> Path:
        return self.folder / "devices" / f"{stem(device)}.json"

    @staticmethod
    def _lacks(device: Eui, usage: str) -> NoReturn:
        raise PkiError(
            f"there is no certificate for {device}: put {stem(device, usage)}.pem in --keys"
        )
