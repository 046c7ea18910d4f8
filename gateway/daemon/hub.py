"""The hub, assembled. It cannot tell whether its radio is real."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from devices.basics.clock import Clock, Setting
from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.basics.times import HALF_HOUR, iso_utc
from devices.core.context import DeviceContext
from devices.core.device import Device
from devices.core.store import Damaged, Store, commit_in_batches, keep_going
from devices.core.time_watch import TimeWatch
from devices.metering.setup import MeterSetup
from devices.ppmid.device import Ppmid
from devices.zigbee.radio.capture import Tap
from devices.zigbee.radio.settings import NO_RADIO
from gateway.chf.chf import Chf
from gateway.chf.device_log import DeviceLog
from gateway.daemon.backup.record import read_record
from gateway.daemon.config import Config
from gateway.daemon.dcc import Dcc
from gateway.daemon.health import Problem, live_problems
from gateway.daemon.hosting import Hosting
from gateway.daemon.identity import Identity
from gateway.daemon.messages import MessageWatch
from gateway.daemon.state import DISPLAY_DATABASE, HEADEND_DATABASE, set_aside
from gateway.gpf.gpf import Gpf
from gateway.han.imported import Imported
from gateway.han.network import Han
from gateway.headend.desk import Answer, BuildIn, Hitch, Request
from gateway.headend.headend import Headend
from gateway.headend.inventory import Inventory
from gateway.headend.pki import Pki
from gateway.wan.port import WanPort
from gateway.wan.wan import Wan
from web.server import WebServer

if TYPE_CHECKING:
    from gateway.daemon.remote import RemoteHeadend

ELSEWHERE = "this hub's head-end is beyond a broker: run that with the --state of `hanhub headend`"


class HubSettings(Config, frozen=True):
    folder: Path
    attached_home: Path | None = None
    """The folder of emulated devices that run beside a radio which is not emulated."""

    @property
    def home_port(self) -> str:
        """What an emulated home's control socket is beside."""
        return str(self.attached_home / "home") if self.attached_home else self.radio.port


