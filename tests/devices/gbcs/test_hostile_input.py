"""Whatever the bytes, the codec raises only its own error, and does a bounded amount of work."""

import json
import random
import sys
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.gbcs.catalogue import by_code, use_cases
from devices.gbcs.dlms.axdr import MAX_DEPTH
from devices.gbcs.envelope import MAX_MESSAGE, Kind, Message, build, parse
from devices.gbcs.errors import CodecError
from devices.gbcs.explain import explain
from devices.gbcs.payload import decode_payload, encode_payload
from devices.gbcs.reader import encode_length, prefixed
from devices.gbcs.report import as_json
from devices.gbcs.tree import as_tree
from tests.support.reference_set import reference_messages

A, B = "90-B3-D5-1F-30-01-00-00", "00-DB-12-34-56-78-90-A0"
RESPONSE_START = bytes.fromhex("DA20000001000001")


def wrapped(code, kind, payload):
    return build(Message(kind, 1, A, B, by_code(code).message_code, payload))


def survives(data):
    """Whether it decoded. If it did, it can be shown, and built again to mean the same."""
    try:
        explained = explain(data)
        error = explained.error
    except CodecError as broken:
        explained, error = None, broken
    if error:
        assert error.expected and 0 <= error.offset <= len(data), data.hex()
    if explained:
        json.dumps(as_json(explained))
        as_tree(explained)
    if not error:
        assert explain(explained.reencode()).fields == explained.fields, data.hex()
    return not error


@cache
def one_of_each_shape():
    shapes = {}
    for data in reference_messages().values():
        message = parse(data)
        shapes.setdefault((message.message_code, message.kind, len(message.payload) // 50), message)
    return list(shapes.values())


def mutated(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice((1, 1, 2, 5))):
        at = chance.randrange(len(data) + 1)
        byte = chance.choice((0, 1, 2, 9, 0x13, 0x30, 0x80, 0x84, 0xFF, chance.randrange(256)))
        removed, added = chance.choice(((1, 1), (1, 1), (1, 1), (1, 0), (0, 1)))
        data[at : at + removed] = [byte] * added
    return bytes(data)


def test_mutated_payloads():
    chance = random.Random(3)
    outcomes = [
        survives(build(message.with_payload(mutated(message.payload, chance))))
        for message in one_of_each_shape()
        for _ in range(10)
    ]
    assert 0.1 < sum(outcomes) / len(outcomes) < 0.9


def test_mutated_envelopes():
    chance = random.Random(4)
    for message in one_of_each_shape():
        data = build(message)
        for _ in range(3):
            survives(mutated(data[:70], chance) + data[70:])


def test_truncated_messages_and_payloads():
    chance = random.Random(5)
    for message in one_of_each_shape():
        data, payload = build(message), message.payload
        cut = chance.randrange(len(data) - 70 if message.mac is None and len(data) > 70 else 30)
        assert not survives(data[:cut])
        assert not survives(build(message.with_payload(payload[: chance.randrange(len(payload))])))


@given(
    st.sampled_from(use_cases()),
    st.sampled_from(Kind),
    st.sampled_from([b"", b"\xd9\x20\0\0\1\0", RESPONSE_START, b"\x01\x09\x01", b"\x30\x10"]),
    st.binary(max_size=60),
)
def test_noise(use_case, kind, start, noise):
    survives(build(Message(kind, 1, A, B, use_case.message_code, start + noise)))


def test_a_payload_of_any_use_case_under_any_other_message_code():
    chance = random.Random(6)
    for message in one_of_each_shape():
        code = chance.choice(use_cases()).code
        survives(wrapped(code, chance.choice((message.kind, *Kind)), message.payload))


def nested_der(depth):
    data = b"\x05\x00"
    for _ in range(depth):
        data = b"\x30" + prefixed(data)
    return data


@pytest.mark.parametrize(
    "code, kind, payload",
    [
        ("ECS82", Kind.RESPONSE, RESPONSE_START + b"\x02\x01" * 100_000),
        ("ECS82", Kind.RESPONSE, RESPONSE_START + b"\x13" + b"\x01\xff\xff" * 100_000),
        ("ECS82", Kind.RESPONSE, RESPONSE_START + b"\x01\x84\xff\xff\xff\xff"),
        ("ECS82", Kind.RESPONSE, RESPONSE_START + b"\x13\x02\x00\x01\x00"),
        ("ECS82", Kind.RESPONSE, RESPONSE_START + b"\x13" + b"\x01\xff\xff" * 8 + b"\x11\x01\x00"),
        ("ECS82", Kind.COMMAND, b"\xd9\x20\0\0\1\0" + encode_length(2**32 - 1)),
        ("GCS13a", Kind.RESPONSE, b"\x01\x09\xff\x00\x07\x02\xff\xff"),
        ("CS02b", Kind.COMMAND, nested_der(3000)),
        ("CS02b", Kind.COMMAND, b"\x30\x84\xff\xff\xff\xff"),
    ],
    ids=range(9),
)
def test_deep_nesting_and_huge_counts_are_refused_in_a_few_steps(code, kind, payload):
    data, calls = wrapped(code, kind, payload), []
    sys.setprofile(lambda *_: calls.append(None))
    try:
        error = explain(data).error
    finally:
        sys.setprofile(None)
    assert error and len(calls) < 1000


def test_nesting_up_to_the_limit_is_kept():
    nest = b"\x02\x01" * MAX_DEPTH
    assert survives(wrapped("ECS82", Kind.RESPONSE, RESPONSE_START + nest + b"\0\1\1\0"))


def test_an_oversized_message_is_refused():
    with pytest.raises(CodecError, match="at most"):
        parse(wrapped("ECS82", Kind.RESPONSE, bytes(MAX_MESSAGE)))


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=9) | st.binary(max_size=9),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=4,
)


@given(st.data())
def test_wrong_fields_raise_only_the_codecs_error(data):
    message = data.draw(st.sampled_from(one_of_each_shape()))
    fields = decode_payload(message)
    fields[data.draw(st.sampled_from([*fields, "other"]))] = data.draw(JSON_VALUES)
    try:
        assert encode_payload(message, fields)
    except CodecError as error:
        assert error.expected
