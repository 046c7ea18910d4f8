"""Choosing a request's use case, and building the command's header and payload."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from devices.basics.ids import DeviceType
from devices.gbcs.dlms.access import Access
from devices.gbcs.dlms.values import NEVER
from devices.gbcs.envelope import Kind, Message
from devices.gbcs.errors import CodecError
from devices.gbcs.gbz.layouts import Commands
from devices.gbcs.payload import encode_payload
from devices.gbcs.trust import authorising_cell, cells_of
from devices.gbcs.use_case import Fields, Role, UseCase
from devices.gbcs.versions import lacks
from devices.zcl.model import to_zigbee_time
from gateway.headend.duis.reading import CommandVariant, DuisError, Element, Request
from gateway.headend.duis.transform.credentials import der
from gateway.headend.duis.transform.job import Job, Knowledge, Target, Unknown
from gateway.headend.duis.transform.mappings import MAPPINGS, Mapping
from gateway.headend.duis.variants import (
    SIGNED_PRE_COMMAND,
    Future,
    ServiceVariant,
    UserRole,
    variant_of,
)

_WRONG_DEVICE = "E11"
_USERS = {
    Role.SUPPLIER: {UserRole.EIS, UserRole.GIS},
    Role.NETWORK_OPERATOR: {UserRole.ENO, UserRole.GNO},
}


class Transformed(NamedTuple):
    use_case: UseCase
    fields: Fields
    role: Role
    """The originator's, on the device."""
    message: Message
    """With no signature and no MAC."""


def transform(
    request: Request, target: Target, knowledge: Knowledge, use_case: str = ""
) -> Transformed:
    """`use_case` overrules the usual choice among those that can carry the request."""
    service = variant_of(request)
    if service.non_device:
        raise DuisError(
            f"{service.number} {service.name} has no GBCS command: the DCC itself carries it out",
            "E12",
        )
    if request.body.name == SIGNED_PRE_COMMAND:
        raise request.body.error("already holds a command: `hanhub decode` explains it", "E12")
    job = Job(request, Element(request.body.node), target, knowledge)
    mapping, job = _choose(job, service, use_case)
    row = mapping.use_case
    role, header = _header(job, service, mapping)
    job = replace(job, code=row.code, counter=header.counter)
    fields = _supplied(job, service, row) | mapping.fields(job)
    if stray := next(job.body.unread(), None):
        raise stray.error(f"has no place in a request for {row.code}")
    try:
        payload = encode_payload(header, fields)
    except CodecError as error:
        raise request.body.error(f"does not fit {row.code}: {error}") from None
    return Transformed(row, fields, role, header.with_payload(payload))


class _Option(NamedTuple):
    """A way to carry a request, for one type of target."""

    mapping: Mapping
    kind: DeviceType


def _choose(job: Job, service: ServiceVariant, named: str) -> tuple[Mapping, Job]:
    """The mapping, and the job with its target's type settled."""
    options = [
        _Option(mapping, kind)
        for kind in service.devices
        for mapping in MAPPINGS[service.number]
        if kind in mapping.use_case.targets and kind in (mapping.on or (kind,))
        if mapping.when(_typed(job, kind))
    ]
    if named:
        options = _with_name(options, named)
    options = _preferred(_for_target(options, job, is_named=bool(named)), job)
    codes = [option.mapping.code for option in options]
    if len(set(codes)) > 1:
        raise Unknown("use_case", f"{service.number} {service.name} may be {_either(codes)}")
    return options[0].mapping, _typed(job, options[0].kind)


def _typed(job: Job, kind: DeviceType) -> Job:
    return replace(job, target=job.target._replace(type=kind))


def _with_name(options: list[_Option], named: str) -> list[_Option]:
    codes = [option.mapping.code for option in options]
    code = max((code for code in codes if _is_name_of(named, code)), key=len, default=None)
    if code is None and codes:
        raise DuisError(f"this request is for {_either(codes)}, and not {named[:40]!r}")
    return [option for option in options if option.mapping.code == code]


