"""Anomaly Detection Thresholds on the values inside a request (clauses 12.1 and 16.2)."""

import difflib
import hashlib
import re

from msgspec import Struct

from devices.basics.errors import HanhubError
from devices.core.store import Store
from devices.gbcs.envelope import Message, parse
from devices.gbcs.utrn import face_value
from gateway.headend.duis.jobs import MAX_JOBS
from gateway.headend.duis.numbers import numbers_in
from gateway.headend.duis.orders import Order
from gateway.headend.duis.reading import Element
from gateway.headend.duis.thresholds import check_variant
from gateway.headend.duis.variants import SIGNED_PRE_COMMAND, VARIANTS

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)", re.ASCII)


class Limit(Struct):
    variant: str
    element: str
    least: float | None
    most: float | None

    @property
    def warning(self) -> str | None:
        """For a name that looks misspelt. Such a limit is kept, as any text may be a number."""
        names = numbers_in(self.variant)
        if self.element in names:
            return None
        request = f"{self.variant} {VARIANTS[self.variant].name}"
        if not names:
            return f"{request} has no numbers, so {self.element} limits nothing: check the variant"
        likely = " or ".join(difflib.get_close_matches(self.element, names) or names)
        return f"{request} has no number {self.element}, so that limits nothing: try {likely}"


class Source(Struct):
    """What the DCC noted of a critical request as it made the pre-command."""

    digest: bytes
    breach: str | None
    execution_time: int | None


class Limits:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._limits = store.document("limits", dict[str, Limit], dict)
        self._sources = store.log("pre_commands", Source, MAX_JOBS)

    def every(self) -> list[Limit]:
        return list(self._limits.value.values())

    def change(self, variant: str, element: str, least: float | None, most: float | None) -> None:
        """With neither bound, it is removed."""
        check_variant(variant)
        if least is not None and most is not None and least > most:
            raise HanhubError("--min is above --max: swap them")
        with self._store.transaction():
            self._limits.value.pop(f"{variant}/{element}", None)
            if (least, most) != (None, None):
                self._limits.value[f"{variant}/{element}"] = Limit(variant, element, least, most)

    def note_pre_command(self, order: Order, command: Message) -> None:
        """When it comes back signed, the request's elements are no longer with it."""
        source = Source(_digest(command), self.breach(order), order.request.execution_time)
        self._sources.append(0, source)

    def source_of(self, command: Message) -> Source | None:
        digest, entries = _digest(command), self._sources.read(newest_first=True)
        return next((entry.value for entry in entries if entry.value.digest == digest), None)

    def breach(self, order: Order) -> str | None:
        """Why it must be quarantined, if it must."""
        body = order.request.body
        limits = [limit for limit in self.every() if limit.variant == order.variant.number]
        if limits and body.name == SIGNED_PRE_COMMAND:
            source = self.source_of(parse(body["GBCSPayload"].base64()))
            return source.breach if source else "the DCC has not seen this pre-command's values"
        for limit in limits:
            for node in body.node.iterfind(f".//{{*}}{limit.element}"):
                value = _value(order, Element(node))
                if value is not None and limit.least is not None and value < limit.least:
                    return f"{limit.element} is {value:.15g}, below {limit.least:.15g}"
                if value is not None and limit.most is not None and value > limit.most:
                    return f"{limit.element} is {value:.15g}, above {limit.most:.15g}"
        return None


def _value(order: Order, element: Element) -> float | None:
    """A top-up code stands for its pence."""
    if element.name == "UTRN" and not order.asks_for_utrn:
        return face_value(element.text)
    return float(element.text) if _NUMBER.fullmatch(element.text) else None


def _digest(command: Message) -> bytes:
    heading = f"{command.originator}:{command.target}:{command.counter}:{command.message_code}:"
    return hashlib.sha256(heading.encode() + command.payload).digest()
