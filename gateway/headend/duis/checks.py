"""Access control: clause 6.1 of the Service Request Processing Document.

The join and commissioning rules are clause 4 of the Inventory Enrolment Procedures. Some
faults are let through for a SMETS1 device, whose provider answers them with a failure.
"""

from collections.abc import Callable

from devices.basics.ids import DeviceType, Eui
from devices.basics.times import DAY
from devices.core.membership import METERS
from devices.gbcs.use_case import Role
from gateway.headend.duis.orders import Order
from gateway.headend.duis.reading import CommandVariant, DuisError, Element, Request
from gateway.headend.duis.signatures import Keys
from gateway.headend.duis.users import Users
from gateway.headend.duis.variants import SIGNED_PRE_COMMAND, ServiceVariant, UserRole
from gateway.headend.headend import Headend
from gateway.headend.inventory import RETIRED, Record, Status
from gateway.headend.restoring import Restoring

ACTIVE = (Status.PENDING, Status.WHITELISTED, Status.INSTALLED, Status.COMMISSIONED)
_COMMISSIONABLE = (Status.PENDING, Status.WHITELISTED, Status.INSTALLED)
_JOINABLE = (None, Status.PENDING, Status.INSTALLED, Status.COMMISSIONED)
_GAS = (DeviceType.GSME, DeviceType.GPF)
_GAS_ROLES = (UserRole.GIS, UserRole.GNO)
_NETWORK_ROLES = (UserRole.ENO, UserRole.GNO)
# On the day of a change of supplier, both may read these logs.
_DAILY_LOGS = ("4.6.1", "4.6.2", "4.14")
_CERTIFICATES = ("Certificate", "KAPublicSecurityCredential", "KAPublicSecurityCredentials")


