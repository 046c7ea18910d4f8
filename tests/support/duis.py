"""A DCC user, who signs with signxml directly, and a DCC whose devices are in this process."""

import base64
import itertools
from functools import cache

from aiohttp import web
from lxml import etree
from signxml import SignatureConfiguration, XMLSigner, XMLVerifier

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, Eui
from devices.basics.signal import Signal
from devices.core.store import Store
from devices.esme.device import Esme
from devices.gbcs.blocks import route_of
from devices.gbcs.envelope import build, parse
from devices.gbcs.protection import sign
from devices.gsme.device import Gsme
from devices.metering.setup import MeterSetup
from gateway.headend.duis.service import ENDPOINTS, DuisService
from gateway.headend.duis.settings import DuisSettings
from gateway.headend.duis.variants import VARIANTS
from gateway.headend.headend import Headend
from gateway.headend.inventory import Record, Status
from gateway.headend.protect import open_message
from tests.support.bench import Bench
from tests.support.han import Han
from tests.support.metering import Load
from tests.support.outside import REFERENCE
from tests.support.waiting import until

SUPPLIER, RIVAL = Eui("90-B3-D5-1F-30-01-00-00"), Eui("90-B3-D5-1F-30-03-00-00")
OPERATOR, BROKER = Eui("90-B3-D5-1F-30-02-00-00"), Eui("90-B3-D5-1F-30-00-00-02")
MPAN, MPRN = "9900000000017", "9900000001"
SCHEMA = "duis/schema/DUIS Schema V5.4.xsd"
_DS = "http://www.w3.org/2000/09/xmldsig#"
_counters = itertools.count(1_700_000_000_000, 1000)


@cache
def schema():
    """None without the reference material."""
    import xmlschema

    path = REFERENCE / SCHEMA
    signatures = [(_DS, str(path.with_name("xmldsig-core-schema.xsd")))]
    if path.exists():
        return xmlschema.XMLSchema(str(path), locations=signatures, allow="local")
    return None


def tags(**contents):
    """XML for elements with these names and contents."""
    return "".join(
        f"<{name}>{base64.b64encode(text).decode() if isinstance(text, bytes) else text}</{name}>"
        for name, text in contents.items()
    )


def request(user, target, variant, body="", cv=None, counter=None, header="", element=None):
    """Unsigned. The command variant and the body's element default to the usual ones."""
    row = VARIANTS[variant]
    cv = cv or (8 if row.non_device else 4 if row.critical else 1)
    identity = tags(RequestID=f"{user}:{target}:{next(_counters) if counter is None else counter}")
    rest = tags(CommandVariant=cv, ServiceReference=row.reference, ServiceReferenceVariant=variant)
    parts = tags(Header=identity + header + rest, Body=tags(**{element or row.element: body}))
    namespace = "http://www.dccinterface.co.uk/ServiceUserGateway"
    return f'<Request xmlns="{namespace}" schemaVersion="5.4">{parts}</Request>'.encode()


def signed(xml, keys, user):
    certificate = keys.certificate(user, "ds")
    name = tags(
        X509IssuerName=certificate.issuer.rfc4514_string(),
        X509SerialNumber=certificate.serial_number,
    )
    data = tags(X509Data=tags(X509IssuerSerial=name)).replace("<X", "<ds:X").replace("</", "</ds:")
    info = etree.fromstring(f'<ds:KeyInfo xmlns:ds="{_DS}">{data}</ds:KeyInfo>')
    signer = XMLSigner(
        signature_algorithm="ecdsa-sha256", c14n_algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"
    )
    root = signer.sign(etree.fromstring(xml), key=keys.private_key(user, "ds"), key_info=info)
    return etree.tostring(root)


class Response:
    """Whatever the DCC sends must fit the schema, and carry the broker's signature."""

    def __init__(self, xml, keys):
        self.xml, self.root = xml, etree.fromstring(xml)
        if schema():
            schema().validate(xml.decode())
        outermost = SignatureConfiguration(location="./")
        XMLVerifier().verify(xml, x509_cert=keys.certificate(BROKER, "ds"), expect_config=outermost)
        self.code, self.id = self["ResponseCode"], self["RequestID"]
        self.reason = self.root.xpath("string(comment())")

    def __getitem__(self, name):
        return self.root.findtext(f".//{{*}}{name}")

    def all(self, name):
        return [node.text for node in self.root.iterfind(f".//{{*}}{name}")]

    @property
    def gbcs(self):
        return base64.b64decode(self["GBCSPayload"])


class _Wire:
    def __init__(self):
        self.devices, self.received, self.is_up, self.sent = {}, Signal(), True, []

    def send(self, data):
        if not self.is_up:
            raise HanhubError("the WAN is down")
        self.sent.append(data)
        if device := self.devices.get(route_of(data).target):
            device.receive(data)

    def drain(self):
        moved = False
        for device in list(self.devices.values()):
            device.future.run_due()
            while row := device.outbox.first():
                device.outbox.remove(row.id)
                self.received.emit(row.value)
                moved = True
        return moved


