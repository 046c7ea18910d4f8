"""Finding GBCS messages in whatever a user saved or pasted."""

import base64
import binascii
import codecs
import contextlib
import re
from collections.abc import Iterable, Iterator
from io import BufferedReader, FileIO
from typing import NamedTuple

from devices.basics.errors import HanhubError
from devices.basics.text import decode_text
from devices.gbcs import gfi
from devices.gbcs.blocks import route_of
from devices.gbcs.envelope import MAX_MESSAGE
from devices.gbcs.errors import CodecError

MAX_FILE = 64 * 1024 * 1024
MAX_TEXT = 6 * MAX_MESSAGE
"""Characters for one message: enough for `0x00, ` a byte."""

_CHUNK = 32 * 1024
_BINARY_STARTS = (b"\xdd", b"\xdf")
_GFI = re.compile("GBCS:DATA#", re.IGNORECASE)
_DUIS_PAYLOAD = re.compile(
    r"<(?:[\w.-]{1,40}:)?GBCSPayload(?:\s[^<>]*)?>(?:\s*<!\[CDATA\[)?([^<\]]*)"
)
_XML_SPACE = re.compile(r"&#(?:x[AD]|1[03]);", re.IGNORECASE)
_HEX_NOISE = re.compile(r"0x|\\x|[\s:,;\-\"'\u200b]", re.IGNORECASE)
_HEX_START = re.compile("D[DF]0[09]", re.IGNORECASE)
_BASE64_START = re.compile("3(QA|[Qw]k)")
_BASE64_NOISE = re.compile(r"[\s\"'=]")


class Found(NamedTuple):
    line: int | None
    """Where it starts, when the input has more than one."""
    message: bytes | CodecError


def read_file(file: BufferedReader | FileIO) -> Iterator[Found]:
    raw = _read_whole(file)
    if raw.startswith(_BINARY_STARTS):
        return iter([Found(None, raw)])
    if message := _one_line_of_hex(raw):
        return iter([Found(None, message)])
    return _from_text(decode_text(raw))


def _read_whole(file: BufferedReader | FileIO) -> bytes:
    # Asking for the limit at once would have that much memory mapped for every file.
    chunks, size = [], 0
    while chunk := file.read(_CHUNK):
        chunks.append(chunk)
        size += len(chunk)
        if size > MAX_FILE:
            raise HanhubError(f"it is over {MAX_FILE >> 20} MB: pipe it to `hanhub decode -`")
    return b"".join(chunks)


def _one_line_of_hex(raw: bytes) -> bytes | None:
    """The usual file, which needs none of the guesswork below."""
    try:
        message = binascii.unhexlify(raw.rstrip()) if len(raw) <= MAX_TEXT else b""
    except binascii.Error:
        return None
    return message if message.startswith(_BINARY_STARTS) else None


def _from_text(text: str) -> Iterator[Found]:
    """Not a generator, so that what is wrong with the whole file is raised at once."""
    if not text.strip():
        raise HanhubError("it is empty: give a file that holds a GBCS message")
    if text.lstrip().startswith("<"):
        return _from_duis(text)
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if _has_content(line)]
    if not lines:
        raise HanhubError("it holds only comments: give a file that holds a GBCS message")
    whole = _convert("".join(line for _, line in lines))
    if len(lines) == 1 or (_is_whole(whole) and not _GFI.search(text)):
        return iter([Found(None, whole)])
    return _from_lines(lines)


def _from_lines(lines: list[tuple[int, str]]) -> Iterator[Found]:
    for group in _groups(lines):
        joined = _convert("".join(line for _, line in group))
        if _is_whole(joined) or not (_is_whole(_convert(group[0][1])) or _GFI.search(group[0][1])):
            yield Found(group[0][0], joined)
        else:
            yield from (Found(number, _convert(line)) for number, line in group)


def read_stream(stream: BufferedReader) -> Iterator[Iterable[Found]]:
    """One message a line. Each group is all that has come before the next wait for input."""
    start = stream.peek(4)[:4].removeprefix(codecs.BOM_UTF8)
    if start.startswith((*_BINARY_STARTS, b"<", b"\xff", b"\xfe")) or b"\0" in start:
        yield read_file(stream)
        return
    count = 0
    for arrived in _lines_as_they_arrive(stream):
        lines = [line for raw in arrived for line in decode_text(raw + b"\n").splitlines()]
        numbered = enumerate(lines, count + 1)
        yield [Found(number, _convert(line)) for number, line in numbered if _has_content(line)]
        count += len(lines)


def _lines_as_they_arrive(stream: BufferedReader) -> Iterator[list[bytes]]:
    """Of a line past the limit, only enough is kept to have it refused."""
    partial = b""
    while chunk := stream.read1(_CHUNK):
        first, *others = chunk.split(b"\n")
        if len(partial) <= MAX_TEXT:
            partial += first
        if others:
            yield [partial, *others[:-1]]
            partial = others[-1]
    yield [partial.rstrip(b"\x00\x1a")]


def _has_content(line: str) -> bool:
    return line.strip()[:1] not in ("", "#")


def _from_duis(text: str) -> Iterator[Found]:
    """No XML parser is used, so no entity is ever expanded."""
    payloads = _DUIS_PAYLOAD.findall(text)
    if not payloads:
        code = re.search(r"ResponseCode>\s*(\w{1,8})\s*<", text)
        detail = f" (its response code is {code[1]})" if code else ""
        raise HanhubError(f"this XML has no GBCSPayload{detail}: give a response from a device")
    return (Found(None, _convert(_XML_SPACE.sub("", payload))) for payload in payloads)


def _groups(lines: list[tuple[int, str]]) -> Iterator[list[tuple[int, str]]]:
    """A line that looks like the start of a message, with those after it that do not."""
    group: list[tuple[int, str]] = []
    for number, line in lines:
        head = _HEX_NOISE.sub("", line[:80]).upper()
        starts = head.startswith(("DD0000", "DF090", "DD090")) or _GFI.search(line)
        if group and (starts or _BASE64_START.match(line.strip(" \t\"'"))):
            yield group
            group = []
        group.append((number, line))
    yield group


def _is_whole(message: bytes | CodecError) -> bool:
    if isinstance(message, CodecError):
        return False
    try:
        route_of(message)
    except CodecError:
        return False
    return True


def _convert(text: str) -> bytes | CodecError:
    try:
        return _to_bytes(text)
    except CodecError as error:
        return error


def _to_bytes(text: str) -> bytes:
    if len(text) > MAX_TEXT:
        raise CodecError(f"a message of at most {MAX_MESSAGE} bytes", MAX_MESSAGE)
    if _HEX_START.match(text):
        with contextlib.suppress(ValueError):
            return bytes.fromhex(text)
    if framed := _GFI.search(text):
        return gfi.parse_line(text[framed.start() :].strip("\"'"))
    letters = _BASE64_NOISE.sub("", text)
    digits = _HEX_NOISE.sub("", text)
    if not _BASE64_START.match(letters):
        if _HEX_START.match(digits) or re.fullmatch("[0-9A-Fa-f]*", digits):
            return gfi.from_hex(digits)
        raise CodecError("a GBCS message in hex or base64", 0, ascii(text.strip()[:12]))
    try:
        return base64.b64decode(letters + "=" * (-len(letters) % 4), b"-_", validate=True)
    except (binascii.Error, ValueError):
        stray = re.search(r"[^\w+/-]", letters, re.ASCII)
    offset = (stray.start() if stray else len(letters)) * 3 // 4
    raise CodecError("a base64 character", offset, ascii(stray[0]) if stray else "the end")
