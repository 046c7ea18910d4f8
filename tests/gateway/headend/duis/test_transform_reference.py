"""Smart DCC's requests against its commands, and its schema against the mappings."""

import random
import re
from dataclasses import replace

import pytest
from lxml import etree

from devices.basics.ids import DeviceType
from devices.gbcs.envelope import parse
from devices.gbcs.payload import decode_payload, encode_payload
from gateway.headend.duis.reading import DuisError, Element, read_request
from gateway.headend.duis.transform import Target, transform
from gateway.headend.duis.transform.mappings import MAPPINGS
from gateway.headend.duis.transform.offline import Offline, first_read
from gateway.headend.duis.variants import VARIANTS, variant_of
from tests.support.duis_requests import METER, request_xml
from tests.support.outside import reference, reference_names
from tests.support.reference_set import reference_messages

# The request and the command of the same name hold different values. See docs/conformance.md.
DISAGREEING = {
    "ECS25a_6.22": lambda f: f["wan_alerts"].update(enable=[0x810D, 0x81B7], disable=[0x810E]),
    "ECS25b_6.22": lambda f: f["power_alerts"]["enable"].append(0x8003),
    "GCS09_3.2": lambda f: set_each(f, implementation_date_time=476_064_000),
    "GCS15c_4.4.3": lambda f: set_each(
        f, earliest_start_time=470_707_200, latest_end_time=499_651_200
    ),
    "GCS61_4.17": lambda f: set_each(f, earliest_sample_time=471_484_800, number_of_samples=11),
}
# These commands treat the supplier as a party that the meter does not know.
UNKNOWN_PARTY = ("ECS61d_7.14", "GCS15d_4.4.4")
# Why a request that the schema allows may still be refused.
BEYOND_THE_SCHEMA = (
    "does not suit|request is for|does not define|names no alert|has no certificate|one or more"
    "|RemotePartyRole|has no (Gas|Electricity)PriceElements|AddDeviceToCHFWhitelist"
)


def set_each(fields, **values):
    for component in fields["components"]:
        component["fields"].update(values)


class Records(Offline):
    """What only the DCC knew, taken from the command that it made."""

    def certificate(self, device):
        return self.backup["certificate"]

    def hub_backup(self, old_chf):
        return self.backup["backup"]


@pytest.mark.parametrize("name", reference_names("duis/requests/*"))
def test_a_reference_request_gives_its_command(name):
    path = reference(name)
    request = read_request(path.read_bytes())
    data = reference_messages().get(path.name.replace("REQUEST_DUIS.XML", "COMMAND_GBCS.HEX"))
    if data is None:
        if request.variant == "5.1":
            request = first_read(request)
        if not variant_of(request).non_device:
            assert path.name.startswith(transform(request, Target(), Offline(1)).use_case.code)
        else:
            assert path.name.startswith(request.variant)
        return
    wanted = replace(parse(data), signature=b"", mac=None)
    fields, stem = decode_payload(wanted), path.name.partition("_SUCCESS")[0]
    records = Records(wanted.counter, unknown_party=stem in UNKNOWN_PARTY, backup=fields)
    target = Target(None, "twin" if "TWIN" in stem else "")
    command = transform(request, target, records, stem.partition("_")[0])

    if "replacements" in fields:
        # The set's requests and commands hold different certificates.
        (holder,) = request.root.xpath("//*[*[contains(local-name(), 'KeyAgreementCert')]]")
        given = [certificate.base64() for certificate in Element(holder).children()]
        for replacement, certificate in zip(fields["replacements"], given, strict=True):
            replacement["certificate"] = certificate
    elif stem in DISAGREEING:
        DISAGREEING[stem](fields)
    else:
        assert command.message.payload.hex() == wanted.payload.hex()
    if key := request.body.get("KAPublicSecurityCredentials"):
        wanted = replace(wanted, supplementary_certificate=key.base64())
    if stem == "CS08_11.2":
        # The request names the ACB as its sender, and the command names the supplier.
        wanted = replace(wanted, counter=1000, supplementary_party=None, supplementary_counter=None)
    assert command.message == wanted.with_payload(encode_payload(wanted, fields))


