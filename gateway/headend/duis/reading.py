"""Reading a DUIS request: safe parsing, the header, and elements that say what is wrong with them.

Elements go by their local names, so any prefix and any version of the schema will do.
"""

import base64
import codecs
import datetime
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import IntEnum
from typing import TypeVar

from lxml import etree

from devices.basics.errors import HanhubError
from devices.basics.ids import Eui, parse_eui
from devices.basics.times import DAY, HOUR, MINUTE
from devices.gbcs.replacing import CANCEL_FROM
from gateway.headend.counters import LAST_COUNTER

NAMESPACE = "http://www.dccinterface.co.uk/ServiceUserGateway"

MAX_REQUEST = 4 * 1024 * 1024
"""Bytes. The largest firmware image with the longest list of devices takes about half of this."""
MAX_TAGS = 50_000
MAX_DEPTH = 32

CANCELLATION = CANCEL_FROM
"""The ExecutionDateTime, 3000-12-31, that cancels a future-dated request."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
    b"<\0": "utf-16-le",
    b"\0<": "utf-16-be",
}
_DECLARES_WIDE = re.compile(rb"<\?xml[^>]{0,80}utf-?(16|32)", re.IGNORECASE)
_DAY = r"(\d{4}-\d\d-\d\d)"
_CLOCK = r"([01]\d|2[0-3]|24(?=:00:00)):([0-5]\d):([0-5]\d)(?:\.\d+)?"
_ZONE = r"(?:Z|([+-])(0\d|1[0-4]):([0-5]\d))?"
_EUI = r"[0-9A-Fa-f]{2}(?:-[0-9A-Fa-f]{2}){7}"
_REQUEST_ID = rf"({_EUI}):({_EUI}):(\d{{1,20}})"
_EPOCH = datetime.date(1970, 1, 1)

T = TypeVar("T")


class DuisError(HanhubError):
    """A request that is refused, with the DUIS response code that says so."""

    def __init__(self, reason: str, code: str = "E48") -> None:
        super().__init__(reason)
        self.code = code


def parse_xml(data: bytes, limit: int = MAX_REQUEST, most_tags: int = MAX_TAGS) -> etree._Element:
    if len(data) > limit:
        raise DuisError(f"the XML is larger than the limit of {limit} bytes")
    # A byte-order mark outranks the declaration, which editors leave as it was.
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    try:
        data = (data.decode(marked).encode() if marked else data).strip()
    except UnicodeError:
        raise DuisError(f"the XML starts as {marked} but is not: save it again as UTF-8") from None
    if not data:
        raise DuisError("there is no XML: the input is empty")
    if data.count(b"<") > most_tags:
        raise DuisError(f"the XML has more than the limit of {most_tags} tags")
    no_dtd = DuisError("the XML has a DOCTYPE, which DUIS does not allow: remove it")
    if b"<!DOCTYPE" in data:
        raise no_dtd
    # Text that was written to a string and then saved often declares UTF-16 and is not.
    encoding = "utf-8" if marked or _DECLARES_WIDE.match(data) else None
    parser = etree.XMLParser(encoding=encoding, resolve_entities=False, no_network=True)
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        raise DuisError(f"the XML is not well formed: {error.msg[:200]}") from None
    # Some declared encodings spell it in other bytes.
    if root.getroottree().docinfo.internalDTD is not None:
        raise no_dtd
    if root.xpath("/*" * (MAX_DEPTH + 1)):
        raise DuisError(f"the XML is nested deeper than the limit of {MAX_DEPTH} elements")
    return root


class Element:
    """Each getter gives a value of the schema's type, or a DuisError that names this element."""

    def __init__(self, node: etree._Element, visited: set[etree._Element] | None = None) -> None:
        self.node = node
        self.name = _local(node)
        self._visited = set() if visited is None else visited
        self._visited.add(node)

    def error(self, cause: str, code: str = "E48") -> DuisError:
        above = [_local(node) for node in reversed(list(self.node.iterancestors()))]
        path = "/".join([*above[2:][-2:], self.name])
        line = f" (line {self.node.sourceline})" if self.node.sourceline else ""
        return DuisError(f"{path[-160:]}{line} {cause}", code)

    def children(self) -> list["Element"]:
        return [Element(node, self._visited) for node in self.node.iterfind("*")]

    def names(self) -> list[str]:
        return [_local(node) for node in self.node.iterfind("*")]

    def all(self, name: str, least: int = 0, most: int = MAX_TAGS) -> list["Element"]:
        nodes = self.node.findall("{*}" + name)
        if len(nodes) < least:
            count = f"{len(nodes)} {name}, but needs {least}" if nodes else f"no {name}"
            raise self.error(f"has {count}")
        if len(nodes) > most:
            raise self.error(f"has {len(nodes)} {name}, but may have at most {most}")
        return [Element(node, self._visited) for node in nodes]

    def get(self, name: str) -> "Element | None":
        return next(iter(self.all(name, most=1)), None)

    def __getitem__(self, path: str) -> "Element":
        name, _, rest = path.partition("/")
        (child,) = self.all(name, 1, 1)
        return child[rest] if rest else child

    def __contains__(self, name: str) -> bool:
        return bool(self.all(name))

    def choice(self, *names: str) -> "Element":
        found = [name for name in names if name in self]
        if len(found) != 1:
            raise self.error(f"must have exactly one of {', '.join(names)}")
        return self[found[0]]

    def indexed(
        self, name: str, most: int, least: int = 0, attribute: str = "index"
    ) -> dict[int, "Element"]:
        """Children by an attribute that counts from 1, in that order."""
        found: dict[int, Element] = {}
        for child in self.all(name, least, most):
            index = child.attribute(attribute, 1, most)
            if found.setdefault(index, child) is not child:
                raise child.error(f"repeats {attribute} {index}")
        return dict(sorted(found.items()))

    def unread(self) -> Iterator["Element"]:
        """The elements within this one that nothing has asked for."""
        return (Element(node) for node in self.node.iterfind(".//*") if node not in self._visited)

    @property
    def verbatim(self) -> str:
        """The text with its outer spaces, which count in a string."""
        return (self.node.text or "") + "".join(child.tail or "" for child in self.node)

    @property
    def text(self) -> str:
        return self.verbatim.strip()

    def matching(self, pattern: str, what: str, verbatim: bool = False) -> str:
        return self._match(pattern, what, self.verbatim if verbatim else self.text)[0]

    def word(self, meanings: Mapping[str, T]) -> T:
        if self.text not in meanings:
            raise self._misfit(self.text, f"one of {', '.join(meanings)}")
        return meanings[self.text]

    def boolean(self) -> bool:
        return self.word({"true": True, "false": False, "1": True, "0": False})

    def integer(self, low: int, high: int) -> int:
        return self._integer(self.text, low, high, "a whole number")

    def attribute(self, name: str, low: int, high: int) -> int:
        text = self.node.get(name)
        if text is None:
            raise self.error(f"has no {name} attribute")
        return self._integer(text.strip(), low, high, f"a valid {name}, which is")

    def scaled(self, places: int, low: int, high: int) -> int:
        """A decimal as a whole number of its last place: 1.5 to two places is 150."""
        limits = f"from {Decimal(low).scaleb(-places)} to {Decimal(high).scaleb(-places)}"
        what = f"a number {limits} with at most {places} decimal places"
        value = Decimal(self.matching(r"[+-]?(\d{1,14}(\.\d{0,14})?|\.\d{1,14})", what))
        value = value.scaleb(places)
        if value != value.to_integral_value() or not low <= value <= high:
            raise self._misfit(self.text, what)
        return int(value)

    def instant(self) -> int:
        """In Unix seconds. DUIS times are UTC unless they say otherwise."""
        what = "a date and time like 2030-01-15T09:00:00Z"
        day, *clock = self._match(f"{_DAY}T{_CLOCK}{_ZONE}", what, self.text).groups()
        return (self._date(day, what) - _EPOCH).days * DAY + _seconds(*clock)

    def date(self) -> datetime.date:
        what = "a date like 2030-01-15"
        return self._date(self._match(_DAY + _ZONE, what, self.text)[1], what)

    def time_of_day(self) -> int:
        """Seconds after midnight UTC."""
        match = self._match(_CLOCK + _ZONE, "a time like 07:30:00Z", self.text)
        return _seconds(*match.groups()) % DAY

    def eui(self) -> Eui:
        return parse_eui(self.matching(_EUI, "an id like 00-DB-12-34-56-78-90-A0"))

    def base64(self) -> bytes:
        try:
            return base64.b64decode("".join(self.text.split()), validate=True)
        except ValueError:
            raise self._misfit(self.text, "base64") from None

    def hex(self, least: int = 0, most: int = MAX_REQUEST) -> bytes:
        raw = bytes.fromhex(self.matching(r"(?:[0-9A-Fa-f]{2})*+", "pairs of hex digits"))
        if not least <= len(raw) <= most:
            size = least if least == most else f"{least} to {most}"
            raise self.error(f"has {len(raw)} bytes, but needs {size}")
        return raw

    def _match(self, pattern: str, what: str, text: str) -> re.Match[str]:
        match = re.fullmatch(pattern, text, re.ASCII)
        if match is None:
            raise self._misfit(text, what)
        return match

    def _integer(self, text: str, low: int, high: int, what: str) -> int:
        what = f"{what} from {low} to {high}"
        value = int(self._match(r"[+-]?\d{1,40}", what, text)[0])
        if not low <= value <= high:
            raise self._misfit(text, what)
        return value

    def _date(self, text: str, what: str) -> datetime.date:
        try:
            return datetime.date.fromisoformat(text)
        except ValueError:
            raise self._misfit(self.text, what) from None

    def _misfit(self, text: str, what: str) -> DuisError:
        return self.error(f"has {text[:40]!r}, not {what}")


