"""Signed SMETS1 Responses, SMETS1 Alerts and S1SP Alerts (clauses 6 to 10)."""

from typing import TYPE_CHECKING, NamedTuple

from lxml import etree

from devices.basics.ids import DeviceType, Eui
from devices.basics.times import iso_utc
from gateway.headend.duis.documents import Tree, element, fill
from gateway.headend.duis.orders import Order
from gateway.headend.duis.reading import NAMESPACE, DuisError
from gateway.headend.smets1.events import Event
from gateway.headend.smets1.ledger import Ledger
from gateway.headend.smets1.message_codes import Row, row_for
from gateway.headend.smets1.values import status

if TYPE_CHECKING:
    from gateway.headend.duis.service import DuisService

MMC = "http://www.dccinterface.co.uk/ResponseAndAlert"

_RESPONSE_NAMES = {"6.2.3": "ReadDeviceConfigurationDataBillingCalendar"}
# What the schema requires even of a failure.
_FAILURES: dict[str, Tree] = {
    "8.7": {"joinResponseCode": status("other")},
    "8.8": {"unjoinResponseCode": status("other")},
}
_BY_FUEL = ("4.1.1", "4.1.2", "4.4.2", "4.4.3", "4.10", "4.11.1")


class Result(NamedTuple):
    content: Tree = {}  # noqa: RUF012
    failure: str | None = None
    time: int | None = None
    """The device's, if it gave one (10.1)."""


class Messages:
    def __init__(self, service: "DuisService", ledger: Ledger) -> None:
        self._service, self._headend, self._ledger = service, service.headend, ledger

    def row(self, order: Order) -> Row:
        """Raises DuisError for a request that Table 3 does not have."""
        facts, inventory = set(), self._headend.inventory
        for node in order.request.body.node.iterfind(".//*"):
            name = etree.QName(node).localname
            facts |= {name, f"{name}={(node.text or '').strip()}"}
        other = order.request.body.get("OtherDeviceID")
        if other and other.eui() in inventory:
            facts.add(f"OtherDevice={inventory.type_of(other.eui()).upper()}")
        row = row_for(order.variant.number, order.record.type, facts)
        if row is None:
            kind = order.record.type.upper()
            raise DuisError(f"this {order.variant.name} is not for a SMETS1 {kind}", "E11")
        return row

    def respond(self, order: Order, result: Result, supplementary: bool = False) -> None:
        """And end the job. `supplementary` is for a user that a SMETS2 device would not know."""
        request, variant, row = order.request, order.variant, self.row(order)
        header = _ids(request.target, order.user, request.counter)
        if supplementary:
            header["SupplementaryRemotePartyID"] = order.user
            header["SupplementaryRemotePartyCounter"] = request.counter
        names = {"ServiceReference": variant.reference, "ServiceReferenceVariant": variant.number}
        header |= {"GBCSHexadecimalMessageCode": row.code} | names
        if row.timestamped:
            header["Timestamp"] = iso_utc(result.time or self._headend.clock.now())
        name = _RESPONSE_NAMES.get(variant.number, variant.element)
        content = result.content or (_least(order) if result.failure else {})
        payload = {
            "SMETSData": {
                f"{name}Rsp": {"@MessageSuccess": "false" if result.failure else "true"} | content
            }
        }
        if result.failure:
            error = {"@ResponseCode": 1, "@Position": 1, "Error": result.failure[:250]}
            payload["DebugInfo"] = {"SMETS1Debug": {"SMETS1Response": error}}
        outer = names | {"DSPScheduleID": order.schedule}
        with self._headend.store.transaction():
            self._post(
                header, "ResponseMessage", payload, outer, None if order.schedule else order.id
            )
            self._service.jobs.finish(order.id, not result.failure, result.failure or "")

    def alert(
        self, device: Eui, event: Event, time: int, code: str = "", payload: Tree | None = None
    ) -> None:
        """There is none if nobody has been notified to receive it (8.5)."""
        user = event.to and self._ledger.party(device, *event.to)
        if user:
            header = _ids(device, user, self._headend.next_counter())
            header["GBCSHexadecimalMessageCode"] = code or event.message_code
            content = {
                "GBCSHexAlertCode": f"{event.code:04X}",
                "AlertDescription": event.description,
                "Timestamp": iso_utc(time),
                "Payload": payload,
            }
            self._post(header, "DeviceAlertMessage", {"DeviceAlertContent": content}, {})

    def provider_alert(self, user: Eui, request_id: str, device: Eui, code: str, text: str) -> None:
        details = {"S1SPAlertCode": code, "AdditionalInformation": text}
        self._service.outbox.provider_alert(user, "N55", request_id, device, details)

    def _post(
        self, header: Tree, kind: str, payload: Tree, outer: Tree, request_id: str | None = None
    ) -> None:
        root = element(
            "SMETS1SignedResponse", {"SMETS1Response": {"Header": {}, "Body": {kind: {}}}}
        )
        etree.cleanup_namespaces(root, top_nsmap={"ra": MMC}, keep_ns_prefixes=["ra"])
        for name, content in (("Header", header), (kind, payload)):
            fill(next(root.iter(f"{{{NAMESPACE}}}{name}")), content, MMC)
        body = outer | {"SMETS1SignedResponse": self._service.keys.sign(root)}
        device, user = header["BusinessOriginatorID"], header["BusinessTargetID"]
        response_id = f"{device}:{user}:{header['OriginatorCounter']}"
        message = {"SMETS1ResponseMessage": body}
        self._service.outbox.post(user, message, request_id=request_id, response_id=response_id)


def _ids(device: Eui, user: Eui, counter: int) -> Tree:
    return {"BusinessOriginatorID": device, "BusinessTargetID": user, "OriginatorCounter": counter}


def _least(order: Order) -> Tree:
    if order.variant.number in _BY_FUEL:
        return {"Electricity" if order.record.type is DeviceType.ESME else "Gas": {}}
    return _FAILURES.get(order.variant.reference, {})