class Writer:
    """Writes random requests by the schema, with numbers at their limits."""

    TEXTS = {  # noqa: RUF012
        "dateTime": "2030-01-15T09:00:00Z",
        "date": "2030-01-15",
        "time": "07:30:00Z",
        "boolean": "true",
        "base64Binary": "MAMCAQE=",
        "EUI": METER,
        "UTRN": "1" * 20,
        "FirmwareHash": "AB" * 32,
        "InstallCode": "AB" * 16,
        "MPAN": "1" * 13,
    }
    LIMITS = {  # noqa: RUF012
        "int": (-(2**31), 2**31 - 1),
        "short": (-(2**15), 2**15 - 1),
        "unsignedShort": (0, 2**16 - 1),
        "unsignedInt": (0, 2**32 - 1),
        "positiveInteger": (1, 1),
    }

    def __init__(self):
        root = etree.parse(reference("duis/schema/DUIS Schema V5.4.xsd")).getroot()
        self.types = {
            node.get("name"): node for node in root.iterfind("{*}*") if "Type" in node.tag
        }
        self.bodies = {node.get("name"): node for node in self.types["Request"].iter("{*}element")}
        self.random = random.Random(1)

    def parts(self, node):
        """The schema nodes directly within one, with named types looked up."""
        named = self.types.get((node.get("type") or node.get("base") or "").partition(":")[2])
        return ([] if named is None else [named]) + list(node.iterfind("{*}*"))

    def declared(self, node):
        found = {node} if node.tag.endswith("}element") else set()
        return found.union(*map(self.declared, self.parts(node)))

    def write(self, node, used, index=1):
        """Attributes and content."""
        attributes, content = "", ""
        parts = self.parts(node)
        for part in [self.random.choice(parts)] if node.tag.endswith("}choice") else parts:
            if part.tag.endswith("}attribute"):
                attributes += f' {part.get("name")}="{index}"'
                continue
            least = int(part.get("minOccurs", 1))
            for n in range(1, (least or self.random.randint(0, 1)) + 1):
                place = index if part.get("maxOccurs", "1") == "1" else n
                own, inner = self.write(part, used, place)
                if part.tag.endswith("}element"):
                    used.add(part)
                    name = part.get("name") or part.get("ref")
                    inner = inner or self.text(part, index)
                    content += f"<{name}{own}>{inner}</{name}>"
                else:
                    attributes, content = attributes + own, content + inner
        return attributes, content

    def text(self, element, index):
        name, chain = element.get("name", ""), [element]
        for node in chain:
            chain += [
                part
                for part in self.parts(node)
                if not part.tag.endswith(("}attribute", "}element"))
            ]
        kinds = [(n.get("type") or n.get("base") or "").partition(":")[2] for n in chain]
        facets = {}
        for node in chain:
            facets.setdefault(etree.QName(node).localname, []).append(node.get("value"))
        if "enumeration" in facets:
            return self.random.choice(facets["enumeration"])
        if known := [self.TEXTS[kind] for kind in (name, *kinds) if kind in self.TEXTS]:
            return known[0]
        if name == "Phase":
            return index
        if "string" in kinds:
            return "1" * int(facets["maxLength"][0])
        if not any(
            node.get(key, "").startswith("xs:") for node in chain for key in ("type", "base")
        ):
            return ""
        # Names and ids are references, which must agree with each other.
        if name.endswith(("Name", "ID")):
            return 1
        low, high = next((self.LIMITS[kind] for kind in kinds if kind in self.LIMITS), (0, 0))
        if "minExclusive" in facets:
            return int(float(facets["minExclusive"][0])) + 1
        low = facets.get("minInclusive", [low])[0]
        return self.random.choice([low, facets.get("maxInclusive", [high or low])[0]])


def test_each_element_of_the_schema_reaches_a_command():
    writer = Writer()
    records = Records(1, backup={"certificate": b"\x30\x00", "entries": []})
    records.backup["backup"] = {"extended_pan_id": bytes(8), "devices": []}
    for number, mappings in MAPPINGS.items():
        service = VARIANTS[number]
        body = writer.bodies[service.element]
        missing, codes = writer.declared(body) - {body}, {mapping.code for mapping in mappings}
        for _ in range(400):
            used = set()
            attributes, content = writer.write(body, used)
            request = read_request(request_xml(number, content, attributes=attributes))
            for mapping in mappings:
                kind = writer.random.choice(mapping.use_case.targets)
                records.types = {METER: writer.random.choice(list(DeviceType))}
                try:
                    command = transform(request, Target(kind), records, mapping.code)
                except DuisError as error:
                    assert re.search(BEYOND_THE_SCHEMA, str(error))
                    continue
                assert "irregular" not in decode_payload(command.message)
                missing -= used
                codes.discard(mapping.code)
            if not missing and not codes:
                break
        assert ([node.get("name") for node in missing], codes) == ([], set()), number