class Dcc:
    """One commissioned home. Nothing moves but by `settle`, which returns what users were sent."""

    def __init__(self, store=None, bench=None):
        self.bench, self.wire = bench or Bench(), _Wire()
        self.clock, self.pki, self.store = (
            self.bench.clock,
            self.bench.pki,
            store or Store.in_memory(),
        )
        self.restart()
        self.chf, self.gpf = self.new_hub()
        self.esme, self.gsme = self.device(DeviceType.ESME), self.device(DeviceType.GSME)
        han, load = Han(self.bench), Load()
        self.meter = Esme(han.context(self.esme), load, MeterSetup(), self.clock.now()).meter
        Gsme(han.context(self.gsme), load, MeterSetup(), self.clock.now())
        for meter, mpxn in ((self.esme, MPAN), (self.gsme, MPRN)):
            self.inventory.add(Record(meter.id, meter.type))
            self.inventory.note_whitelisted(meter.id, self.chf.id, mpxn=mpxn)
            self.inventory.set_status(meter.id, Status.COMMISSIONED)
        self.settle()

    def restart(self, store=None, **settings):
        self.store, self.wire.received = store or self.store, Signal()
        self.headend = Headend(self.pki, self.wire, self.store, self.clock)
        self.inventory = self.headend.inventory
        self.service = DuisService(self.headend, DuisSettings(**settings))

    def device(self, kind):
        device = self.bench.device(kind)
        self.wire.devices[device.id] = device
        return device

    def new_hub(self):
        """Its CHF's Device Log is a dictionary, where a device has a key once it has joined."""
        chf, gpf = self.device(DeviceType.CHF), self.device(DeviceType.GPF)
        chf.log = {}

        def back_up():
            rows = [{"device_id": id, "key_hash": key} for id, key in chf.log.items()]
            log = {"taken": self.clock.now(), "extended_pan_id": bytes(8), "devices": rows}
            chf.report(0x8F12, alert="CS14", fields={"device_log": log})

        def change(command):
            fields = command.fields
            chf.log.pop(fields.get("device_id"), None)
            if "device" in fields:
                chf.log[fields["device"]["device_id"]] = b""
            chf.log |= {
                r["device_id"]: r["key_hash"] for r in fields.get("backup", {}).get("devices", [])
            }
            back_up()
            return command.use_case.layout.outcome(fields)

        chf.handle(("CCS01", "CCS02", "CCS03"), change)
        chf.back_up = back_up
        self.inventory.enrol_hub(chf.id, gpf.id)
        return chf, gpf

    def post(self, xml, endpoint="S"):
        return Response(self.service.process(endpoint, xml).xml, self.pki.keys)

    def ask(self, target, variant, body="", user=SUPPLIER, **how):
        """`target` is a device, an id, or None for the DCC itself."""
        xml = request(user, getattr(target, "id", target) or BROKER, variant, body, **how)
        endpoint = ENDPOINTS[int(etree.fromstring(xml).findtext(".//{*}CommandVariant"))]
        return self.post(signed(xml, self.pki.keys, user), endpoint)

    def sign_and_send(self, target, variant, body="", user=SUPPLIER, cv=5, **how):
        """Both steps of a critical request."""
        first = self.ask(target, variant, body, user)
        assert first.code == "I0", first.reason
        command = sign(parse(first.gbcs), self.pki.keys.private_key(user, "ds"))
        body, element = tags(GBCSPayload=build(command)), "SignedPreCommand"
        return self.ask(
            target, variant, body, user, cv=cv, counter=command.counter, element=element, **how
        )

    def settle(self):
        for _ in range(20):
            self.service.step()
            if not self.wire.drain():
                break
        self.service.step()
        letters = self.service.outbox.letters
        taken = [Response(entry.value.xml.encode(), self.pki.keys) for entry in letters.read()]
        for response, entry in zip(taken, letters.read(), strict=True):
            response.user = entry.value.user
        letters.clear()
        return taken

    def alerts(self):
        """The DCC Alerts among what `settle` returns, with whom each is for."""
        return [(r["DCCAlertCode"], r.user) for r in self.settle() if r["DCCAlertCode"]]

    def fields(self, response):
        return open_message(self.pki, response.gbcs).fields

    def resend(self, xml, counter):
        """Somebody else's request, with a new counter and our signature."""
        root = etree.fromstring(xml)
        etree.strip_elements(root, f"{{{_DS}}}Signature")
        identity = root.find(".//{*}RequestID")
        user, target, _ = identity.text.split(":")
        identity.text = f"{user}:{target}:{counter}"
        endpoint = ENDPOINTS[int(root.findtext(".//{*}CommandVariant"))]
        return self.post(signed(etree.tostring(root), self.pki.keys, user), endpoint)


class Receiver:
    """A user's system on loopback, which takes what is posted unless told otherwise."""

    def __init__(self, tls=None):
        self.taken, self.status_for, self.url = [], lambda xml: 204, None
        self._tls = tls

    async def __aenter__(self):
        app = web.Application()
        app.router.add_post("/duis", self._take)
        self._runner = web.AppRunner(app)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0, ssl_context=self._tls).start()
        origin = "https://localhost" if self._tls else "http://127.0.0.1"
        self.url = f"{origin}:{self._runner.addresses[0][1]}/duis"
        return self

    async def __aexit__(self, *_):
        await self._runner.cleanup()

    async def first_with(self, *texts):
        return await until(
            lambda: next((x for x in self.taken if all(t in x for t in texts)), None)
        )

    async def _take(self, request):
        assert request.content_type == "application/xml"
        xml = await request.text()
        if (status := self.status_for(xml)) == 204:
            self.taken.append(xml)
        return web.Response(status=status)
