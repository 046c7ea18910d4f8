"""Any use case by its code, with fields written in JSON."""

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.gbcs.catalogue import use_cases
from devices.gbcs.json_fields import from_json
from devices.gbcs.report import plain_fields
from devices.gbcs.tree import fields_tree, tree_lines
from devices.gbcs.use_case import Fields, Role, UseCase
from gateway.headend.headend import Headend, NoResponse
from gateway.headend.supplier.customer import GAS_PATIENCE, asleep, patience


def commands() -> list[UseCase]:
    """What a Remote Party can send: no alerts, and nothing that only passes between devices."""
    return [row for row in use_cases() if row.roles and not row.alert]


def listing() -> list[Fields]:
    return [
        {
            "use_case": full_code(row),
            "title": row.title,
            "devices": list(row.targets),
            "roles": [role.name.lower() for role in row.roles],
            "critical": row.critical,
        }
        for row in sorted(commands(), key=full_code)
    ]


async def send(
    headend: Headend, code: str, fields: Fields, role: str | None, device: Eui | None
) -> Fields:
    """A refusal is a result here, since whoever sends by code wants to see the response."""
    row = find(code)
    party = _role_named(role) if role else None
    device = device or headend.inventory.find(_usual_target(row))
    may_sleep = headend.inventory.type_of(device) is DeviceType.GSME
    wait = GAS_PATIENCE if may_sleep else patience(fields)
    report = {"device": device, "use_case": row.code, "queued": False, "failure": None}
    try:
        reply = await headend.send(device, row, from_json(fields, row.layout), party, wait)
    except NoResponse as silence:
        if not silence.queued:
            raise
        return report | {"queued": True, "text": asleep(device, row.code), "response": None}
    why = reply.failure
    tree = f"{row.code} {row.title}: {why or 'success'}", fields_tree(reply.fields, row.layout)
    response = plain_fields(reply.fields, row.layout)
    return report | {"failure": why, "text": "\n".join(tree_lines(tree)), "response": response}


def _role_named(name: str) -> Role:
    role = Role.__members__.get(name.upper().replace("-", "_"))
    if role is None:
        raise HanhubError(f"{name[:30]!r} is not a role: use {', '.join(Role.__members__).lower()}")
    return role


def _usual_target(row: UseCase) -> DeviceType:
    """The proxy, where it can answer for a gas meter that is asleep."""
    return DeviceType.GPF if row.targets == (DeviceType.GSME, DeviceType.GPF) else row.targets[0]


def find(code: str) -> UseCase:
    """By its code in any case, with a variant after a colon: CS02b:supplierBySupplier."""
    name, _, variant = code.strip().lower().partition(":")
    rows = [row for row in commands() if row.code.lower() == name]
    chosen = [row for row in rows if variant in ("", row.variant.lower())]
    if not rows:
        raise HanhubError(f"no command has the code {code[:30]!r}: see `hanhub supplier use-cases`")
    if len(chosen) != 1:
        names = ", ".join(full_code(row) for row in rows)
        raise HanhubError(f"{rows[0].code} has several forms: use one of {names}")
    return chosen[0]


def full_code(row: UseCase) -> str:
    return f"{row.code}:{row.variant}" if row.variant else row.code
