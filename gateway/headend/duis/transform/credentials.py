"""The fields of the ASN.1 commands: credentials, joins, firmware and the gas meter's clock."""

from devices.basics.ids import DeviceType
from devices.gbcs.joining import JOIN_USE_CASES, join_method, kind_of
from devices.gbcs.replacing import CANCEL, MODES
from devices.gbcs.trust import AGREEMENT, KEY_USAGES, PREPAYMENT, SIGNING, Cell
from devices.gbcs.use_case import Fields, Role
from gateway.headend.duis.reading import Element
from gateway.headend.duis.transform.job import Job, Unknown
from gateway.headend.duis.transform.values import Build, Test, whole

ROLES = {
    "ACB": Role.ACB,
    "NetworkOperator": Role.NETWORK_OPERATOR,
    "Recovery": Role.RECOVERY,
    "Root": Role.ROOT,
    "Supplier": Role.SUPPLIER,
    "TransCoS": Role.TRANSITIONAL_COS,
    "LoadController": Role.LOAD_CONTROLLER,
}
ROLE_NAMES = {role: name for name, role in ROLES.items()}
_CERTIFICATES = {
    "DigitalSigningCertificate": SIGNING,
    "KeyAgreementCertificate": AGREEMENT,
    "KeyAgreementTopUpCertificate": PREPAYMENT,
}
_FLOOR = whole(0, 2**63 - 1)
_SEQUENCE = b"\x30"


def der(element: Element) -> bytes:
    raw = element.base64()
    if not raw.startswith(_SEQUENCE):
        raise element.error("is not a certificate: give the base64 of its DER form")
    return raw


def _execution_time(job: Job) -> Fields:
    at = CANCEL if job.request.cancels else job.request.execution_time
    return {} if at is None else {"execution_time": at}


def _floors(body: Element, party: str) -> Fields:
    floor = body.get(f"{party}FloorSeqNumber")
    top_up = body.get(f"{party}PrepaymentTopUpFloorSeqNumber")
    fields = {"floor": _FLOOR(floor)} if floor else {}
    if top_up:
        fields["specialist_floors"] = [{"usage": "prepayment_top_up", "floor": _FLOOR(top_up)}]
    return fields


def replace(mode_name: str, certificates: str, party: str, dated: bool = False) -> Build:
    """`certificates` is the path to the new ones, and `party` starts the floors' names."""
    mode = MODES[mode_name]
    (role,) = mode.replaces

    def build(job: Job) -> Fields:
        body = job.body
        control: Fields = {"mode": mode_name, "counter": job.counter}
        if not body["ApplyTimeBasedCPVChecks"].boolean():
            control["time_checks"] = "disapply"
        if mode.by is not Role.ACB:
            control["authorising_cell"] = Cell(mode.by, SIGNING).fields()
        floors = _floors(body, party)
        if mode.by is role:
            control |= floors
        elif floors and not job.request.cancels:
            control["other_floors"] = [{"role": role.name.lower(), "floor": 0} | floors]
        # A change of supplier names the supply point only for the registration check.
        if mode.by is Role.TRANSITIONAL_COS:
            body["ImportMPxN"].matching(".{1,13}", "an MPAN or an MPRN")
        replacements = [
            {"certificate": der(certificate), "cell": Cell(role, usage).fields()}
            for name, usage in _CERTIFICATES.items()
            if (certificate := body[certificates].get(name))
        ]
        if not replacements:
            raise body[certificates].error("has no certificate")
        path = body["CertificationPathCertificates"].all("Certificate", 1, 3)
        return {
            "control": control,
            "replacements": replacements,
            "certification_path": [der(certificate) for certificate in path],
        } | (_execution_time(job) if dated else {})

    return build


def _roles(job: Job) -> list[Role]:
    return [role.word(ROLES) for role in job.body.all("RemotePartyRole", 1, len(ROLES))]


def asks_for_load_controller(job: Job) -> bool:
    return Role.LOAD_CONTROLLER in _roles(job)


def details(job: Job) -> Fields:
    roles = [role.name.lower() for role in _roles(job)]
    return {"authorising_cell": Cell(Role.ACB, AGREEMENT).fields(), "roles": roles}


def key_usage(job: Job) -> Fields:
    usage = job.body["CredentialType"].word(
        {"Digital Signature": SIGNING, "Key Agreement": AGREEMENT}
    )
    return {"key_usage": KEY_USAGES[usage]}


def _partners(job: Job, code: str) -> dict[str, str]:
    """Each kind of device that the other may be, with the method that would join it."""
    other = job.knowledge.type_of(job.body["OtherDeviceID"].eui())
    target = job.target.type
    methods = {
        kind_of(kind): join_method(target, kind) if target else None
        for kind in ([other] if other else DeviceType)
    }
    return {kind: m for kind, m in methods.items() if m and JOIN_USE_CASES[m] == code}


def joins_by(code: str) -> Test:
    return lambda job: bool(_partners(job, code))


def join(job: Job) -> Fields:
    other, partners = job.body["OtherDeviceID"].eui(), _partners(job, job.code)
    if len(partners) > 1:
        kinds = " or ".join(partners).replace("type2", "ihd")
        raise Unknown("other_type", f"OtherDeviceID {other} may be of type {kinds}")
    ((kind, method),) = partners.items()
    fields: Fields = {"method": method, "device": other, "device_type": kind}
    return fields | ({"certificate": job.knowledge.certificate(other)} if method == "c" else {})


def activate_firmware(job: Job) -> Fields:
    image_hash = job.body["FirmwareHash"].hex(32, 32)
    return {"image_hash": image_hash, "counter": job.counter} | _execution_time(job)


def clock_window(job: Job) -> Fields:
    earliest = job.body["CurrentDateTime"].instant()
    return {
        "earliest": earliest,
        "latest": earliest + job.body["TolerancePeriod"].integer(0, 86400),
    }


def restore_proxy(job: Job) -> Fields:
    return {"entries": job.knowledge.proxy_backup(job.body["OldGPFID"].eui())}
