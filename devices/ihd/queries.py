"""What a display asks of a meter, in pieces that can each be asked again alone."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass

from devices.basics.clock import Clock
from devices.basics.ids import Eui
from devices.core.clusters.flags import PAYMENT_DEBT, SWITCHES
from devices.ihd.heard import Heard, total_names
from devices.ihd.history import History
from devices.ihd.view import Message
from devices.metering.units import Fuel
from devices.zcl.model import NEVER, NOW, Fields, Status, from_zigbee_time
from devices.zigbee.link import LinkError
from devices.zigbee.messages import Remote, StatusError
from devices.zigbee.port import Port

CLUSTERS = ("metering", "price", "prepayment", "calendar", "messaging", "device_management")

Ports = Mapping[str, Port]


@dataclass
class Enquiry:
    fuel: Fuel
    ports: Ports
    meter: Remote
    heard: Heard
    history: History | None
    clock: Clock
    match: Callable[[Eui, str], Awaitable[list[Remote]]]
    """Finds a device's endpoints that serve a cluster."""
    second_element: "Enquiry | None" = None
    sweep: range = range(0)
    """The ends of the windows of half hours that are still to be looked at."""

    async def read(self, cluster: str, names: Iterable[str]) -> None:
        heard, now = self.heard, self.clock.now()
        reported = {name: heard.reported[name] for name in names}
        values = await self.ports[cluster].read(self.meter, reported)
        unreported = (name for name, times in reported.items() if heard.reported[name] == times)
        heard.take(cluster, {name: values.get(name) for name in unreported}, now)

    async def get(self, cluster: str, command: str, **fields: int) -> list[Fields]:
        """Every answer to a Get command."""
        answers = await self.ports[cluster].request_all(self.meter, command, fields)
        return [answer.fields for answer in answers]

    async def get_one(self, cluster: str, command: str, **fields: int) -> Fields | None:
        try:
            answer = await self.ports[cluster].request(self.meter, command, fields)
        except StatusError as error:
            if error.status != Status.NOT_FOUND:
                raise
            return None
        return answer.fields if answer else None


Query = Callable[[Enquiry], Awaitable[bool | None]]
"""It returns True if it has more to do."""


async def device_type(ports: Ports, meter: Remote) -> int | None:
    values = await ports["metering"].read(meter, ["metering_device_type"])
    return values.get("metering_device_type")


async def probe(enquiry: Enquiry, seconds: float) -> bool:
    """Check the link with one frame, and say whether a change has gone unreported."""
    names = ("current_summation_delivered", "instantaneous_demand", "supply_status")
    before = [enquiry.heard.number(name) for name in names], enquiry.heard.reported.total()
    try:
        async with asyncio.timeout(seconds):
            await enquiry.read("metering", (*names, "reading_snapshot_time"))
    except TimeoutError:
        raise LinkError(f"{enquiry.meter.device} did not answer") from None
    after = [enquiry.heard.number(name) for name in names], enquiry.heard.reported.total()
    return before[0] != after[0] and before[1] == after[1]


async def bind(enquiry: Enquiry) -> None:
    for port in enquiry.ports.values():
        await port.bind(enquiry.meter)


async def fetch_details(enquiry: Enquiry) -> None:
    await enquiry.read("metering", ("multiplier", "divisor", "site_id", "customer_id_number"))
    await enquiry.read(
        "device_management",
        ("change_of_tenancy_update_date_time", "provider_name", "provider_contact_details"),
    )


async def fetch_readings(enquiry: Enquiry) -> None:
    names = [
        "reading_snapshot_time",
        "supply_status",
        "current_summation_delivered",
        "bill_to_date_delivered",
    ]
    if enquiry.fuel is Fuel.ELECTRICITY:
        names += [
            "current_summation_received",
            "current_day_consumption_received",
            "instantaneous_demand",
            "ambient_consumption_indicator",
        ]
    await enquiry.read("metering", names)


async def _fetch_totals(enquiry: Enquiry, urgent: bool) -> None:
    # A gas meter counts volume, and gives energy as its alternative measure.
    energy = "alternative_consumption" if enquiry.fuel is Fuel.GAS else "consumption"
    for cluster, measure in (("metering", energy), ("prepayment", "cost_consumption")):
        names = total_names(measure).items()
        await enquiry.read(
            cluster, [name for name, (span, ago) in names if (span == "day" or not ago) == urgent]
        )


async def fetch_days(enquiry: Enquiry) -> None:
    """With this week and this month so far."""
    await _fetch_totals(enquiry, urgent=True)


async def fetch_weeks_and_months(enquiry: Enquiry) -> None:
    await _fetch_totals(enquiry, urgent=False)


async def fetch_account(enquiry: Enquiry) -> None:
    await enquiry.read("prepayment", ["payment_control_configuration"])
    if not enquiry.heard.is_prepaying:
        return
    await enquiry.read(
        "prepayment",
        (
            "credit_remaining",
            "credit_status",
            "prepayment_alarm_status",
            "cut_off_value",
            "emergency_credit_remaining",
            "emergency_credit_limit",
            "accumulated_debt",
            "overall_debt_cap",
            *(f"debt_amount_{number}" for number in (1, 2, 3)),
            *(f"debt_recovery_{what}_{n}" for what in ("amount", "frequency") for n in (1, 2)),
            "debt_recovery_top_up_percentage_3",
        ),
    )


async def fetch_debt_payments(enquiry: Enquiry) -> None:
    """Debt to Clear allows for what has already been taken under the cap (SMETS2 7.4.3)."""
    if not enquiry.heard.is_prepaying:
        return
    parts = await enquiry.get(
        "prepayment",
        "get_debt_repayment_log",
        latest_end_time=NEVER,
        number_of_debts=0,
        debt_type=PAYMENT_DEBT,
    )
    enquiry.heard.debt_payments = [payment for part in parts for payment in part["debts"]]


async def fetch_switches(enquiry: Enquiry) -> None:
    if enquiry.fuel is Fuel.ELECTRICITY:
        kinds = {n: f"auxiliary_switch_{n}_kind" for n in SWITCHES}
        await enquiry.read("calendar", ["boost_end_time", *kinds.values()])
        fitted = [n for n, kind in kinds.items() if enquiry.heard.number(kind)]
        names = [f"auxiliary_switch_{n}_{what}" for n in fitted for what in ("level", "label")]
        await enquiry.read("calendar", names)


async def fetch_message(enquiry: Enquiry) -> None:
    heard, sent = enquiry.heard, await enquiry.get_one("messaging", "get_last_message")
    if not sent or not sent.get("message"):
        heard.message = None
    elif sent["start_time"] != NOW:
        at = from_zigbee_time(sent["start_time"])
        heard.message = Message(sent["message_id"], sent["message"], at)
    elif heard.message is None or heard.message.id != sent["message_id"]:
        heard.message = Message(sent["message_id"], sent["message"], enquiry.clock.now())
