"""The non-device requests that read and change the inventory (clause 18)."""

from typing import TYPE_CHECKING

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType
from devices.core.membership import METERS
from devices.gbcs.envelope import Kind, parse
from devices.metering.state import Variant
from gateway.headend.duis.commands import GBCS_VERSION
from gateway.headend.duis.documents import Tree, day
from gateway.headend.duis.outcomes import METER_POINTS, device_type, meter_points
from gateway.headend.duis.reading import DuisError, Element, Request
from gateway.headend.inventory import TYPE_2, Record, Status

if TYPE_CHECKING:
    from gateway.headend.duis.service import DuisService

MAX_DEVICES = 5000
_MOST_IN_A_REPLY = 17
_TYPES: dict[str, DeviceType] = {
    kind.upper(): kind for kind in DeviceType if kind is not DeviceType.SAPC
}
_ELEMENTS = {Variant.SINGLE: "A", Variant.TWIN: "B", Variant.POLYPHASE: "C"}
_VARIANTS = r"[ABC](D?E?F|DE?)?|AD?E?G"
# Each element, its field of a Record, and what it may hold.
_DETAILS = {
    "DeviceManufacturer": ("manufacturer", ".{0,30}", "at most 30 characters"),
    "DeviceModel": ("model", ".{0,30}", "at most 30 characters"),
    "SMETSCHTSVersion": ("smets_version", ".{1,20}", "at most 20 characters"),
    "FirmwareVersion": ("firmware", "[0-9A-Fa-f]{1,8}", "at most 8 hex digits"),
    "ESMEVariant": ("variant", _VARIANTS, "an ESME Variant such as A or BD"),
}
# The statuses that a user may ask for, each with those that it may follow.
_ASKED = {
    "UpdateDeviceStatusExceptCH": {
        Status.PENDING: (Status.WHITELISTED, Status.DECOMMISSIONED, Status.WITHDRAWN),
        Status.INSTALLED: (Status.PENDING, Status.WHITELISTED),
    },
    "UpdateDeviceStatusCH": {
        Status.INSTALLED: (Status.PENDING,),
        Status.COMMISSIONED: (Status.PENDING, Status.INSTALLED),
        Status.WITHDRAWN: (Status.INSTALLED, Status.COMMISSIONED),
    },
}


