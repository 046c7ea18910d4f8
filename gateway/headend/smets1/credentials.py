"""Replay, and the requests that change or read the notified certificates (12, 17.37 to 17.43).

No device takes part: the provider holds the certificates and counters for it. A critical request
or top-up is refused with E63 unless its counter is above the last of its kind for that device.
One from anybody but the notified party gets a failed response.
"""

from devices.basics.ids import DeviceType, Eui
from devices.gbcs.certificates import Certificate, read_certificate
from devices.gbcs.trust import AGREEMENT, SIGNING, Cell
from devices.gbcs.use_case import Role
from gateway.headend.counters import LAST_COUNTER
from gateway.headend.duis.documents import Tree
from gateway.headend.duis.orders import Order
from gateway.headend.duis.reading import Element
from gateway.headend.duis.transform.credentials import ROLE_NAMES, ROLES
from gateway.headend.inventory import Record
from gateway.headend.pki import Pki
from gateway.headend.smets1.ledger import Ledger, counter_name
from gateway.headend.smets1.messages import Result
from gateway.headend.smets1.values import status

_USAGES = {SIGNING: "DigitalSigning", AGREEMENT: "KeyAgreement"}
_HOLDERS = {
    "6.15.1": "ReplacementCertificates/SupplierOrNetworkOperatorCertificates",
    "6.21": "ReplacementCertificates",
    "6.23": "SupplierReplacementCertificates",
}


def _role(order: Order) -> Role | None:
    """For the requests that have an Execution Counter for each role."""
    has_role = order.variant.number in ("6.15.1", "6.21")
    return order.request.body["RemotePartyRole"].word(ROLES) if has_role else None


def is_notified(order: Order, ledger: Ledger) -> bool:
    """4.2: only the party that the provider has on record may top up or send what is critical."""
    if not (order.variant.critical or order.variant.number == "2.2"):
        return True
    return order.user == ledger.party(order.record.id, _role(order) or Role.SUPPLIER)


def is_replay(order: Order, ledger: Ledger) -> bool:
    counter, variant = order.request.counter, order.variant.number
    if variant == "6.23":
        held = ledger.cos_counters(order.user)
        return counter in held or counter < held[0]
    account = ledger.account(order.record.id)
    return _is_counted(order) and counter <= account.counter(variant, _role(order))


def count(order: Order, ledger: Ledger) -> None:
    if order.variant.number == "6.23":
        ledger.use_cos_counter(order.user, order.request.counter)
    elif _is_counted(order):
        with ledger.changing(order.record.id) as account:
            name = counter_name(order.variant.number, _role(order))
            account.counters[name] = order.request.counter


def _is_counted(order: Order) -> bool:
    return order.variant.critical or order.variant.number in ("2.2", "6.21")


def offered(order: Order) -> dict[Cell, Certificate]:
    """Raises DuisError for one that is not for the role and use that the request gives it."""
    holders = order.request.body[_HOLDERS[order.variant.number]]
    role = _role(order) or Role.SUPPLIER
    found = {}
    for usage, name in _USAGES.items():
        if holder := holders.get(f"{name}Certificate"):
            found[Cell(role, usage)] = certificate = read_certificate(holder.base64())
            if (certificate.role, certificate.usage) != (role, usage):
                raise holder.error(f"is not a {name} certificate for that role", "E1007")
    if not found:
        raise holders.error("has no certificate that a SMETS1 device uses")
    return found


def replace(order: Order, ledger: Ledger, pki: Pki) -> Result:
    """Clause 19, and Tables 9 to 13.3."""
    variant, role, device = order.variant.number, _role(order) or Role.SUPPLIER, order.record.id
    party = "Supplier" if variant == "6.23" else "RemoteParty"
    given = order.request.body.get(f"{party}FloorSeqNumber")
    floor = given.integer(0, LAST_COUNTER) if given else 0
    outcomes = [_swap(device, cell, new, ledger, pki) for cell, new in offered(order).items()]
    if variant == "6.23":
        _restart_counters(order.record, floor, ledger)
    elif variant == "6.21":
        with ledger.changing(device) as account:
            account.hand_over(role)
    name = ROLE_NAMES[role]
    change = {"RemotePartyRole": name, "RemotePartyFloorSeqNumber": floor}
    outcome = {
        "AuthorisingRemotePartyOriginatorCounter": order.request.counter,
        "CredentialsReplacementMode": f"{name}By{'TransCoS' if variant == '6.23' else name}",
        "RemotePartySeqNumberChange": None if variant == "6.15.1" else change,
        "ReplacementOutcome": outcomes,
    }
    return Result({"ExecutionOutcome": outcome})


def _swap(device: Eui, cell: Cell, new: Certificate, ledger: Ledger, pki: Pki) -> Tree:
    """A cell with no notified certificate is reported as the broker's."""
    old = ledger.notified(device, *cell) or pki.anchor_certificate(pki.party(Role.ACB), cell.usage)
    with ledger.changing(device) as account:
        account.certificates[str(cell)] = new.der
    return {
        "StatusCode": status(),
        "CertificateType": _USAGES[cell.usage],
        "RemotePartyRole": ROLE_NAMES[cell.role],
        "ExistingRemotePartyID": old.subject,
        "NewRemotePartyID": new.subject,
        "ExistingCertificateHash": old.key_id,
        "NewCertificateHash": new.key_id,
    }


def _restart_counters(record: Record, floor: int, ledger: Ledger) -> None:
    """For a new supplier. The network operator's are kept."""
    operators = counter_name("", Role.NETWORK_OPERATOR)
    with ledger.changing(record.id) as account:
        account.floor = floor
        account.counters = {n: c for n, c in account.counters.items() if n.endswith(operators)}
        account.hand_over(Role.SUPPLIER, floor)
    if record.type is DeviceType.ESME:
        for follower in ledger.followers(record.id):
            with ledger.changing(follower) as account:
                account.floor, account.counters = floor, {}


def retrieve(order: Order, ledger: Ledger) -> Result:
    roles = order.request.body.all("RemotePartyRole", 1, len(ROLES))
    return Result(
        {"RemotePartyDetails": [row for r in roles for row in _details(order, ledger, r)]}
    )


def _details(order: Order, ledger: Ledger, asked: Element) -> list[Tree]:
    device, role = order.record.id, asked.word(ROLES)
    if not ledger.notified(device, role):
        return [{"RemotePartyRole": asked.text, "StatusCode": status("trustAnchorNotFound")}]
    return [
        {
            "RemotePartyRole": asked.text,
            "StatusCode": status(),
            "RemotePartyFloorSeqNumber": ledger.account(device).counter("6.15.1", role),
            "CertificateUsage": name,
            "ExistingRemotePartyID": held.subject,
            "ExistingCertificateHash": held.key_id,
        }
        for usage, name in _USAGES.items()
        if (held := ledger.notified(device, role, usage))
    ]