class Hub:
    def __init__(
        self,
        settings: HubSettings,
        store: Store,
        identity: Identity,
        tap: Tap | None = None,
        time: Setting | None = None,
        remote: "RemoteHeadend | None" = None,
    ) -> None:
        """An emulated home brings its own `time`, and a `tap` on its air.

        With no `remote` head-end, the hub has one of its own.
        """
        self.settings, self.store, self.identity = settings, store, identity
        self.clock = clock = Clock()
        self.time = TimeWatch(clock, store)
        self.time.follow(time or clock.setting)
        self.is_installing = False
        """Set while an emulated home is being installed, which holds back `ready`."""
        self.known_setups: dict[Eui, MeterSetup] = {}
        """From the home file: what to send a meter when it is commissioned."""
        self.remote = remote
        self.dcc: Dcc | None = None
        self._factory = remote or Pki(settings.folder / "pki", settings.pki.keys)
        self._stores = [store]
        self._mended: list[Problem] = []

        with store.transaction():
            chf = self._device(identity.chf, DeviceType.CHF, store.section("chf"))
            self.gpf_device = gpf = self._device(identity.gpf, DeviceType.GPF, store.section("gpf"))
            log = DeviceLog(chf.store, clock)
            self.han = Han(chf.store, clock, log, gpf.id, settings.radio, gpf.provision.cbke, tap)
            self.gpf = Gpf(self.han.node, gpf, self._is_gas_meter, identity.display)
            self.chf = Chf(chf, log, self.han, self.gpf, clock)
        router = self.chf.router
        self.messages = MessageWatch(router.carried, clock)
        self.imported = Imported(settings.folder)
        self.load_certificates()
        self.hosting = Hosting(self.han.node, router, self.gpf)
        router.host(chf)
        router.host(gpf)

        self.wan = self._connect_headend()
        self.wan_port = WanPort(self.wan, store.section("wan_port"), clock)

        display_store = self._open_display()
        self.display_device = self._device(identity.display, DeviceType.PPMID, display_store)
        self.display = self._host_display(self.display_device)
        self.web = WebServer(self.display, display_store, clock, settings.web, self._metrics)
        self.web.problems = lambda: (p.kind for p in self.problems() if p not in self._mended)

    @property
    def headend(self) -> Headend:
        if self.dcc is None:
            raise HanhubError(ELSEWHERE)
        return self.dcc.headend

    @property
    def inventory(self) -> Inventory:
        """To read. Changes are asked of the head-end."""
        return self.remote.inventory if self.remote else self.headend.inventory

    @property
    def parties(self) -> dict[str, Eui]:
        return self.remote.home.parties if self.remote else self.headend.pki.parties

    async def ask(self, request: Request) -> Answer:
        if self.dcc:
            return await self.dcc.desk.answer(self.identity.chf, request)
        assert self.remote
        return await self.remote.ask(request)

    def hitch(self, device: Eui) -> Hitch | None:
        """Why its commissioning last failed."""
        if self.dcc:
            return self.dcc.desk.hitches().get(device)
        assert self.remote
        return self.remote.home.hitches.get(device)

    def load_certificates(self) -> None:
        imported = self.imported.of(self.identity.gpf)
        self.han.agreement.hold([*imported, *self.gpf_device.provision.cbke])

    def problems(self) -> list[Problem]:
        return live_problems(self.settings.folder, self.clock.doubt) + self._mended

    def status(self) -> dict[str, Any]:
        commissioned = {r.id for r in self.inventory.records() if r.commissioned_at is not None}
        wan_port = None if self.settings.wan.port is None else self.wan_port.port
        saved = read_record(self.settings.folder)
        radio_is_ready = self.han.is_up or self.settings.radio.port == NO_RADIO
        return {
            "ready": radio_is_ready and not self.is_installing,
            "problems": self.problems(),
            "chf": self.identity.chf,
            "gpf": self.identity.gpf,
            "parties": self.parties,
            "devices": [d | {"commissioned": d["id"] in commissioned} for d in self.han.devices()],
            "time": iso_utc(self.clock.now()),
            "time_trusted": self.clock.doubt is None,
            "speed": self.clock.speed,
            "emulated": self.identity.emulated_home is not None,
            "radio": self.han.status(),
            "wan": self.wan.status() | {"port": wan_port},
            **(self.dcc.ports() if self.dcc else {"duis": {"port": None}, "smki": {"port": None}}),
            "display": self.web.url,
            "display_id": self.identity.display,
            "backup": {"last_good": saved.made_at and iso_utc(saved.made_at), "file": saved.file},
        }

    @contextlib.asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        """Open the ports, so that one that is taken stops the start before anything runs."""
        settings = self.settings
        async with contextlib.AsyncExitStack() as stack:
            for store in self._stores[1:]:
                stack.callback(store.close)
            await self.web.start()
            stack.push_async_callback(self.web.stop)
            if settings.wan.port is not None:
                port = self.wan_port.listening(settings.wan.host, settings.wan.port)
                await stack.enter_async_context(port)
            if self.dcc:
                await stack.enter_async_context(self.dcc.listening())
            yield

    async def run(self) -> None:
        parts = (self.han, self.chf, self.gpf_device, self.wan, self.display)
        async with asyncio.TaskGroup() as tasks:
            for part in (self.time, *parts):
                tasks.create_task(keep_going(part.run))
            if headend := self.dcc or (self.remote and self.remote.uplink):
                tasks.create_task(headend.run())
            if self.settings.mqtt.url:
                from gateway.outputs.mqtt import MqttOutput

                output = MqttOutput(self.settings.mqtt.url, self.identity.chf, self.display.display)
                tasks.create_task(output.run())
            await commit_in_batches(lambda: self._stores, without_news=HALF_HOUR)

    def _connect_headend(self) -> Wan:
        """One beyond a broker, or else one that is made here."""
        router, ids = self.chf.router, self.identity
        if not isinstance(self._factory, Pki):
            return self._factory.wan(router, lambda: self.han.is_up, self._carry_firmware)
        wan = Wan(router)
        headend = Headend(self._factory, wan, self._open(HEADEND_DATABASE), self.clock)
        headend.carry_firmware = self._carry_firmware
        self.dcc = Dcc(headend, self.settings)
        headend.inventory.own_hub = ids.chf
        headend.inventory.enrol_hub(ids.chf, ids.gpf, ids.display)
        return wan

    def _open(self, name: str) -> Store:
        self._stores.append(Store.open(self.settings.folder / name))
        return self._stores[-1]

    def _open_display(self) -> Store:
        """The meters can tell a new display nearly all that a damaged one knew."""
        try:
            return self._open(DISPLAY_DATABASE)
        except Damaged as damage:
            afresh = BuildIn(self.identity.display, DeviceType.PPMID)
            if self.dcc:
                self.dcc.desk.build_in(self.identity.chf, afresh)
            elif self.remote:
                self.remote.tell(afresh)
            kept = set_aside(self.settings.folder, [DISPLAY_DATABASE])
            cause = f"{damage.cause}, so the display began afresh, and that file is in {kept}"
            mend = "pair its browsers, and set its PIN and budgets again"
            self._mended.append(Problem("database", cause, mend))
            return self._open(DISPLAY_DATABASE)

    def _device(self, device: Eui, kind: DeviceType, store: Store) -> Device:
        return Device(self._factory.provision(device, kind), store, self.clock)

    def _host_display(self, device: Device) -> Ppmid:
        member = self.hosting.add(device)
        context = DeviceContext(device.id, device.store, self.clock, device, member)
        return Ppmid(context, keep_history=True)

    async def _carry_firmware(self, device: Eui, image: bytes) -> None:
        self.chf.firmware.offer(device, image)
        entry = self.chf.device_log.get(device)
        if entry and entry.link_key and entry.type is not DeviceType.GSME:
            await self.chf.firmware.notify(device)

    def _is_gas_meter(self, device: Eui) -> bool:
        entry = self.chf.device_log.get(device)
        has_joined = bool(entry and entry.link_key and entry.type is DeviceType.GSME)
        return has_joined or self.hosting.is_gas_meter(device)

    def _metrics(self) -> bytes:
        from gateway.outputs.metrics import render_metrics

        return render_metrics(self.display.display.view, self.status())