def _local(node: etree._Element) -> str:
    return str(node.tag).rpartition("}")[2]


def _seconds(hour: str, minute: str, second: str, sign: str, hours: str, minutes: str) -> int:
    ahead = int(sign + hours) * HOUR + int(sign + minutes) * MINUTE if sign else 0
    return int(hour) * HOUR + int(minute) * MINUTE + int(second) - ahead


class CommandVariant(IntEnum):
    """How a request is to be carried out. RETURN gives the user the command, to deliver locally."""

    SEND = 1
    RETURN = 2
    SEND_AND_RETURN = 3
    TRANSFORM = 4
    SEND_SIGNED = 5
    RETURN_SIGNED = 6
    SEND_AND_RETURN_SIGNED = 7
    NON_DEVICE = 8
    SCHEDULED = 9
    """The DCC's own, for a request that it makes for a user."""


@dataclass(frozen=True)
class Request:
    originator: Eui
    target: Eui
    counter: int
    command_variant: CommandVariant
    service_reference: str
    variant: str
    """The Service Reference Variant, such as 4.1.1."""
    first_in_sequence: bool
    preceding: str | None
    body: Element
    root: etree._Element

    @property
    def request_id(self) -> str:
        return f"{self.originator}:{self.target}:{self.counter}"

    @property
    def execution_time(self) -> int | None:
        when = self.body.get("ExecutionDateTime")
        return when.instant() if when else None

    @property
    def cancels(self) -> bool:
        return (self.execution_time or 0) >= CANCELLATION


