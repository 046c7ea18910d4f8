"""What a successful request does to the inventory, and the DCC Alerts that tell those concerned.

Clause numbers are those of the Inventory Enrolment and Decommissioning Procedures.
"""

import hashlib
from collections.abc import Callable
from typing import TYPE_CHECKING

from devices.basics.ids import DeviceType, Eui
from devices.core.membership import METERS
from devices.gbcs.certificates import read_certificate
from devices.gbcs.trust import AGREEMENT, PREPAYMENT, SIGNING, cell_named
from devices.gbcs.use_case import Fields, Role
from gateway.headend.duis.documents import Tree, day
from gateway.headend.duis.jobs import Job, State
from gateway.headend.duis.orders import Order
from gateway.headend.duis.transform.credentials import ROLE_NAMES
from gateway.headend.duis.variants import VARIANTS, UserRole
from gateway.headend.inventory import RETIRED, Record, Status
from gateway.headend.restoring import Restoring

if TYPE_CHECKING:
    from gateway.headend.duis.service import DuisService

METER_POINTS = {
    "ImportMPxN": "mpxn",
    "SecondaryImportMPAN": "secondary_mpan",
    "ExportMPAN": "export_mpan",
}
_CERTIFICATE_TYPES = {
    SIGNING: "DigitalSigning",
    AGREEMENT: "KeyAgreement",
    PREPAYMENT: "KeyAgreementTopUp",
}


def device_type(record: Record) -> str:
    """DUIS counts an SAPC as a variant of ESME."""
    return "ESME" if record.type is DeviceType.SAPC else record.type.upper()


def meter_points(record: Record) -> Tree:
    return {name: getattr(record, field) or None for name, field in METER_POINTS.items()}


