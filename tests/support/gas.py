"""A gas meter and its proxy, either on a bench with no radio or together on a HAN in memory."""

import atexit
import contextlib
import shutil
import tempfile
from functools import cache
from pathlib import Path

from devices.basics.ids import DeviceType
from devices.basics.times import DAY
from devices.core.gbz import commands
from devices.core.source import Flow
from devices.gbcs.blocks import route_of
from devices.gbcs.envelope import Kind
from devices.gbcs.explain import explain
from devices.gbcs.gbz.results import attribute_values
from devices.gbcs.keys import KeyFolder
from devices.gbcs.outcome import succeeded
from devices.gsme.device import Gsme
from devices.metering.setup import MeterSetup
from devices.metering.units import LITRE
from devices.zcl.metering import Notification
from gateway.gpf.gpf import Gpf
from gateway.headend.protect import open_message
from tests.support.bench import START, Bench, Reply
from tests.support.han import Han
from tests.support.outside import reference
from tests.support.reference_set import write_reference_keys
from tests.support.waiting import until

NEW_YEAR_2015 = 1_420_070_400
"""About when the reference messages are set."""


class Boiler:
    """Burns a different amount in each half hour of the day, from `since` on."""

    def __init__(self, since=0):
        self.since = since
        self.unknown = range(0)

    def flow(self, start, end):
        if start < self.since or start in self.unknown:
            return None
        return Flow(self.power(start) * LITRE // 3600 * (end - start))

    def power(self, at):
        return 100 + 7 * (at % DAY // 1800)

    async def run(self, changed):
        pass


def young_meter(context, source, **setup):
    """Its life starts when its source does, which is quicker than 13 months."""
    gsme = Gsme(context, source, MeterSetup(**setup), source.since)
    gsme.meter.refresh()
    return gsme


class GasBench:
    """A gas meter that is handed its commands directly."""

    def __init__(self, days=3, start=START, **setup):
        self.bench = Bench(start)
        self.clock = self.bench.clock
        context = Han(self.bench).context(self.bench.device(DeviceType.GSME))
        self.gsme = young_meter(context, Boiler(start - days * DAY), **setup)
        self.device, self.meter = context.device, self.gsme.meter

    def send(self, use_case, fields=None, **how):
        reply = self.bench.send(self.device, use_case, fields, **how)
        return reply and reply.fields

    def set(self, use_case, fields=None):
        assert succeeded(self.send(use_case, fields))

    def read(self, use_case):
        return attribute_values(self.send(use_case))

    def advance(self, seconds):
        self.clock.advance(seconds)
        self.device.future.run_due()
        self.meter.refresh()

    def alerts(self):
        return self.bench.alerts(self.device)

    def top_up(self, pence, counter):
        code = self.bench.pki.utrn(self.device.id, pence, counter)
        return self.send("CS01b", {"top_up_code": code}, counter=counter << 32)["components"][0][
            "fields"
        ]


class GasHome:
    """The test stands in for the CHF: it queues commands, raises the flag and taps off."""

    def __init__(self, bench, han, days, **setup):
        self.bench, self.han, self.clock = bench, han, bench.clock
        self.proxy = bench.device(DeviceType.GPF, han.address)
        self.context = han.context(bench.device(DeviceType.GSME))
        self.source = Boiler(self.clock.now() - days * DAY)
        self.gsme = young_meter(self.context, self.source, **setup)
        self.gpf = Gpf(han.node, self.proxy, lambda peer: peer == self.context.id)
        self.meter, self.mirror = self.gsme.meter, self.gpf.mirror
        self.replies = []
        han.messages = self
        han.gas_queue[self.context.id] = _Queue(self.gpf)

    def append(self, heard):
        self.gpf.tap(heard[1])
        self.replies.append(Reply(*open_message(self.bench.pki, heard[1])))

    async def post(self, data):
        await self.han.command(self.context.id, data)

    async def send(self, use_case, fields=None, wake=True):
        data = self.bench.command(self.context.device, use_case, fields)
        await self.post(data)
        if wake:
            self.gsme.press("wake")
        counter = route_of(data).counter
        await until(lambda: self.response_to(counter))
        return self.response_to(counter).fields

    def response_to(self, counter):
        responses = (r for r in self.replies if r.message.kind is Kind.RESPONSE)
        return next((r for r in responses if r.message.counter == counter), None)

    def ask_meter(self, use_case):
        """Directly, with no radio."""
        return self.bench.send(self.context.device, use_case).fields

    async def install(self):
        await self.context.member.wait_online()
        self.bench.join(self.context.device, self.proxy)
        assert succeeded(
            await self.send("GCS01a", commands.set_tariff(self.meter.state.tariff), wake=False)
        )
        await self.settled()

    async def settled(self):
        """Until the mirror is up to date and the meter has gone back to sleep."""
        await until(
            lambda: (
                self.mirror.state.time == self.clock.now()
                and not self.gpf.snapshot()["flags"]
                and not self.gsme.snapshot()["awake"]
            )
        )

    async def advance(self, seconds):
        self.clock.advance(seconds)
        await self.settled()


class _Queue(list):
    def __init__(self, gpf):
        self._gpf = gpf

    def append(self, data):
        super().append(data)
        self._gpf.notify(Notification.TUNNEL_MESSAGE_PENDING, True)

    def popleft(self):
        self._gpf.tap(self[0])
        self._gpf.notify(Notification.TUNNEL_MESSAGE_PENDING, len(self) > 1)
        return self.pop(0)


@contextlib.asynccontextmanager
async def gas_home(days=3, installed=True, start=START, **setup):
    bench = Bench(start)
    async with Han(bench) as han:
        home = GasHome(bench, han, days, **setup)
        han.start(home.gsme.run())
        if installed:
            await home.install()
        yield home


@cache
def _reference_keys():
    folder = Path(tempfile.mkdtemp(prefix="hanhub-keys-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return KeyFolder(write_reference_keys(folder))


def reference_response(command_name):
    """The decrypted response that goes with a reference command."""
    data = bytes.fromhex(reference(command_name.replace("_COMMAND_", "_RESPONSE_")).read_text())
    return explain(data, _reference_keys())


def layout_of(response):
    """Its commands, fields, types and statuses, but not how many entries the logs held."""
    shapes = []
    for component in response["components"]:
        fields = component["fields"]
        shape = [
            component["cluster"],
            component["command"],
            component.get("from_server"),
            component.get("sensitive"),
            list(fields),
        ]
        shape += [
            fields.get(name)
            for name in (
                "command_id",
                "status",
                "snapshot_payload_type",
                "cleared_event_logs",
                "supply_status",
                "sample_id",
                "sample_request_interval",
            )
        ]
        shape += [(r["attribute"], r["status"], r.get("type")) for r in fields.get("records", [])]
        shape += sorted(
            e["event_id"] for e in fields.get("events", []) if "event_configuration" in e
        )
        if shape not in shapes:
            shapes.append(shape)
    return shapes