class Checks:
    def __init__(self, headend: Headend, users: Users, keys: Keys) -> None:
        self._headend, self._users, self._keys = headend, users, keys
        self._inventory, self._registration = headend.inventory, headend.registration
        self._particular: dict[str, Callable[[Order, list[UserRole]], None]] = {
            "6.23": self._change_of_supplier,
            "8.1.1": self._commission,
            "8.7.1": self._join,
            "8.7.2": self._join,
            "8.8.2": self._other_users_device,
            "8.11": self._whitelist,
            "8.12.1": self._restore,
            "8.12.2": self._restore,
        }

    def roles(self, party: Eui, variant: ServiceVariant) -> list[UserRole]:
        """The user's roles that may ask for this service."""
        user = self._users.get(party)
        if user is None:
            raise DuisError(f"{party} is not a user: see `hanhub duis users`", "E1")
        if user.suspended:
            raise DuisError(f"the rights of {party} are suspended", "E3")
        eligible = [role for role in user.roles if role in variant.roles]
        if not eligible:
            allowed = " or ".join(variant.roles) or "no user"
            raise DuisError(f"{variant.number} {variant.name} is for {allowed}", "E2")
        return eligible

    def listed(self, device: Eui) -> Record | None:
        """A SMETS1 device is unknown to users until it has migrated."""
        record = self._inventory.get_if_known(device)
        return record if record and record.enrolled else None

    def record(self, device: Eui, code: str = "E1008") -> Record:
        record = self.listed(device)
        if record is None:
            mend = (
                "see `hanhub migrate`" if device in self._inventory else "pre-notify it with 12.2"
            )
            raise DuisError(f"{device} is not in the inventory: {mend}", code)
        return record

    def order(self, request: Request, variant: ServiceVariant) -> Order:
        """Every check of a request for a device, but its signature's."""
        roles = self.roles(request.originator, variant)
        record = self.record(request.target, "E19")
        order = Order(request, variant, record)
        if record.type not in variant.devices and not record.smets1:
            raise DuisError(f"{variant.name} is not for a device of type {record.type}", "E11")
        if record.smets1 and not variant.smets1:
            raise DuisError(f"{variant.name} is not offered for a SMETS1 device", "E60")
        is_exempt = (
            variant.number == "6.23"
            or (variant.number, request.command_variant) == ("2.2", CommandVariant.RETURN)
            or (variant.critical and not record.smets1)
        )
        if record.status in RETIRED or not (is_exempt or record.status in ACTIVE):
            raise DuisError(f"{record.id} is {record.status}", "E5")
        self._period(request.body)
        if variant.number != "6.23":
            roles = self.registered(order, roles)
        for node in request.body.node.iterfind(".//*"):
            if (holder := Element(node)).name.endswith(_CERTIFICATES):
                self._keys.confirm_validity(holder)
        can_be_checked = request.body.name != SIGNED_PRE_COMMAND or variant.number == "8.1.1"
        if can_be_checked and variant.number in self._particular:
            self._particular[variant.number](order, roles)
        return order

    def registered(self, order: Order, roles: list[UserRole]) -> list[UserRole]:
        """Those of the roles in which the user acts for the device, all through the period."""
        request, record = order.request, order.record
        start = end = self.when(request)
        if period := request.body.get("ReadLogPeriod"):
            slack = DAY if order.variant.number in _DAILY_LOGS else 0
            end = min(end, period["EndDateTime"].instant() - slack)
            start = min(end, period["StartDateTime"].instant() + slack)
        meters = self._registration.meters_of(record)
        # Clause 6.2: either supplier of a home may put its gas meter's proxy back.
        if record.hub and order.variant.number in ("8.7.2", "8.8.2", "8.12.2"):
            meters = [m for m in self._inventory.records(record.hub) if m.type in METERS] or meters
        acting = [
            role
            for role in roles
            if any(self._acts_for(order.user, role, meter, start, end) for meter in meters)
        ]
        if not acting:
            reason = f"{order.user} is not the registered {' or '.join(roles)} of {record.id}"
            raise DuisError(f"{reason} at that time: see `hanhub inventory show`", "E4")
        return acting

    def when(self, request: Request) -> int:
        """When it is to be carried out."""
        at = None if request.cancels else request.execution_time
        return max(at or 0, self._headend.clock.now())

    def is_responsible(self, user: Eui, record: Record) -> bool:
        return user in self._registration.responsible_for(record, self._headend.clock.now())

    def _acts_for(self, user: Eui, role: UserRole, meter: Record, start: int, end: int) -> bool:
        if role in (UserRole.OU, UserRole.SNA):
            return True
        has_fuel = meter.type in (*METERS, DeviceType.GPF)
        if has_fuel and (role in _GAS_ROLES) != (meter.type in _GAS):
            return False
        if role in _NETWORK_ROLES:
            return user == self._registration.operator_of(meter)
        if role is UserRole.EES and meter.export_mpan:
            return self._registration.suppliers_at(meter.export_mpan, start, end) == {user}
        return self._registration.suppliers_of(meter, start, end) == {user}

    def _period(self, body: Element) -> None:
        period = body.get("ReadLogPeriod")
        if period and period["EndDateTime"].instant() < period["StartDateTime"].instant():
            raise period.error("ends before it starts", "E1003")

    def _change_of_supplier(self, order: Order, _roles: list[UserRole]) -> None:
        body, user = order.request.body, order.user
        for holder in body["SupplierReplacementCertificates"].children():
            certificate = self._keys.confirm_validity(holder)
            if (certificate.subject, certificate.role) != (user, Role.SUPPLIER):
                raise holder.error(f"is not a supplier's certificate of {user}", "E062301")
        mpxn = body["ImportMPxN"].text
        if not any(meter.mpxn == mpxn for meter in self._registration.meters_of(order.record)):
            raise body["ImportMPxN"].error(
                f"is not the meter point of {order.record.id}", "E062303"
            )
        at = self.when(order.request)
        if not order.request.cancels and self._registration.suppliers_at(mpxn, at, at) != {user}:
            mend = "see `hanhub inventory register`"
            raise DuisError(f"{user} is not registered for {mpxn} at that time: {mend}", "E4")

    def _commission(self, order: Order, _roles: list[UserRole]) -> None:
        if order.record.status not in _COMMISSIONABLE and not order.record.smets1:
            raise DuisError(f"{order.record.id} is {order.record.status} already", "E5")

    def _join(self, order: Order, roles: list[UserRole]) -> None:
        other = self.record(order.request.body["OtherDeviceID"].eui())
        for record in (order.record, other):
            if record.smi_status not in _JOINABLE:
                raise DuisError(f"{record.id} is {record.status}, and cannot be joined", "E5")
        if other.hub != order.record.hub and not order.record.smets1:
            raise DuisError(f"{other.id} is not behind the same hub: whitelist it first", "E5")
        self._other_users_device(order, roles)

    def _other_users_device(self, order: Order, roles: list[UserRole]) -> None:
        body = order.request.body
        named = body.choice("OtherDeviceID", "DeviceID").eui()
        if roles == [UserRole.OU] and self.record(named).type is not DeviceType.CAD:
            raise DuisError("an Other User may add or remove only a CAD", "E2")

    def _whitelist(self, order: Order, roles: list[UserRole]) -> None:
        body = order.request.body
        self._other_users_device(order, roles)
        if body["RequestType"].text != "Add":
            return
        record = self.record(body["DeviceID"].eui())
        is_hub = record.type in (DeviceType.CHF, DeviceType.GPF) or record.built_in
        if is_hub and not order.record.smets1:
            raise DuisError(f"{record.id} is part of a hub", "E11")
        if record.smi_status not in (None, *ACTIVE):
            raise DuisError(f"{record.id} is {record.status}", "E5")
        if record.type in METERS:
            mpxn = body["AddDeviceToCHFWhitelist/ImportMPxN"].text
            at = self.when(order.request)
            if self._registration.suppliers_at(mpxn, at, at) != {order.user}:
                raise DuisError(f"{order.user} is not registered for {mpxn[:13]}", "E4")

    def _restore(self, order: Order, _roles: list[UserRole]) -> None:
        old = self.record(order.request.body.choice("OldCHFID", "OldGPFID").eui())
        if old.type is not order.record.type:
            raise DuisError(f"{old.id} is not a {order.record.type}", "E11")
        # Once the CHF's log is restored, the old home's meters are behind the new hub.
        hub = self.record(old.hub or old.id)
        if not any(m.type in METERS for m in self._inventory.records(hub.id)):
            hub = self.record(order.record.hub or order.record.id)
        if not self.is_responsible(order.user, hub):
            raise DuisError(f"{order.user} was not a supplier of the home of {old.id}", "E4")
        is_chf = old.type is DeviceType.CHF
        if is_chf and (reason := Restoring(self._headend).objection(old.id, order.record.id)):
            raise DuisError(reason, "E5")
