"""A-XDR, the tagged encoding of DLMS data, with no knowledge of what the data means."""

from enum import IntEnum
from typing import Any

from devices.gbcs.reader import Reader, encode_length, prefixed

MAX_DEPTH = 12
"""GBCS nests seven deep, in the parameters of a protected read."""

Data = tuple[int, Any]
"""A tag and its value: an int, bytes, a list of Data, (bit count, bytes) for a bit string, or
(Description, list of Data) for a compact array."""

Description = tuple[Any, ...]
"""A compact array's row: (tag,), (ARRAY, count, Description) or (STRUCTURE, *Descriptions)."""


class Tag(IntEnum):
    NULL = 0
    ARRAY = 1
    STRUCTURE = 2
    BOOLEAN = 3
    BIT_STRING = 4
    INT32 = 5
    UINT32 = 6
    OCTET_STRING = 9
    VISIBLE_STRING = 10
    UTF8_STRING = 12
    BCD = 13
    INT8 = 15
    INT16 = 16
    UINT8 = 17
    UINT16 = 18
    COMPACT_ARRAY = 19
    INT64 = 20
    UINT64 = 21
    ENUM = 22
    FLOAT32 = 23
    FLOAT64 = 24
    DATE_TIME = 25
    DATE = 26
    TIME = 27


NULL: Data = (Tag.NULL, None)

# Size, and whether it is signed.
INTEGERS: dict[int, tuple[int, bool]] = {
    Tag.BOOLEAN: (1, False),
    Tag.BCD: (1, False),
    Tag.ENUM: (1, False),
    Tag.INT8: (1, True),
    Tag.INT16: (2, True),
    Tag.INT32: (4, True),
    Tag.INT64: (8, True),
    Tag.UINT8: (1, False),
    Tag.UINT16: (2, False),
    Tag.UINT32: (4, False),
    Tag.UINT64: (8, False),
}
_FIXED: dict[int, int] = {
    Tag.FLOAT32: 4,
    Tag.FLOAT64: 8,
    Tag.DATE_TIME: 12,
    Tag.DATE: 5,
    Tag.TIME: 4,
}
_STRINGS = frozenset({Tag.OCTET_STRING, Tag.VISIBLE_STRING, Tag.UTF8_STRING})
LISTS = frozenset({Tag.ARRAY, Tag.STRUCTURE})
_SIMPLE = frozenset({*INTEGERS, *_FIXED, *_STRINGS, Tag.BIT_STRING})


def read_data(reader: Reader, depth: int = 0) -> Data:
    tag = reader.byte("a DLMS data tag")
    if not tag:
        return NULL
    if tag in _SIMPLE:
        return tag, _read_simple(reader, tag)
    if tag in LISTS:
        _check_depth(reader, depth)
        return tag, [read_data(reader, depth + 1) for _ in range(read_count(reader, "elements"))]
    if tag != Tag.COMPACT_ARRAY:
        raise reader.error("a DLMS data tag", f"{tag:02X}", back=1)
    description = _read_description(reader, depth)
    contents = reader.sub(reader.length("a compact array"), "a compact array's contents")
    rows = []
    while contents.remaining:
        rows.append(_read_described(contents, description))
    return tag, (description, rows)


def read_count(reader: Reader, what: str) -> int:
    """A count of things that each take at least one byte."""
    start = reader.position
    count = reader.length(f"a list of {what}")
    if count > reader.remaining:
        found = f"only {reader.remaining} bytes"
        raise reader.error(f"{count} {what}", found, back=reader.position - start)
    return count


def _check_depth(reader: Reader, depth: int) -> None:
    if depth >= MAX_DEPTH:
        raise reader.error(f"DLMS data nested at most {MAX_DEPTH} deep", back=1)


def _read_simple(reader: Reader, tag: int) -> Any:
    if integer := INTEGERS.get(tag):
        return int.from_bytes(reader.take(integer[0], "a DLMS integer"), signed=integer[1])
    if tag in _STRINGS:
        return reader.prefixed("a DLMS string")
    if tag in _FIXED:
        return reader.take(_FIXED[tag], "a DLMS value")
    bits = reader.length("a bit string")
    return bits, reader.take((bits + 7) // 8, "a bit string")


def _read_description(reader: Reader, depth: int) -> Description:
    tag = reader.byte("a type description")
    if tag in _SIMPLE:
        return (tag,)
    if tag not in LISTS:
        raise reader.error("a type description", f"{tag:02X}", back=1)
    _check_depth(reader, depth)
    count = reader.uint(2, "an array's size") if tag == Tag.ARRAY else read_count(reader, "types")
    # Rows that take no bytes would never use up the contents.
    if count == 0:
        raise reader.error("a type description that is not empty", back=1)
    if tag == Tag.ARRAY:
        return tag, count, _read_description(reader, depth + 1)
    return tag, *(_read_description(reader, depth + 1) for _ in range(count))


def _read_described(reader: Reader, description: Description) -> Data:
    tag = description[0]
    if tag not in LISTS:
        return tag, _read_simple(reader, tag)
    if tag == Tag.ARRAY:
        return tag, [_read_described(reader, description[2]) for _ in range(description[1])]
    return tag, [_read_described(reader, member) for member in description[1:]]


def write_data(data: Data) -> bytes:
    tag, value = data
    if tag in _SIMPLE:
        body = _write_simple(tag, value)
    elif tag in LISTS:
        body = encode_length(len(value)) + b"".join(map(write_data, value))
    elif tag == Tag.COMPACT_ARRAY:
        description, rows = value
        contents = b"".join(_write_described(row, description) for row in rows)
        body = write_description(description) + prefixed(contents)
    else:
        body = b""
    return bytes([tag]) + body


def _write_simple(tag: int, value: Any) -> bytes:
    if integer := INTEGERS.get(tag):
        return int.to_bytes(value, integer[0], signed=integer[1])
    if tag == Tag.BIT_STRING:
        return encode_length(value[0]) + bytes(value[1])
    return prefixed(value) if tag in _STRINGS else bytes(value)


def write_description(description: Description) -> bytes:
    tag = description[0]
    if tag == Tag.ARRAY:
        return bytes([tag]) + int.to_bytes(description[1], 2) + write_description(description[2])
    if tag == Tag.STRUCTURE:
        members = description[1:]
        return (
            bytes([tag]) + encode_length(len(members)) + b"".join(map(write_description, members))
        )
    return bytes([tag])


def read_description(raw: bytes) -> Description:
    return _read_description(Reader(raw), 0)


def _write_described(data: Data, description: Description) -> bytes:
    tag, value = data
    if tag != description[0]:
        raise ValueError(f"a {Tag(tag).name} in a column of {Tag(description[0]).name}")
    if tag not in LISTS:
        return _write_simple(tag, value)
    members = [description[2]] * description[1] if tag == Tag.ARRAY else description[1:]
    if len(value) != len(members):
        raise ValueError(f"{len(value)} values in a column of {len(members)}")
    return b"".join(map(_write_described, value, members))
