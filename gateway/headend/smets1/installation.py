"""A SMETS1 Installation, and its entry into the DCC (Table 6.3 of the migration document)."""

from typing import NamedTuple

from devices.basics.ids import DeviceType, Eui
from devices.core.common.firmware import FIRST_VERSION, emulated_model
from devices.gbcs.certificates import Certificate
from devices.gbcs.trust import AGREEMENT, SIGNING, Cell
from devices.gbcs.use_case import Role
from gateway.headend.headend import Headend
from gateway.headend.inventory import Record, Status
from gateway.headend.pki.importing import certificate_in
from gateway.headend.smets1.ledger import Ledger

_BOTH = (Role.SUPPLIER, Role.NETWORK_OPERATOR)
ROLES: dict[DeviceType, tuple[Role, ...]] = {
    DeviceType.CHF: (),
    DeviceType.GPF: _BOTH,
    DeviceType.ESME: _BOTH,
    DeviceType.GSME: (Role.SUPPLIER,),
    DeviceType.PPMID: (),
    DeviceType.IHD: (),
    DeviceType.CAD: (),
}
"""The devices of an installation in the order of clause 5.10, and whose certificates each has."""


class CertificateId(NamedTuple):
    issuer: str
    serial: int

    @classmethod
    def of(cls, certificate: Certificate) -> "CertificateId":
        return cls(certificate.parsed.issuer.rfc4514_string(), certificate.parsed.serial_number)


class Detail(NamedTuple):
    id: Eui
    type: str
    """As the file says, which may be wrong."""
    manufacturer: str
    model: str
    firmware: str
    mpxn: str = ""
    certificates: dict[Cell, CertificateId | None] = {}  # noqa: RUF012
    """None is the Null Certificate ID."""


Installation = dict[DeviceType, Detail]


def cells_for(kind: DeviceType) -> list[Cell]:
    return [Cell(role, usage) for role in ROLES[kind] for usage in (SIGNING, AGREEMENT)]


def model_of(kind: DeviceType) -> tuple[str, str]:
    """An emulated device's manufacturer and model, as DUIS writes them."""
    maker, image_type, hardware = emulated_model(kind)
    return f"{maker:04X}", f"{image_type:04X}{hardware:04X}"


def known_certificates(headend: Headend) -> dict[CertificateId, Certificate]:
    return {CertificateId.of(each): each for each in headend.pki.organisation_certificates()}


def describe_home(headend: Headend, hub: Eui) -> Installation:
    """As its old operator would report it: the first device of each type that has joined."""
    home = [
        record
        for record in headend.inventory.records(hub)
        if record.has_key or record.type in (DeviceType.CHF, DeviceType.GPF)
    ]
    has_gas = any(record.type is DeviceType.GSME for record in home)
    firsts = {record.type: record for record in reversed(home)}
    return {
        kind: _describe(headend, firsts[kind], has_gas or kind is not DeviceType.GPF)
        for kind in ROLES
        if kind in firsts
    }


def _describe(headend: Headend, record: Record, certified: bool) -> Detail:
    parties = {
        Role.SUPPLIER: headend.registration.supplier_of(record, headend.clock.now()),
        Role.NETWORK_OPERATOR: headend.registration.operator_of(record),
    }
    certificates = {}
    for cell in cells_for(record.type):
        held = certificate_in(headend.pki.keys, parties[cell.role], cell.usage)
        certificates[cell] = CertificateId.of(held) if held and certified else None
    firmware = record.firmware or f"{FIRST_VERSION:08X}"
    model = model_of(record.type)
    return Detail(record.id, record.type.upper(), *model, firmware, record.mpxn, certificates)


def enrol(headend: Headend, installation: Installation, hand_over: bool = True) -> None:
    """All of it or none. Without `hand_over`, each party must claim its devices by SRV 6.21."""
    inventory, ledger, known = headend.inventory, Ledger(headend), known_certificates(headend)
    with headend.store.transaction():
        for record in inventory.records(installation[DeviceType.CHF].id):
            if record.built_in:
                inventory.update(record.id, enrolled=True)
        for detail in installation.values():
            model = {name: getattr(detail, name) for name in ("manufacturer", "model", "firmware")}
            inventory.update(detail.id, enrolled=True, mpxn=detail.mpxn, **model)
            ledger.old_keys.value[detail.id] = headend.clock.now()
            with ledger.changing(detail.id) as account:
                for cell, named in detail.certificates.items():
                    if named and hand_over:
                        account.certificates[str(cell)] = known[named].der
                        account.hand_over(cell.role)
        for meter in filter(None, map(installation.get, (DeviceType.ESME, DeviceType.GSME))):
            inventory.advance(meter.id, Status.COMMISSIONED)
