"""What a GSME tells its mirror on the Gas Proxy Function, and what it lets the mirror fetch."""

from collections.abc import Mapping

from devices.basics.times import HALF_HOUR
from devices.core.clusters.flags import NO_VALUE_24
from devices.core.clusters.logs import MOST_SAMPLES
from devices.core.device import Device
from devices.core.gbz import event_logs, mirrored
from devices.core.gbz.reads import Reads
from devices.core.logs import CAPACITY, LogEntry
from devices.core.membership import Membership
from devices.core.meter import Meter
from devices.metering.units import LITRE
from devices.zcl.frame import Frame
from devices.zcl.metering import NO_MIRROR, Notification
from devices.zcl.model import Fields, Status, to_zigbee_time
from devices.zigbee.link import LinkError
from devices.zigbee.messages import Command, Remote, Request, StatusError

_FETCHES = {
    "metering": ("get_snapshot", "get_sampled_data"),
    "prepayment": ("get_prepay_snapshot", "get_top_up_log", "get_debt_repayment_log"),
}
_HISTORY = Notification.PUSH_METERING_HISTORY | Notification.PUSH_PREPAYMENT_HISTORY
_STATIC = Notification.PUSH_STATIC_METERING | Notification.PUSH_STATIC_PREPAYMENT
PUSHES = _HISTORY | _STATIC


class Reporter:
    """Every coroutine needs the radio awake, and raises LinkError if the hub does not answer."""

    def __init__(self, member: Membership, meter: Meter, device: Device, reads: Reads) -> None:
        self.mirror: Remote | None = None
        self._member = member
        self._meter = meter
        self._device = device
        self._reads = reads
        self._static_sent: dict[str, Fields] = {}
        self._unsent_events = device.store.log("events_for_mirror", LogEntry, CAPACITY)
        self._basic = member.endpoint.client("basic")
        self._events = member.endpoint.server("events")
        self._ports = {
            cluster: member.endpoint.server(cluster, commands=dict.fromkeys(names, self._fetch))
            for cluster, names in _FETCHES.items()
        }
        device.reported.connect(self._note_event)

    @property
    def joined(self) -> bool:
        """Until the GPF is in the Device Log, the mirror is good only for its flags."""
        return self._member.hub is not None and self._member.hub in self._device.device_log

    async def find_mirror(self) -> None:
        port = self._ports["metering"]
        for offer in await self._member.find("metering", server=False):
            if not await self._has_room(offer):
                continue
            answer = await port.request(offer, "request_mirror")
            if answer and answer.fields.get("endpoint_id", NO_MIRROR) <= 0xFF:
                mirror = Remote(offer.device, answer.fields["endpoint_id"])
                settings = {
                    "issuer_event_id": to_zigbee_time(self._meter.now()),
                    "reporting_interval": HALF_HOUR,
                    "mirror_notification_reporting": True,
                    "notification_scheme": mirrored.NOTIFICATION_SCHEME,
                }
                await port.request(mirror, "configure_mirror", settings)
                self.mirror, self._static_sent = mirror, {}
                return
        raise LinkError("the hub offers this meter no mirror")

    async def read_flags(self) -> Notification:
        name = mirrored.FLAG_SETS[0]
        return Notification((await self._ports["metering"].read(self._remote, [name])).get(name, 0))

    async def report(self, asked: Notification) -> Notification:
        """Send the readings, and whatever else was asked for. Returns the new flags."""
        if not self.joined:
            return await self.read_flags() & ~PUSHES
        self._meter.refresh()
        static = self._values(mirrored.STATIC)
        batch = self._values(mirrored.READINGS)
        batch["metering"] |= self._open_interval()
        for cluster, values in batch.items():
            if asked & _STATIC or static != self._static_sent:
                values |= static[cluster]
            if asked & _HISTORY:
                values |= self._values(mirrored.HISTORY)[cluster]
        await self._ports["prepayment"].report(self._remote, batch["prepayment"])
        last = batch["metering"] | {"attribute_reporting_status": mirrored.COMPLETE}
        answer = await self._ports["metering"].report(self._remote, last, answer=True)
        self._static_sent = static
        flags = answer.fields.get("notification_flags") if answer else None
        return Notification(flags[0]) if flags else await self.read_flags()

    async def send_events(self) -> None:
        while self.joined and (row := self._unsent_events.first()):
            fields = event_logs.published(row.value, self._device.alert_settings.value)
            await self._events.send(self._remote, "publish_event", fields)
            self._unsent_events.remove(row.id)

    async def offer_logs(self, flags: Notification) -> None:
        """Let the mirror send the next of the requests that it has been holding."""
        fields = {
            "notification_scheme": mirrored.NOTIFICATION_SCHEME,
            "notification_flag_attribute_id": 0,
            "notification_flags": int(flags),
        }
        await self._ports["metering"].request(self._remote, "get_notified_message", fields)

    @property
    def _remote(self) -> Remote:
        if self.mirror is None:
            raise LinkError("the meter has no mirror")
        return self.mirror

    async def _has_room(self, offer: Remote) -> bool:
        """An endpoint says with its PhysicalEnvironment that it can hold a mirror."""
        try:
            values = await self._basic.read(offer, ["physical_environment"])
        except StatusError:
            return False
        return bool(values.get("physical_environment"))

    def _values(self, names: Mapping[str, list[str]]) -> dict[str, Fields]:
        return {
            cluster: {
                name: value
                for name in each
                if (value := self._reads.attribute(cluster, name)) is not None
            }
            for cluster, each in names.items()
        }

    def _open_interval(self) -> Fields:
        """What has flowed since the half hour, so that a late report is still exact."""
        state = self._meter.state
        start = state.time - state.time % HALF_HOUR
        volume = state.registers.active_import // LITRE - state.marks.half_hour[0]
        logged = self._meter.logs.profile.between(start, start)
        return {
            mirrored.INTERVAL_START: to_zigbee_time(start),
            mirrored.INTERVAL_VOLUME: min(volume, NO_VALUE_24) if logged else NO_VALUE_24,
        }

    def _fetch(self, request: Request) -> list[Command]:
        """Displays ask the GPF, which applies a change of tenancy, and never the meter."""
        if request.source != self.mirror:
            raise StatusError(Status.NOT_AUTHORISED)
        fields = dict(request.fields)
        if "number_of_samples" in fields:
            fields["number_of_samples"] = min(fields["number_of_samples"], MOST_SAMPLES)
        cluster = next(cluster for cluster, names in _FETCHES.items() if request.name in names)
        return self._reads.answer(Frame(cluster, request.name, fields))

    def _note_event(self, entry: LogEntry) -> None:
        """A repeated refusal is one entry here, so it is one in the mirror's copy too."""
        if entry.count == 1 and entry.code not in self._device.alert_settings.value.no_log:
            self._unsent_events.append(entry.time, entry)
