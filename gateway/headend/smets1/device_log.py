"""Joins, and reading and updating the SMETS1 CHF Device Log (17.46 to 17.52, 18.61, 18.62)."""

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType
from devices.basics.times import DAY
from devices.core.membership import METERS
from devices.gbcs.use_case import Fields
from devices.zigbee.install_code import strip_crc
from gateway.headend.duis.jobs import State
from gateway.headend.duis.orders import Order
from gateway.headend.installer import whitelist_fields
from gateway.headend.inventory import Record
from gateway.headend.smets1.messages import Result
from gateway.headend.smets1.values import status

if TYPE_CHECKING:
    from gateway.headend.smets1.provider import Smets1Provider

_JOIN_LATENCY = 30


class DeviceLogs:
    def __init__(self, provider: "Smets1Provider") -> None:
        self._provider, self._headend = provider, provider.headend
        self._inventory = provider.headend.inventory

    def join(self, order: Order) -> Result:
        other = self._inventory.get(order.request.body["OtherDeviceID"].eui())
        if other.hub is None or other.hub != order.record.hub:
            return Result(failure=f"{other.id} is not in the same CHF Device Log")
        return Result({"joinResponseCode": status()})

    def unjoin(self, order: Order) -> Result:
        return Result({"unjoinResponseCode": status()})

    def update(self, order: Order) -> Result | None:
        body, chf, record = order.request.body, order.record, self._named(order)
        is_listed = record is not None and record.hub == chf.id
        if record is None or body["RequestType"].text == "Remove":
            if record and record.built_in:
                return Result(failure="a part of the hub cannot be removed")
            if not is_listed:
                return Result()
            self._provider.instruct(order)
            return None
        if is_listed and (record.has_key or record.built_in):
            return Result()
        if record.hub not in (None, chf.id) or record.built_in:
            return Result(failure=f"{record.id} belongs to CHF {record.hub}")
        try:
            self._provider.send(order, "CCS01", self._fields(order, record))
        except HanhubError as error:
            return Result(failure=str(error))
        return None

    def changes_inventory(self, order: Order) -> bool:
        """On one HAN, SMETS1 devices see each other whatever is joined or unjoined."""
        if order.variant.number != "8.11":
            return order.variant.reference not in ("8.7", "8.8")
        record = self._named(order)
        return record is not None and not record.built_in

    def await_join(self, order: Order) -> None:
        """The response waits until the device can be reached, or its join period has passed."""
        record, service = self._named(order), self._provider.service
        assert record
        end = self._headend.clock.now() + self._fields(order, record)["join_window"] + _JOIN_LATENCY
        service.jobs.update(
            order.id, state=State.SENT, awaits=f"join {end}", deadline=time.time() + DAY
        )

    def follow_joins(self) -> Iterator[int]:
        """Yields when each that is left will have failed."""
        for order, (end,) in self._provider.waiting("join"):
            record = self._named(order)
            if record and record.has_key and record.hub == order.record.id:
                self._inventory.update(record.id, smets1=True)
                self._provider.finish(order, Result())
                if record.type not in METERS:
                    # The GBCS that stands in needs the joins that SMETS1 does without.
                    self._inventory.recommission(record.id)
            elif self._headend.clock.now() >= int(end):
                self._provider.finish(order, Result(failure="the device did not join in time"))
            else:
                yield int(end)

    def with_proxy(self, order: Order, fields: Fields) -> Fields:
        """17.48. The proxy is inside the hub, which does not note when it last heard from it."""
        proxy = {
            "device_id": self._inventory.find(DeviceType.GPF, order.record.id),
            "last_heard": 0,
        }
        return {"devices": [proxy, *fields["devices"]]}

    def _named(self, order: Order) -> Record | None:
        device = order.request.body["DeviceID"].eui()
        return self._inventory.get_if_known(device)

    def _fields(self, order: Order, record: Record) -> Fields:
        entry = order.request.body["AddDeviceToCHFWhitelist"]
        code = strip_crc(entry["InstallCode"].hex())
        period = entry["JoinTimePeriod"].integer(1, 3600)
        return whitelist_fields(order.record, record.id, record.type, code, period)
