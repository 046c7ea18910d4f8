"""The hub's side of the HAN: one node and one link, kept working on whatever radio there is."""

import asyncio
from typing import Any

from devices.basics.clock import Clock
from devices.basics.errors import HanhubError
from devices.basics.ids import Eui
from devices.basics.signal import Signal
from devices.basics.tasks import first_to_end
from devices.core.store import Store
from devices.zigbee import messages
from devices.zigbee.cbke import errors
from devices.zigbee.cbke.certificates import CbkeIdentity
from devices.zigbee.cbke.cluster import KeyResponder
from devices.zigbee.node import Node
from devices.zigbee.radio.capture import Tap
from devices.zigbee.radio.carrier import Carrier
from devices.zigbee.radio.connection import Connection, RadioError
from devices.zigbee.radio.coordinator import Coordinator
from devices.zigbee.radio.coordinator_link import CoordinatorLink
from devices.zigbee.radio.frames.nwk import ALL_ROUTERS
from devices.zigbee.radio.frames.zdo import Zdo
from devices.zigbee.radio.key_establishment import RadioAgreement, survey
from devices.zigbee.radio.settings import RadioSettings
from devices.zigbee.radio.supervisor import Supervisor
from gateway.han import progress
from gateway.han.admission import Admission
from gateway.han.entry import CAPACITY, Whitelist
from gateway.han.formation import Formation
from gateway.han.key_table import KeyTable
from gateway.han.refusals import Reason
from gateway.han.traffic import Recorder
from gateway.han.upkeep import Upkeep

HUB_ENDPOINT = 1

_WATCHDOG_S = 15
_PERMIT_S, _RENEW_PERMIT_S = 254, 200