def _for_target(options: list[_Option], job: Job, is_named: bool) -> list[_Option]:
    kinds = [option.kind for option in options]
    kind = job.target.type or job.knowledge.type_of(job.request.target)
    # A use case that the caller names says more than what is assumed about the target's id.
    if job.target.type or (kind and (kind in kinds or not is_named)):
        options = [option for option in options if option.kind is kind]
    elif job.target.variant:
        options = [option for option in options if option.kind is DeviceType.ESME] or options
    if not options:
        fitting = f": it is for a device of type {_either(map(str, kinds))}" if kinds else ""
        raise job.body.error(f"does not suit a device of type {kind}{fitting}", _WRONG_DEVICE)
    return options


def _preferred(options: list[_Option], job: Job) -> list[_Option]:
    """Those that the target's version has, and of them the usual one for each type."""
    # If the device has none of them, it is the one to refuse.
    options = [o for o in options if not lacks(job.target.version, o.mapping.code)] or options
    usual = [option for option in options if option.mapping.usual(_typed(job, option.kind))]
    covered = {option.kind for option in usual}
    return usual + [option for option in options if option.kind not in covered]


def _is_name_of(name: str, code: str) -> bool:
    """Smart DCC's files add words to some codes, as in CS02aMAC and ECS47Activate."""
    if (name.upper(), code) == ("CCS04", "CCS05"):
        return True
    rest = name[len(code) :]
    return name.lower().startswith(code.lower()) and (not rest or len(rest) > 2)


def _either(names: Iterable[str]) -> str:
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} or {last}" if others else last


def _header(job: Job, service: ServiceVariant, mapping: Mapping) -> tuple[Role, Message]:
    """The ACB originates for a user whom the device does not know, and names that user."""
    request, knowledge, row = job.request, job.knowledge, mapping.use_case
    header = Message(
        Kind.COMMAND, request.counter, request.originator, request.target, row.message_code
    )
    if mapping.by:
        party = knowledge.acb if mapping.by is Role.ACB else knowledge.cos_party
        if party != request.originator:
            header = replace(header, originator=party, counter=knowledge.counter(party))
        return row.roles[0], header
    if service.critical or Role.ACB not in row.roles:
        return row.roles[0], header
    is_scheduled = request.command_variant is CommandVariant.SCHEDULED
    if request.originator == knowledge.acb and not is_scheduled:
        return Role.ACB, header
    key = job.body.get("KAPublicSecurityCredentials") if "ReadLogPeriod" in job.body else None
    role = knowledge.role_of(request.originator)
    # Each run of a schedule needs a counter of its own.
    direct = not key and not is_scheduled
    if role and direct and _is_known_as(role, job.target.type, service, row):
        return role, header
    return Role.ACB, replace(
        header,
        originator=knowledge.acb,
        counter=knowledge.counter(knowledge.acb),
        supplementary_party=request.originator,
        supplementary_counter=request.counter,
        supplementary_certificate=der(key) if key else b"",
    )


def _is_known_as(
    role: Role, kind: DeviceType | None, service: ServiceVariant, row: UseCase
) -> bool:
    """A device knows its import supplier, but not when that same user acts for export."""
    acting = role in row.roles and not _USERS.get(role, set()).isdisjoint(service.roles)
    return acting and kind is not None and authorising_cell(row, role) in cells_of(kind)


def _supplied(job: Job, service: ServiceVariant, row: UseCase) -> Fields:
    """The fields that every command of a kind has: its date in DLMS, and its id in GBZ."""
    when = None if service.future is Future.NO else job.body.get("ExecutionDateTime")
    at = when.instant() if when else None
    if isinstance(row.layout, Commands):
        taken = {name for step in row.layout.steps for name in step.names()}
        issued = to_zigbee_time(job.knowledge.now())
        return dict.fromkeys(sorted(taken & {"issuer_event_id", "message_id"}), issued)
    if isinstance(row.layout, Access) and service.future is Future.DEVICE and at is not None:
        return {"activation": NEVER if job.request.cancels else at}
    return {}
