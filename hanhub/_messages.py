"""The signatures of `decode` and `build`. Their work is in `_codec`."""

from os import PathLike
from typing import Any, Literal

from hanhub._errors import as_bytes, translated

_REFERENCE_ACB = "90-B3-D5-1F-30-00-00-02"


def decode(
    message: bytes | bytearray | memoryview,
    *,
    keys: str | PathLike[str] | None = None,
    acb: str = _REFERENCE_ACB,
) -> dict[str, Any]:
    """One whole GBCS message, with the fields of `hanhub decode --json`.

    With a key folder as `keys` it is checked and decrypted. One that fails a check still decodes:
    it is authentic only if `mac` or `signature` is "valid", and neither is "invalid". `acb` is as
    for `build`. A message that is malformed raises `Error`.
    """
    from hanhub import _codec

    with translated():
        return _codec.decode(as_bytes("message", message), keys, acb)


def build(
    *,
    use_case: str,
    originator: str,
    target: str,
    counter: int,
    keys: str | PathLike[str] | None,
    payload: dict[str, Any] | None = None,
    kind: Literal["command", "response", "alert"] = "command",
    variant: str | None = None,
    time: str | None = None,
    supplementary_party: str | None = None,
    supplementary_counter: int | None = None,
    supplementary_originator_counter: int | None = None,
    supplementary_certificate: bytes | None = None,
    acb: str = _REFERENCE_ACB,
) -> bytes:
    """A GBCS message, from the fields that `decode` gives.

    use_case: A code such as "ECS17b". `hanhub decode --list` has them all.
    originator, target: Ids, in either case, with or without - or :.
    counter: Never protect two different messages with one: the key and nonce come from it.
    keys: A key folder. The message is signed, MACed and encrypted as its use case demands, and
        a missing key is an error. None gives a message with no protection.
    payload: The fields. A plain read needs none. A name that the use case lacks is an error.
    variant: For a use case with several forms, such as "supplierBySupplier" for CS02b.
    time: The header's date-time, in ISO 8601 with a zone.
    supplementary_*: The rest of the header, for a party that the device does not know.
    acb: The Access Control Broker, whose key MACs commands. The default is an emulated home's,
        and that of Smart DCC's reference set.
    """
    from hanhub import _codec

    with translated():
        row = _codec.find(use_case, variant, kind)
        header = _codec.header(row, kind, originator, target, counter, time)
        header = _codec.supplemented(
            header,
            supplementary_party,
            (supplementary_counter, supplementary_originator_counter),
            supplementary_certificate,
        )
        return _codec.build(row, header, {} if payload is None else payload, keys, acb)