class Han:
    def __init__(
        self,
        store: Store,
        clock: Clock,
        log: Whitelist,
        address: Eui,
        settings: RadioSettings,
        identities: list[CbkeIdentity],
        tap: Tap | None = None,
    ) -> None:
        """`tap` is the air's, where that is emulated. It is used only to show traffic."""
        self.tap = tap or Tap(rebuilt=True)
        self.came_up: Signal[[]] = Signal()
        self._clock = clock
        self._log = log
        self._settings = settings
        self.radio: Coordinator | None = None
        self._formation = Formation(store, address, self.tap)
        self._keys = KeyTable(clock, log, address, self.tap)
        self._supervisor = Supervisor(settings, self._work)

        self._admission = admission = Admission(clock, log, self._keys)
        self.refused, self.refuse = admission.refused, admission.refuse
        self.established, self.heard = admission.established, admission.heard

        self.link = CoordinatorLink(address, self.tap, admission.admits, self._keep_link_key)
        self.link.join_reported.connect(admission.on_join_report)
        for entry in log.entries():
            if entry.short_address is not None:
                self.link.short_addresses[entry.id] = entry.short_address
        self.traffic = Recorder(self.tap, self.link)
        self.upkeep = Upkeep(self._require_radio, self.link, log, self._keys, self._formation)

        self.node = Node(self.link)
        self.node.trusts = lambda peer: peer == address or admission.is_established(peer)
        self.node.refused.connect(self._on_cluster_refusal)
        self.endpoint = self.node.add_endpoint(
            HUB_ENDPOINT, messages.DeviceId.REMOTE_COMMUNICATIONS
        )
        self.agreement = RadioAgreement(self.link, identities)
        responder = KeyResponder(self.endpoint, self.agreement, admission.may_join, clock.now)
        responder.established.connect(lambda device, key: self.established.emit(device))
        responder.failed.connect(self._on_key_establishment_failure)

        self._listed = {entry.id for entry in log.entries()}
        log.changed.connect(self._on_log_change)

    @property
    def is_up(self) -> bool:
        return self._supervisor.is_up

    @property
    def fault(self) -> HanhubError | None:
        return self._supervisor.fault

    async def run(self) -> None:
        """Run the node and the radio until cancelled. No fault of the radio ends it."""
        await first_to_end(self.node.run(), self._supervisor.run())

    def status(self) -> dict[str, Any]:
        supervisor, radio, network = self._supervisor, self.radio, self._formation.network
        return {
            "state": supervisor.state,
            "problem": supervisor.problem,
            "last_problem": supervisor.last_problem,
            "warnings": radio.warnings if radio else [],
            "reconnections": supervisor.reconnections,
            "port": (radio.connection.settings if radio else self._settings).port,
            "address": self.link.address,
            "ezsp_version": radio and radio.connection.version,
            "key_slots": radio and radio.key_slots,
            "key_establishment": radio and ("coprocessor" if self.agreement.on_radio else "host"),
            "channel": network and network.channel,
            "pan_id": network and f"{network.pan:04X}",
            "extended_pan_id": network and network.extended_pan,
            "key_sequence": network and network.key_sequence,
        }

    def devices(self) -> list[dict[str, Any]]:
        now = self._clock.now()
        return [progress.describe(entry, now) for entry in self._log.entries()]

    async def _work(self, connection: Connection) -> None:
        radio, carrier = Coordinator(connection), Carrier(connection)
        await radio.configure(CAPACITY)
        self.agreement.use(connection, abilities := await survey(connection))
        certified = {certificate.subject for certificate in abilities.certificates}
        network = await self._formation.bring_up(radio, self._log.extended_pan_id, certified)
        await self._keys.load(radio)
        self.link.rebuilder.pan = network.pan
        largest_payload = await carrier.largest_payload()
        self.radio = radio
        try:
            with self.link.attached(carrier, largest_payload):
                await self._permit_joining(radio)
                self._supervisor.report_up()
                self.came_up.emit()
                self._follow_restore()
                await first_to_end(
                    self._keys.keep(radio),
                    self._watch(radio),
                    self._keep_permitting(radio),
                )
        finally:
            self.radio = None
            self._admission.on_radio_lost()

    async def _watch(self, radio: Coordinator) -> None:
        """A radio that has fallen silent shows only when it is asked something."""
        while True:
            await asyncio.sleep(_WATCHDOG_S)
            await self._formation.note_counters(radio)

    async def _keep_permitting(self, radio: Coordinator) -> None:
        while True:
            await asyncio.sleep(_RENEW_PERMIT_S)
            await self._permit_joining(radio)

    async def _permit_joining(self, radio: Coordinator) -> None:
        """Always, so that a refused device can be named. The key table is what keeps it out."""
        await radio.permit_joining(_PERMIT_S)
        await self.link.broadcast_zdo(ALL_ROUTERS, Zdo.PERMIT_JOINING, bytes([_PERMIT_S, 1]))

    def _follow_restore(self) -> None:
        network, wanted = self._formation.network, self._log.extended_pan_id
        if self.radio and network and wanted not in (None, network.extended_pan):
            self.radio.connection.restart("forming the network of the restored Device Log")

    def _require_radio(self) -> Coordinator:
        if self.radio is None:
            raise RadioError(self._supervisor.problem or "the radio is starting: try again shortly")
        return self.radio

    async def _keep_link_key(self, device: Eui, key: bytes) -> None:
        radio = self._require_radio()
        self._log.set_link_key(device, key)
        await self._keys.reconcile(radio)

    def _on_log_change(self) -> None:
        listed = {entry.id for entry in self._log.entries()}
        for device in self._listed - listed:
            self.node.forget(device)
            self._admission.forget(device)
            self.link.short_addresses.pop(device, None)
        self._listed = listed
        self._follow_restore()

    def _on_cluster_refusal(self, refusal: messages.Refusal) -> None:
        if refusal.reason == "unencrypted":
            self.refuse(refusal.peer, Reason.UNENCRYPTED, refusal.cluster)
        elif not self.node.trusts(refusal.peer):
            self.refuse(refusal.peer, Reason.NO_KEY_ESTABLISHED, refusal.cluster)

    def _on_key_establishment_failure(
        self, device: Eui, error: errors.KeyEstablishmentError
    ) -> None:
        if error.reason is errors.Reason.UNKNOWN_ISSUER:
            self.refuse(device, Reason.UNKNOWN_ISSUER)
        elif error.reason is not errors.Reason.NO_RESOURCES:
            self.refuse(device, Reason.KEY_ESTABLISHMENT_FAILED, error.reason.replace("_", " "))
