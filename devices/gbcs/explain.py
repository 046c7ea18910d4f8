"""Everything that can be learnt about one message, with whatever keys there are."""

from collections.abc import Sequence
from typing import NamedTuple

from devices.basics.ids import Eui
from devices.gbcs.catalogue import by_message_code
from devices.gbcs.envelope import Kind, Message, build, parse
from devices.gbcs.errors import CodecError
from devices.gbcs.keys import KeyFolder
from devices.gbcs.payload import decode_in_context, encode_payload
from devices.gbcs.protection import FieldCipher, encryption_party, verify_mac, verify_signature
from devices.gbcs.use_case import Check, Context, Fields, UseCase

REFERENCE_ACB = Eui("90-B3-D5-1F-30-00-00-02")


class Explained(NamedTuple):
    message: Message
    use_case: UseCase | None
    fields: Fields
    mac: Check
    signature: Check
    encrypted: Check
    error: CodecError | None
    """Why the payload could not be read, though the envelope could."""
    cipher: FieldCipher | None

    def reencode(self) -> bytes:
        """The message built again from its fields. The MAC and the signature are carried over."""
        payload = encode_payload(self.message, self.fields, self.cipher)
        return build(self.message.with_payload(payload))


def explain(data: bytes, keys: KeyFolder | None = None, acb: Eui = REFERENCE_ACB) -> Explained:
    """Raises CodecError only if the envelope is broken."""
    return explain_all([parse(data)], keys, acb)[0]


def explain_all(messages: Sequence[Message], keys: KeyFolder | None, acb: Eui) -> list[Explained]:
    """One stage at a time, which keeps its code in the processor's cache and saves a quarter."""
    macs = [_check_mac(message, keys, acb) for message in messages]
    signatures = [_check_signature(message, keys) for message in messages]
    return [_read(*checked, keys) for checked in zip(messages, macs, signatures, strict=True)]


def _read(message: Message, mac: Check, signature: Check, keys: KeyFolder | None) -> Explained:
    context = Context(message)
    if keys and message.kind is not Kind.COMMAND:
        secret = keys.secret(encryption_party(message), message.originator)
        context.cipher = FieldCipher(message, secret) if secret else None
    try:
        fields, error = decode_in_context(context), None
    except CodecError as broken:
        fields, error = {}, broken
    use_case = by_message_code(message.message_code)
    return Explained(
        message, use_case, fields, mac, signature, context.encrypted, error, context.cipher
    )


def _check_mac(message: Message, keys: KeyFolder | None, acb: Eui) -> Check:
    if message.mac is None:
        return Check.ABSENT
    use_case = by_message_code(message.message_code)
    between_devices = use_case is not None and not use_case.roles
    sender = acb if message.kind is Kind.COMMAND and not between_devices else message.originator
    secret = keys.secret(sender, message.target) if keys else None
    if secret is None:
        return Check.NO_KEY
    return Check.VALID if verify_mac(message, secret) else Check.INVALID


def _check_signature(message: Message, keys: KeyFolder | None) -> Check:
    if not message.signature:
        return Check.ABSENT
    key = keys.public_key(message.originator, "ds") if keys else None
    if key is None:
        return Check.NO_KEY
    return Check.VALID if verify_signature(message, key) else Check.INVALID
