"""The envelope, the three kinds of payload, and block transfer."""

import contextlib
import itertools
import json
from collections.abc import Iterator
from dataclasses import replace

from devices.basics.errors import HanhubError
from devices.basics.ids import Eui
from devices.gbcs import envelope
from devices.gbcs.blocks import BLOCK_SIZE, Block, BlockTransfer, build_block, is_block, route_of
from devices.gbcs.catalogue import use_cases
from devices.gbcs.envelope import MAC_SIZE, Kind, Message
from devices.gbcs.errors import CodecError
from devices.gbcs.explain import explain
from devices.gbcs.payload import decode_payload, encode_payload
from devices.gbcs.protection import SEALED_HEADER, FieldCipher
from devices.gbcs.report import as_json, plain_fields
from devices.gbcs.tree import as_tree, fields_tree
from devices.gbcs.use_case import Fields

_PARTY, _DEVICE = Eui("02-00-00-00-00-00-00-01"), Eui("02-00-00-00-00-00-00-02")
_NOW = 1_767_225_600
_BETWEEN_BLOCKS = b"\n\n\n"
_BARE = b"P"
"""Starts a kind, a message code and a payload, which can then grow without its envelope."""
_STATUS = {"command_id": 0, "status": 0}
_RECORD = {"attribute": "current_summation_delivered", "status": 0, "value": 1}
_READING = {"fields": {"records": [_RECORD]}, "sensitive": True}
_FIELDS: tuple[Fields, ...] = (
    {},
    {"from": _NOW, "to": _NOW + 86400},
    {"alert_code": 0x8F1E, "time": _NOW},
    {"alert_code": 0x8F1E, "time": _NOW, "format": "gbz"},
    {"device": {"device_id": _DEVICE, "install_code": bytes(16)}, "join_window": 60},
    {"device_id": _DEVICE, "device_type": "esme"},
    {"response_code": "success"},
    {"components": [{"cluster": "price", "command": "default_response", "fields": _STATUS}]},
    {"components": [{"cluster": "metering", "command": "read_attributes_response", **_READING}]},
)


class Transparent(FieldCipher):
    """No mutation could pass a real tag, and the fields under it need fuzzing too."""

    def __init__(self) -> None:
        pass

    def seal(self, plain: bytes) -> bytes:
        return SEALED_HEADER + plain + bytes(MAC_SIZE)

    def open(self, sealed: bytes) -> bytes:
        return sealed[len(SEALED_HEADER) : -MAC_SIZE]


def bare(message: Message) -> bytes:
    return _BARE + bytes([message.kind]) + message.message_code.to_bytes(2) + message.payload


def messages() -> Iterator[Message]:
    for row, kind in itertools.product(use_cases(), Kind):
        header, payloads = Message(kind, 1, _PARTY, _DEVICE, row.message_code), set()
        for fields in _FIELDS:
            with contextlib.suppress(HanhubError):
                payloads.add(encode_payload(header, fields, Transparent()))
        yield from map(header.with_payload, sorted(payloads))


def seeds() -> Iterator[bytes]:
    built = list(messages())
    yield from map(bare, built)
    for message in built[::20]:
        whole = envelope.build(replace(message, signature=bytes(64), mac=bytes(MAC_SIZE)))
        yield from (whole, envelope.build(message))
        first = Block(route_of(whole), 1, whole[:40], streaming=True)
        last = Block(first.route, 2, whole[40:BLOCK_SIZE], last=True)
        request = Block(first.route.back(), 1, acknowledged=1)
        yield _BETWEEN_BLOCKS.join(map(build_block, (first, request, last)))


def parse(data: bytes) -> None:
    if is_block(data):
        transfer = BlockTransfer()
        for block in data.split(_BETWEEN_BLOCKS):
            if whole := transfer.receive(block).message:
                _show(whole)
            transfer.nudge()
    elif data.startswith(_BARE) and len(data) > 3:
        kind = Kind((data[1] - 1) % 3 + 1)
        _show(
            envelope.build(Message(kind, 1, _PARTY, _DEVICE, int.from_bytes(data[2:4]), data[4:]))
        )
    else:
        _show(data)


def _show(data: bytes) -> None:
    """What decodes can be shown, and built again to mean the same."""
    explained = explain(data)
    json.dumps(as_json(explained), allow_nan=False)
    as_tree(explained)
    if explained.error or not explained.use_case:
        return
    try:
        again = explain(explained.reencode()).fields
    except CodecError as error:
        raise AssertionError("it cannot be built again") from error
    assert again == explained.fields
    if explained.encrypted != "absent":
        opened = decode_payload(explained.message, Transparent())
        json.dumps(plain_fields(opened, explained.use_case.layout), allow_nan=False)
        fields_tree(opened, explained.use_case.layout)
