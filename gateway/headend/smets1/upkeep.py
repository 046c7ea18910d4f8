"""What the provider does unasked: new keys after commissioning, and time (clauses 20 and 21)."""

import contextlib
from typing import TYPE_CHECKING

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.basics.times import HOUR, MINUTE
from devices.gbcs.catalogue import by_code
from devices.gbcs.trust import usual_role
from gateway.headend.credentials import Credentials
from gateway.headend.headend import USUAL_WAIT_S
from gateway.headend.inventory import Record
from gateway.headend.protect import build_command
from gateway.headend.supplier.orders import clock_within

if TYPE_CHECKING:
    from gateway.headend.smets1.provider import Smets1Provider

ROTATION_DELAY = HOUR
"""A command that crosses a change of keys is lost, so the first requests go ahead of it."""
TIME_TOLERANCE = 10
_TRAVEL_TIME = 2
_GAS_WAIT_S = HOUR


class Upkeep:
    def __init__(self, provider: "Smets1Provider") -> None:
        self._headend, self._old_keys = provider.headend, provider.ledger.old_keys
        self._jobs = provider.service.jobs

    async def rotate_keys(self) -> None:
        """Each device in its turn, when it has no request under way. A failure is tried again."""
        clock = self._headend.clock
        while True:
            due = self._old_keys.value
            await clock.sleep_until(min(due.values(), default=clock.now()) + ROTATION_DELAY)
            for device, since in list(self._old_keys.value.items()):
                if since + ROTATION_DELAY <= clock.now():
                    done = await self._rotate(device)
                    with self._headend.store.transaction():
                        del self._old_keys.value[device]
                        if not done:
                            self._old_keys.value[device] = clock.now()

    def keep_time(self, record: Record, device_time: int | None) -> None:
        """A gas meter takes its time from the hub, and its answers may be old."""
        headend, now = self._headend, self._headend.clock.now()
        drift = abs((device_time or now) - now)
        if record.type is DeviceType.ESME and _TRAVEL_TIME < drift <= TIME_TOLERANCE:
            order = clock_within(gas=False, earliest=now - MINUTE, latest=now + HOUR)
            use_case, counter = by_code(order.use_case), headend.next_counter()
            role = usual_role(use_case, record.type)
            command = build_command(headend.pki, record.id, use_case, order.fields, role, counter)
            headend.store.after_commit(lambda: self._transmit(command))

    async def _rotate(self, device: Eui) -> bool:
        inventory = self._headend.inventory
        if device not in inventory or inventory.type_of(device) not in by_code("CS02c").targets:
            return True
        if self._jobs.where(lambda job: job.device == device and job.awaits):
            return False
        wait = _GAS_WAIT_S if inventory.type_of(device) is DeviceType.GSME else USUAL_WAIT_S
        return (await Credentials(self._headend).regenerate(device, wait)).state == "done"

    def _transmit(self, command: bytes) -> None:
        with contextlib.suppress(HanhubError):
            self._headend.transmit(command)