class InventoryRequests:
    def __init__(self, service: "DuisService") -> None:
        self._service, self._checks, self._headend = service, service.checks, service.headend
        self._inventory = service.headend.inventory

    def prenotify(self, request: Request) -> None:
        body = request.body
        details, kind = _details(body), body["DeviceType"].word(_TYPES)
        if "G" in details.get("variant", ""):
            kind = DeviceType.SAPC
        if ("variant" in details) != (kind in (DeviceType.ESME, DeviceType.SAPC)):
            raise body.error("must have an ESMEVariant for an ESME, and for no other", "E120204")
        if kind is DeviceType.GPF or ("AssociatedGPFDeviceID" in body) != (kind is DeviceType.CHF):
            raise body.error("must name a GPF together with its CHF, and only then", "E120207")
        if len(self._inventory.records()) >= MAX_DEVICES:
            raise DuisError(f"the inventory is full, with {MAX_DEVICES} devices", "E120201")
        first = Record(body["DeviceID"].eui(), kind)
        records = [first]
        if kind is DeviceType.CHF:
            records.append(Record(body["AssociatedGPFDeviceID"].eui(), DeviceType.GPF))
        for record in records:
            if record.id in self._inventory:
                raise DuisError(f"{record.id} is in the inventory already", "E120201")
            self._inventory.prenotify(record)
            hub = first.id if kind is DeviceType.CHF else None
            self._inventory.update(record.id, added_by=request.originator, hub=hub, **details)
            self._check_listed(record, "E120203")

    def read(self, request: Request) -> Tree:
        """The device that is named, and the rest of its home."""
        named = request.body.choice("DeviceID", "MPxN", "UPRN", "PropertyFilter")
        if named.name == "DeviceID":
            found = [self._checks.record(named.eui())]
        else:
            found = self._inventory.at_point(named.text) if named.name == "MPxN" else []
        if not any(record.enrolled for record in found):
            raise named.error("matches no home: the inventory has no addresses", "E080201")
        home = self._inventory.records(found[0].hub) if found[0].hub else []
        records = {record.id: record for record in (*found, *home) if record.enrolled}
        rows = [self._device(record) for record in records.values()]
        return {"DSPInventory": {"Device": rows[:_MOST_IN_A_REPLY]}}

    def decommission(self, request: Request) -> None:
        record = self._own(request)
        if record.type in (*TYPE_2, DeviceType.GPF):
            raise DuisError(f"a {record.type} is not decommissioned by itself", "E080302")
        try:
            self._inventory.decommission(record.id)
        except HanhubError as error:
            raise DuisError(str(error), "E080301") from None

    def update(self, request: Request) -> None:
        body = request.body
        change = body.choice(*_ASKED, "UpdateDeviceDetails", "DeleteDevice", "UpdateMPxN")
        if change.name in _ASKED:
            self._update_status(self._own(request), change)
        elif change.name == "UpdateMPxN":
            self._update_meter_point(request, change.choice(*METER_POINTS))
        else:
            record = self._checks.record(body["DeviceID"].eui())
            if record.smi_status not in (Status.PENDING, None) or record.has_key:
                raise DuisError(f"{record.id} is no longer pending", "E080407")
            if record.added_by != request.originator:
                raise DuisError(f"only the user who added {record.id} may do that", "E080410")
            parts = self._inventory.records(record.id) if record.hub else []
            for part in parts or [record]:
                if change.name == "DeleteDevice":
                    self._inventory.remove(part.id)
                else:
                    self._inventory.update(part.id, **_details(change))
                    self._check_listed(part, "E080409")

    def hub_status(self, request: Request) -> None:
        """An install report, or a return. The request itself is the record of it."""
        record = self._checks.record(request.body["DeviceID"].eui())
        if record.type is not DeviceType.CHF:
            raise DuisError(f"{record.id} is not a CHF", "E081401")
        if request.variant in ("8.14.1", "8.14.2"):
            for part in self._inventory.records(record.id):
                if part.type in (DeviceType.CHF, DeviceType.GPF):
                    self._inventory.advance(part.id, Status.INSTALLED)
        elif record.status in (Status.INSTALLED, Status.COMMISSIONED):
            raise DuisError(f"{record.id} is still {record.status}: decommission it", "W081401")

    def local_response(self, request: Request) -> None:
        """It is treated as if it had come over the WAN."""
        holder = request.body["DeviceGBCSResponse"]
        try:
            message = parse(holder.base64())
        except HanhubError as error:
            raise holder.error(f"is not a GBCS message: {error}", "E081301") from None
        record = self._checks.record(message.originator)
        is_theirs = self._checks.is_responsible(request.originator, record)
        if message.kind is Kind.COMMAND or not is_theirs:
            raise holder.error(f"is not from a device of {request.originator}", "E4")
        try:
            self._headend.accept(holder.base64())
        except HanhubError as error:
            raise holder.error(f"was not taken: {error}", "E081302") from None

    def wan_matrix(self, request: Request) -> Tree:
        """The bench's WAN reaches every address."""
        place = request.body.choice("UPRN", "PartialAddress")
        if place.name == "UPRN":
            asked: Tree = {"UPRN": place.integer(1, 10**12 - 1)}
        else:
            address = {
                "PostCode": place["PostCode"].matching(".{6,8}", "a postcode"),
                "AddressIdentifier": place["AddressIdentifier"].matching(".{0,30}", "an address"),
            }
            asked = {"PartialAddress": address}
        coverage = {
            "CSPRegion": "Unknown",
            "CSPRegionResponseCode": "I0",
            "CoverageAvailability": True,
            "WANTechnology": "IP",
            "ConnectivityLikelihood": "High",
        }
        return {"DSPWANMatrix": {"Request": asked, "DSPWANMatrixResponse": coverage}}

    def _own(self, request: Request) -> Record:
        record = self._checks.record(request.body["DeviceID"].eui())
        if not self._checks.is_responsible(request.originator, record):
            raise DuisError(f"{request.originator} is not the supplier of {record.id}", "E4")
        return record

    def _check_listed(self, record: Record, code: str) -> None:
        if record.type not in TYPE_2 and self._headend.products.of(record).withdrawn:
            raise DuisError("that Device Model is not on the Central Products List", code)

    def _update_status(self, record: Record, change: Element) -> None:
        asked = _ASKED[change.name]
        status = change.word({str(status): status for status in asked})
        is_hub = record.type is DeviceType.CHF
        if record.smi_status is None or is_hub != (change.name == "UpdateDeviceStatusCH"):
            raise change.error(f"is not for a device of type {record.type}", "E080405")
        if record.status not in asked[status]:
            raise change.error(f"cannot make a device {status} when {record.status}", "E080406")
        if status is Status.PENDING:
            self._check_listed(record, "E080409")
        self._inventory.set_status(record.id, status)

    def _update_meter_point(self, request: Request, point: Element) -> None:
        record, now = self._own(request), self._headend.clock.now()
        if record.type not in METERS:
            raise point.error("is only for a meter", "E080413")
        number = point.matching(r"\d{1,13}" if point.name == "ImportMPxN" else r"\d{13}", "an MPxN")
        if self._headend.registration.suppliers_at(number, now, now) != {request.originator}:
            raise point.error(f"is not registered to {request.originator}", "E080415")
        self._inventory.update(record.id, **{METER_POINTS[point.name]: number})
        self._service.outcomes.confirm_identity(record)

    def _device(self, record: Record) -> Tree:
        listed = "Withdrawn" if self._headend.products.of(record).withdrawn else "Active"
        has_status = record.smi_status is not None
        return {
            "DeviceID": record.id,
            "DeviceType": device_type(record),
            "DeviceStatus": record.smi_status,
            "DeviceManufacturer": record.manufacturer,
            "DeviceModel": record.model,
            "SMETSCHTSVersion": record.smets_version or None,
            "DeviceFirmwareVersion": record.firmware or None,
            "DeviceFirmwareVersionStatus": listed if has_status else None,
            "CPLStatus": listed if has_status else None,
            "DateCommissioned": day(at) if has_status and (at := record.commissioned_at) else None,
            **meter_points(record),
            "ESMEVariant": record.variant or _variant_of(record),
            "CSPRegion": "SMETS1" if record.smets1 else None,
            "DeviceGBCSVersion": GBCS_VERSION if has_status and not record.smets1 else None,
        }


def _variant_of(record: Record) -> str | None:
    """For a meter that the installer added, which nobody pre-notified."""
    if record.type is DeviceType.SAPC:
        return "AG"
    if record.type is not DeviceType.ESME or record.setup is None:
        return None
    return _ELEMENTS[record.setup.variant] + ("D" if record.setup.switches else "")


def _details(body: Element) -> dict[str, str]:
    return {
        field: body[name].matching(pattern, what)
        for name, (field, pattern, what) in _DETAILS.items()
        if name in body
    }
