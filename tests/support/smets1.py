"""A DCC with one SMETS1 home, whose meters are in this process."""

import msgspec
from lxml import etree
from signxml import XMLVerifier

from devices.basics.ids import DeviceType
from devices.basics.versions import Version
from devices.core.device import Device
from devices.core.store import Store
from devices.esme.device import Esme
from devices.gsme.device import Gsme
from devices.metering.setup import MeterSetup
from gateway.headend.inventory import Record, Status
from gateway.headend.smets1.installation import describe_home, enrol
from tests.support.bench import Bench
from tests.support.duis import BROKER, MPAN, MPRN, Dcc, _Wire, tags
from tests.support.han import Han
from tests.support.metering import Load
from tests.support.outside import reference

ALL_TIME = tags(
    ReadLogPeriod=tags(StartDateTime="2020-01-01T00:00:00Z", EndDateTime="2100-01-01T00:00:00Z")
)


def body_of(name):
    """What is inside the request element of a reference request."""
    root = etree.parse(reference(f"duis/requests/{name}_REQUEST_DUIS.XML"))
    return "".join(etree.tostring(node).decode() for node in root.find("{*}Body")[0])


def amount(pence):
    return tags(UTRN=f"{pence:020}")


def check_inner_signature(response, keys):
    """The provider's own, which must hold when the element is taken out of the DCC's."""
    for name in ("SMETS1SignedResponse", "S1SPAlert"):
        for inner in response.root.iterfind(f".//{{*}}{name}"):
            XMLVerifier().verify(etree.tostring(inner), x509_cert=keys.certificate(BROKER, "ds"))


class Smets1Dcc(Dcc):
    def __init__(self, days=0, hand_over=True, **setup):
        """The meters have lived for `days`."""
        self.bench, self.wire, self.store = Bench(), _Wire(), Store.in_memory()
        self.clock, self.pki = self.bench.clock, self.bench.pki
        self.restart()
        self.chf, self.gpf = self.new_hub()
        self.esme, self.gsme = self.device(DeviceType.ESME), self.device(DeviceType.GSME)
        han, self.load = Han(self.bench), Load()
        setup = msgspec.convert(setup | {"version": "smets1"}, MeterSetup)
        start = self.clock.now() - days * 86400
        self.meter = Esme(han.context(self.esme), self.load, setup, start).meter
        self.gas_meter = Gsme(han.context(self.gsme), Load(), setup, start).meter
        self.meter.refresh()
        self.gas_meter.refresh()
        for meter, mpxn in ((self.esme, MPAN), (self.gsme, MPRN)):
            self.inventory.add(Record(meter.id, meter.type, has_key=True))
            self.inventory.note_whitelisted(meter.id, self.chf.id, mpxn=mpxn)
            self.inventory.set_status(meter.id, Status.COMMISSIONED)
        for record in self.inventory.records():
            self.inventory.note_version(record.id, Version.SMETS1)
        enrol(self.headend, describe_home(self.headend, self.chf.id), hand_over)
        self.settle()

    def device(self, kind):
        provision = msgspec.structs.replace(self.bench.provision(kind), smets=Version.SMETS1)
        device = self.wire.devices[provision.id] = Device(provision, Store.in_memory(), self.clock)
        return device

    def settle(self):
        taken = super().settle()
        for response in taken:
            check_inner_signature(response, self.pki.keys)
        return taken

    def answer(self, target, variant, body="", **how):
        """The SMETS1 Response, with `ok` for its MessageSuccess."""
        receipt = self.ask(target, variant, body, **how)
        assert receipt.code == "I99", receipt.reason
        (response,) = (
            r for r in self.settle() if r.id == receipt.id and r["SMETSData"] is not None
        )
        response.ok = response.root.xpath("//@MessageSuccess") == ["true"]
        return response

    def device_alerts(self):
        return [response for response in self.settle() if response["GBCSHexAlertCode"]]

    def logged(self, device, log):
        entries = self.answer(device, "6.13", ALL_TIME + tags(LogToRead=log))
        return dict(zip(entries.all("LogCode"), entries.all("LogMeaning"), strict=True))