def read_request(data: bytes) -> Request:
    return request_of(parse_xml(data))


def request_of(root: etree._Element) -> Request:
    request = Element(root)
    if request.name != "Request":
        raise request.error("is not a DUIS request: the outermost element must be Request")
    header, bodies = request["Header"], request["Body"].children()
    if len(bodies) != 1:
        raise request["Body"].error(f"has {len(bodies)} elements, but needs exactly one")
    first, preceding = header.get("FirstInSequence"), header.get("PrecedingServiceRequestID")
    number = (r"\d{1,2}(\.\d{1,2}){1,2}", "a number like 4.1")
    return Request(
        *_identity(header["RequestID"]),
        command_variant=CommandVariant(header["CommandVariant"].integer(1, len(CommandVariant))),
        service_reference=header["ServiceReference"].matching(*number),
        variant=header["ServiceReferenceVariant"].matching(*number),
        first_in_sequence=first.boolean() if first else False,
        preceding=":".join(map(str, _identity(preceding))) if preceding else None,
        body=bodies[0],
        root=root,
    )


def _identity(element: Element) -> tuple[Eui, Eui, int]:
    originator, target, counter = element.matching(
        _REQUEST_ID, "a sender's id, a target's id and a counter with colons between them"
    ).split(":")
    if int(counter) > LAST_COUNTER:
        raise element.error(f"has a counter above {LAST_COUNTER}")
    return parse_eui(originator), parse_eui(target), int(counter)
