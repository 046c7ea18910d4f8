"""The signing layer and the MAC layer around every GBCS payload."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple

from devices.basics.ids import Eui, eui_bytes, eui_from_bytes
from devices.gbcs.dates import date_time_bytes, date_time_instant
from devices.gbcs.errors import CodecError
from devices.gbcs.reader import Reader, encode_length, prefixed

MAX_MESSAGE = 512 * 1024
"""Bytes. Thirteen months of half hours from a twin-element meter take under half of this."""

MAC_SIZE = 12
SIGNATURE_SIZE = 64

_MAC_LAYER = bytes.fromhex("DD000000000000")
_SECURITY_HEADER = bytes.fromhex("1100000000")
_SIGNING_LAYER = b"\xdf"


class Kind(IntEnum):
    """The CRA flag."""

    COMMAND = 1
    RESPONSE = 2
    ALERT = 3


_KINDS = {kind.value: kind for kind in Kind}


class _Received(NamedTuple):
    signing_layer: bytes
    signed_end: int
    payload_offset: int
    message_code_offset: int


@dataclass(frozen=True, slots=True)
class Message:
    kind: Kind
    counter: int
    originator: Eui
    target: Eui
    message_code: int
    payload: bytes = b""
    date_time: bytes = b""
    supplementary_party: Eui | None = None
    supplementary_counter: int | None = None
    supplementary_originator_counter: int | None = None
    supplementary_certificate: bytes = b""
    signature: bytes | None = b""
    """Empty when unsigned; None for a pre-command that stops after its payload."""
    mac: bytes | None = None
    # What `parse` saw, which `replace` drops. A sender may write a length in more bytes than it
    # needs, and its protection covers the bytes as it wrote them.
    _received: _Received | None = field(default=None, init=False, repr=False, compare=False)

    @property
    def time(self) -> int | None:
        return date_time_instant(self.date_time)

    @property
    def payload_offset(self) -> int:
        """Where the payload began in the bytes that were parsed."""
        return self._received.payload_offset if self._received else 0

    @property
    def message_code_offset(self) -> int | None:
        return self._received.message_code_offset if self._received else None

    def with_payload(self, payload: bytes) -> "Message":
        return replace(self, payload=payload)

    def response(self, time: int | None = None) -> "Message":
        """The header of the response to this command."""
        return Message(
            Kind.RESPONSE,
            self.counter,
            self.target,
            self.originator,
            self.message_code,
            date_time=b"" if time is None else date_time_bytes(time),
            supplementary_party=self.supplementary_party,
            supplementary_counter=self.supplementary_counter,
        )

    def transaction_id(self, flag: int | None = None, counter: int | None = None) -> bytes:
        """The flag and the counter, with their length."""
        number = _uint(self.counter if counter is None else counter, 8, "a counter")
        return bytes([9, flag or self.kind]) + number

    def signed_bytes(self) -> bytes:
        """What a signature covers."""
        if self._received:
            return self._received.signing_layer[1 : self._received.signed_end]
        parts = (
            eui_bytes(self.originator),
            eui_bytes(self.target),
            self.date_time,
            self._other_information(),
            self.payload,
        )
        return self.transaction_id() + b"".join(map(prefixed, parts))

    def signing_layer(self) -> bytes:
        """What a MAC covers."""
        if self._received:
            return self._received.signing_layer
        signature = b"" if self.signature is None else prefixed(self.signature)
        return _SIGNING_LAYER + self.signed_bytes() + signature

    def _other_information(self) -> bytes:
        information = _uint(self.message_code, 2, "a message code")
        if self.supplementary_party:
            information += eui_bytes(self.supplementary_party)
        for counter in (self.supplementary_counter, self.supplementary_originator_counter):
            if counter is not None:
                information += _uint(counter, 8, "a supplementary counter")
        return information + self.supplementary_certificate


def _uint(value: int, size: int, what: str) -> bytes:
    if not 0 <= value < 1 << 8 * size:
        raise CodecError(f"{what} that fits {size} bytes", found=str(value))
    return value.to_bytes(size)


def build(message: Message) -> bytes:
    layer = message.signing_layer()
    if message.mac is None:
        return layer
    body = _SECURITY_HEADER + layer + message.mac
    return _MAC_LAYER + encode_length(len(body)) + body


def parse(data: bytes) -> Message:
    """Split a message. The payload is not looked at, and nothing is verified."""
    if len(data) > MAX_MESSAGE:
        raise CodecError(f"a message of at most {MAX_MESSAGE} bytes", MAX_MESSAGE, f"{len(data)}")
    reader = Reader(bytes(data))
    if reader.peek() != _MAC_LAYER[:1]:
        return _parse_signing_layer(reader, None)
    reader.expect(_MAC_LAYER, "the MAC header")
    body = reader.sub(reader.length("the MAC layer"), "the MAC layer")
    reader.finish("the message")
    body.expect(_SECURITY_HEADER, "the security header")
    layer = body.sub(max(body.remaining - MAC_SIZE, 0), "the signing layer")
    return _parse_signing_layer(layer, body.take(MAC_SIZE, "the MAC"))


def _parse_signing_layer(reader: Reader, mac: bytes | None) -> Message:
    reader.expect(_SIGNING_LAYER, "a signing layer" if mac else "DD or a signing layer")
    reader.expect(b"\x09", "the length of the transaction id")
    kind, counter, originator, target = read_addressing(reader)
    date_time = _sized(reader, "the date-time", 0, 12)

    other = reader.sub(reader.length("the other information"), "the other information")
    message_code = other.uint(2, "the message code")
    party, party_counter, own_counter = _read_supplementary(other)

    payload = reader.prefixed("the payload")
    seen = _Received(reader.data, reader.position, reader.offset - len(payload), other.base)
    signature = _sized(reader, "the signature", 0, SIGNATURE_SIZE) if reader.remaining else None
    reader.finish("the signing layer")
    message = Message(
        kind,
        counter,
        originator,
        target,
        message_code,
        payload,
        date_time,
        party,
        party_counter,
        own_counter,
        other.rest(),
        signature,
        mac,
    )
    object.__setattr__(message, "_received", seen)
    return message


def read_addressing(reader: Reader) -> tuple[Kind, int, Eui, Eui]:
    """The CRA flag, the counter, the originator and the target, which a block has too."""
    flag = reader.byte("the CRA flag")
    if flag not in _KINDS:
        raise reader.error("a CRA flag of 1, 2 or 3", str(flag), back=1)
    counter = reader.uint(8, "the originator counter")
    originator = eui_from_bytes(_sized(reader, "the originator id", 8))
    target = eui_from_bytes(_sized(reader, "the target id", 8))
    return _KINDS[flag], counter, originator, target


def _read_supplementary(other: Reader) -> tuple[Eui | None, int | None, int | None]:
    """The party and the two counters. Only a certificate may be left after them."""
    if not other.remaining:
        return None, None, None
    party = eui_from_bytes(other.take(8, "a supplementary party id"))
    party_counter = other.uint(8, "a supplementary party counter") if other.remaining else None
    own_counter = None
    if other.remaining and not _is_certificate(other):
        own_counter = other.uint(8, "a supplementary originator counter")
    if other.remaining and not _is_certificate(other):
        raise other.error("a supplementary party certificate")
    return party, party_counter, own_counter


def _sized(reader: Reader, what: str, *sizes: int) -> bytes:
    size = reader.byte(f"the length of {what}")
    if size not in sizes:
        allowed = " or ".join(map(str, sizes))
        raise reader.error(f"{what} to be {allowed} bytes long", str(size), back=1)
    return reader.take(size, what)


def _is_certificate(reader: Reader) -> bool:
    """Whether all that is left is one DER sequence. No certificate is under 256 bytes."""
    return reader.peek(4) == b"\x30\x82" + ((reader.remaining - 4) & 0xFFFF).to_bytes(2)