class Outcomes:
    def __init__(self, service: "DuisService") -> None:
        self._service, self._headend, self._alert = service, service.headend, service.outbox.alert
        self._inventory = service.headend.inventory
        self._joining = service.store.document("joining", dict[Eui, str], dict)
        """The request that whitelisted each device which has not yet joined."""
        self._effects: dict[str, Callable[[Order, Fields], None]] = {
            "3.2": self._change_of_tenancy,
            "6.15.1": self._credentials,
            "6.21": self._credentials,
            "6.23": self._change_of_supplier,
            "8.1.1": lambda order, _: self._inventory.advance(order.record.id, Status.COMMISSIONED),
            "8.7.1": self._join,
            "8.7.2": self._join,
            "8.8.1": self._join,
            "8.8.2": self._join,
            "8.11": self._whitelist,
            "8.12.1": self._restore,
            "8.12.2": self._restore,
        }
        self._inventory.status_changed.connect(self._status_changed)

    def succeeded(self, order: Order, command: Fields | None = None) -> None:
        """`command` is the GBCS payload, which is all that a signed pre-command has to say."""
        if effect := self._effects.get(order.variant.number):
            effect(order, command or {})

    def suppliers(self, record: Record) -> list[Eui]:
        return self._headend.registration.responsible_for(record, self._headend.clock.now())

    def note_backup(self) -> None:
        """Tell the user who whitelisted a device that it has joined."""
        for device, request_id in list(self._joining.value.items()):
            if device not in self._inventory or self._inventory.get(device).has_key:
                with self._headend.store.transaction():
                    del self._joining.value[device]
                    if device in self._inventory:
                        result = {"UpdateHANDeviceLogServiceRequestID": request_id}
                        user = Eui(request_id.partition(":")[0])
                        self._alert(user, "N24", {"UpdateHANDeviceLogResult": result})

    def confirm_identity(self, meter: Record) -> None:
        """Clauses 2.10 and 4.3."""
        if meter.mpxn:
            identity = {"MeterMPxNs": meter_points(meter), "ESMEVariant": meter.variant or None}
            self._tell([self._operator(meter)], "N16", meter, {"MeterIdentity": identity})

    def expire_pending(self) -> None:
        for record in self._inventory.long_pending():
            with self._headend.store.transaction():
                users = [record.added_by] if record.added_by else []
                self._tell(users, "N8", record, {"DeviceRemovedFromInventory": {}})
                self._inventory.remove(record.id)

    def _status_changed(self, record: Record, old: Status) -> None:
        if not record.enrolled:
            return
        operators = [self._operator(record)] if record.type in METERS else []
        if record.status in RETIRED:
            self._cancel(record, lambda user: True, "N6", "N33")
            self._retired(record)
        elif record.status is Status.SUSPENDED:
            self._cancel(record, lambda user: True, "N40", "N41")
            self._tell(self.suppliers(record) + operators, "N28", record, {"DeviceSuspended": {}})
        elif old is Status.SUSPENDED:
            self._tell(self.suppliers(record) + operators, "N29", record, {"DeviceRestored": {}})
        elif record.status is Status.RECOVERED:
            self._tell(self.suppliers(record), "N45", record, {"RecoveryComplete": {}})

    def _retired(self, record: Record) -> None:
        """Clause 11.1."""
        if record.type is DeviceType.CHF:
            users = [*self.suppliers(record), self._operator(record)]
            self._tell(users, "N9", record, {"CHFDecommissioning": {}})
        elif record.type in METERS and record.mpxn:
            alert = "N2" if record.type is DeviceType.GSME else "N1"
            change = {"MeterDecommissionOrWithdrawal": meter_points(record)}
            content = {"MeterDecommissioningOrWithdrawal": change}
            self._tell([self._operator(record)], alert, record, content)

    def _cancel(
        self, record: Record, whose: Callable[[Eui], bool], unscheduled: str, cancelled: str
    ) -> None:
        """Remove schedules and future-dated requests for a device, and tell their users."""
        schedules = self._service.schedules
        for number, schedule in schedules.where(lambda each: each.device == record.id).items():
            if whose(schedule.user):
                schedules.remove(number)
                removal = {"DeviceID": record.id, "DSPScheduleID": number}
                self._alert(schedule.user, unscheduled, {"DSPScheduleRemoval": removal})

        def is_held(job: Job) -> bool:
            return job.device == record.id and job.dated and job.state is State.WAITING

        for job in self._service.jobs.where(is_held):
            if whose(job.user):
                reason = f"the future-dated {VARIANTS[job.variant].name} is cancelled"
                self._service.dispatcher.fail(job, cancelled, "I0", reason)

    def _change_of_tenancy(self, order: Order, _command: Fields) -> None:
        """The old occupier's consent to Other Users goes with them."""

        def is_other_user(party: Eui) -> bool:
            user = self._service.users.get(party)
            return user is not None and user.roles == [UserRole.OU]

        self._cancel(order.record, is_other_user, "N4", "N3")

    def _change_of_supplier(self, order: Order, _command: Fields) -> None:
        if order.request.cancels:
            return
        record, registration = order.record, self._headend.registration
        mpxn = order.request.body["ImportMPxN"].text
        at = self._service.checks.when(order.request)
        so_far = [term.supplier for term in registration.terms(mpxn) if term.start <= at]
        if len(so_far) < 2 or (loser := so_far[-2]) == order.user:
            return
        change = {"DeviceID": record.id, "DeviceType": device_type(record)}
        content = {"DeviceChangeOfSupplier": change | {"MPxNs": {"ImportMPxN": mpxn}}}
        self._alert(loser, "N27", {"ChangeOfSupplier": content})
        self._cancel(record, lambda user: user == loser, "N17", "N38")

    def _credentials(self, order: Order, command: Fields) -> None:
        """Tell a party whose keys somebody else has put on a device."""
        rows = [(cell_named(r["cell"]), r["certificate"]) for r in command.get("replacements", [])]
        cells = [(cell, der) for cell, der in rows if cell and cell.role is not Role.ROOT]
        if cells and (party := read_certificate(cells[0][1]).subject) != order.user:
            certificates = [
                {
                    "CertificateType": _CERTIFICATE_TYPES[cell.usage],
                    "CertificateHash": hashlib.sha1(der, usedforsecurity=False).digest(),
                }
                for cell, der in cells
            ]
            content = {
                "DeviceID": order.record.id,
                "RemotePartyRole": ROLE_NAMES[cells[0][0].role],
                "Certificates": certificates,
            }
            self._alert(party, "N42", {"SecurityCredentialsUpdated": content})

    def _join(self, order: Order, command: Fields) -> None:
        other = command.get("device") or order.request.body["OtherDeviceID"].eui()
        self._inventory.note_joined(order.record.id, other, order.variant.reference == "8.7")

    def _whitelist(self, order: Order, _command: Fields) -> None:
        body, hub = order.request.body, order.record.id
        device = body["DeviceID"].eui()
        if device not in self._inventory:
            return
        record = self._inventory.get(device)
        if body["RequestType"].text == "Add":
            entry = body["AddDeviceToCHFWhitelist"]
            points = {
                field: entry[name].text for name, field in METER_POINTS.items() if name in entry
            }
            self._inventory.note_whitelisted(device, hub, **points)
            self.confirm_identity(record)
            self._joining.value[device] = order.id
            self.note_backup()
        elif record.hub == hub:
            self._joining.value.pop(device, None)
            if record.type is DeviceType.PPMID:
                removal = {"PPMIDRemoval": {"PPMIDDeviceID": device, "CHFDeviceID": hub}}
                for supplier in set(self.suppliers(record)) - {order.user}:
                    self._alert(supplier, "N43", removal)
            self._inventory.note_delisted(device)

    def _restore(self, order: Order, _command: Fields) -> None:
        """The home moves to its new hub (clause 9), and its other suppliers are told."""
        inventory, new = self._inventory, order.record
        old = inventory.get(order.request.body.choice("OldCHFID", "OldGPFID").eui())
        if new.type is DeviceType.CHF:
            Restoring(self._headend).note_whitelist(old.id, new.id)
        else:
            Restoring(self._headend).note_partners(old.id, new.id)
        ids = {
            f"{age}{kind.upper()}DeviceID": inventory.find(kind, record.hub)
            for kind in (DeviceType.CHF, DeviceType.GPF)
            for age, record in (("Old", old), ("New", new))
        }
        content = {
            "RestoredDate": day(self._headend.clock.now()),
            f"{new.type.upper()}DeviceLog": ids,
        }
        for supplier in set(self.suppliers(new)) - {order.user}:
            alert = "N30" if new.type is DeviceType.CHF else "N31"
            self._alert(supplier, alert, {"DeviceLogRestored": content})

    def _operator(self, record: Record) -> Eui:
        return self._headend.registration.operator_of(record)

    def _tell(self, users: list[Eui], alert: str, record: Record, change: Tree) -> None:
        event = {"DeviceID": record.id, "DeviceStatusChange": change}
        for user in dict.fromkeys(users):
            self._alert(user, alert, {"DeviceStatusChangeEvent": event})
