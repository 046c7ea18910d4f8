"""The three DLMS APDUs that GBCS uses, as bytes and as lists of data."""

from typing import NamedTuple

from devices.gbcs.dlms.axdr import Data, read_count, read_data, write_data
from devices.gbcs.dlms.steps import Address, Request, Service
from devices.gbcs.envelope import Kind, Message
from devices.gbcs.reader import Reader, encode_length, prefixed
from devices.gbcs.use_case import Fields

_TAGS = {
    Kind.COMMAND: (b"\xd9", "a DLMS access request"),
    Kind.RESPONSE: (b"\xda", "a DLMS access response"),
    Kind.ALERT: (b"\x0f", "a DLMS data notification"),
}
_SERVICES = {service.value: service for service in Service}
_WITH_SELECTION = 3
"""Added to the number of a get or a set."""

HEADER_FIELDS = ("invoke_id", "apdu_time")


class Response(NamedTuple):
    service: Service
    result: int
    data: Data


def _usual_invoke_id(message: Message) -> int:
    return 0x20000000 | message.counter & 0xFFFFFF


def read_header(reader: Reader, message: Message) -> Fields:
    """Only what differs from the values that GBCS fixes becomes a field."""
    reader.expect(*_TAGS[message.kind])
    fields: Fields = {}
    if (invoke_id := reader.uint(4, "the invoke id")) != _usual_invoke_id(message):
        fields["invoke_id"] = invoke_id
    if time := reader.prefixed("the APDU's date-time"):
        fields["apdu_time"] = time
    return fields


def write_header(fields: Fields, message: Message) -> bytes:
    invoke_id = int.to_bytes(fields.get("invoke_id", _usual_invoke_id(message)), 4)
    return _TAGS[message.kind][0] + invoke_id + prefixed(fields.get("apdu_time", b""))


def read_requests(reader: Reader) -> list[Request]:
    specifications = []
    for _ in range(read_count(reader, "requests")):
        choice = reader.byte("a request")
        if not 1 <= choice <= 5:
            raise reader.error("a get, set or action request", f"{choice:02X}", back=1)
        address = Address(
            reader.uint(2, "a class id"),
            reader.take(6, "an OBIS code"),
            reader.byte("an attribute or method number"),
        )
        selection = None
        if choice > _WITH_SELECTION:
            choice -= _WITH_SELECTION
            selection = reader.byte("an access selector"), read_data(reader)
        specifications.append((_SERVICES[choice], address, selection))
    _expect_count(reader, len(specifications), "values, one for each request")
    return [Request(s, address, read_data(reader), sel) for s, address, sel in specifications]


def write_requests(requests: list[Request]) -> bytes:
    count = encode_length(len(requests))
    parts = [count]
    for service, (class_id, obis, number), _, selection in requests:
        choice = service + _WITH_SELECTION if selection else service
        parts.append(bytes([choice]) + class_id.to_bytes(2) + obis + bytes([number]))
        if selection:
            parts.append(bytes([selection[0]]) + write_data(selection[1]))
    return b"".join([*parts, count, *(write_data(request.data) for request in requests)])


def read_responses(reader: Reader) -> list[Response]:
    reader.expect(b"\0", "no copy of the requests")
    values = [read_data(reader) for _ in range(read_count(reader, "values"))]
    _expect_count(reader, len(values), "results, one for each value")
    responses = []
    for data in values:
        choice = reader.byte("a result")
        if choice not in _SERVICES:
            raise reader.error("a get, set or action result", f"{choice:02X}", back=1)
        responses.append(Response(_SERVICES[choice], reader.byte("a result code"), data))
    return responses


def write_responses(responses: list[Response]) -> bytes:
    count = encode_length(len(responses))
    values = b"".join(write_data(response.data) for response in responses)
    results = b"".join(bytes([service, result]) for service, result, _ in responses)
    return b"\0" + count + values + count + results


def _expect_count(reader: Reader, count: int, what: str) -> None:
    found = reader.length(f"a list of {what}")
    if found != count:
        raise reader.error(f"{count} {what}", str(found), back=1)
