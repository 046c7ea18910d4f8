"""The post-commissioning obligations: clause 5 of the Inventory Enrolment Procedures."""

import logging

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType
from devices.basics.times import DAY
from devices.core.membership import METERS
from devices.gbcs.use_case import Role
from gateway.headend.credentials import Credentials
from gateway.headend.enrolment import RECOVERY_RIGHT, RECOVERY_WRONG
from gateway.headend.headend import USUAL_WAIT_S, Headend
from gateway.headend.inventory import Record, Status

_LOG = logging.getLogger(__name__)

TIME_ALLOWED = 7 * DAY
_NOT_ASKED = "5.7(a) its recovery key has not been read"
_FEW_KEYS = "5.7(c)(i) it has not made two new keys"
_FEW_CERTIFICATES = "5.7(c)(ii) it has not stored two new certificates"
_NO_REPLACEMENT = "5.7(c)(iii) no organisation's certificate on it has been replaced"


def outstanding(record: Record) -> list[str]:
    """The paragraphs of clause 5.7 that apply to a device."""
    checked = record.type in (*METERS, DeviceType.CHF, DeviceType.GPF) and not record.smets1
    if not checked or record.status is not Status.COMMISSIONED:
        return []
    steps = record.steps
    applies = {
        _NOT_ASKED: RECOVERY_RIGHT not in steps and RECOVERY_WRONG not in steps,
        "5.7(b) its recovery key is not the DCC's": RECOVERY_WRONG in steps,
        _FEW_KEYS: steps.count("CS02c") < 2,
        _FEW_CERTIFICATES: steps.count("CS02d") < 2,
        _NO_REPLACEMENT: record.type is not DeviceType.GPF and "CS02b" not in steps,
    }
    return [paragraph for paragraph, does in applies.items() if does]


def is_overdue(record: Record, now: int) -> bool:
    return bool(outstanding(record)) and now >= (record.commissioned_at or now) + TIME_ALLOWED


class PostCommissioning:
    """The DCC's share. The rest is the supplier's, and is only watched."""

    def __init__(self, headend: Headend) -> None:
        self._headend, self._credentials = headend, Credentials(headend)

    async def run(self) -> None:
        clock = self._headend.clock
        while True:
            await clock.sleep_until((clock.now() // DAY + 1) * DAY)
            await self.carry_out(commissioned_before=clock.now() - DAY)

    async def carry_out(self, commissioned_before: int) -> None:
        for record in self._headend.inventory.records():
            if record.commissioned_at and record.commissioned_at <= commissioned_before:
                try:
                    await self._visit(record)
                except HanhubError as error:
                    _LOG.info("the post-commissioning checks of %s wait: %s", record.id, error)

    async def _visit(self, record: Record) -> None:
        """`Enrolment` notes each response, even one that comes after we stop waiting."""
        due = outstanding(record)
        if _NOT_ASKED in due:
            await self._credentials.read(record.id)
        if record.type is DeviceType.CHF and (_FEW_KEYS in due or _FEW_CERTIFICATES in due):
            await self._credentials.regenerate(record.id, USUAL_WAIT_S)
        if record.type is DeviceType.CHF and _NO_REPLACEMENT in due:
            await self._credentials.refresh(record.id, Role.WAN_PROVIDER)
