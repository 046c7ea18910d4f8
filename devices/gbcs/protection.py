"""Signatures, MACs and the encryption of sensitive fields.

The AES-GCM nonce is fixed, so a counter must never protect two different messages.
"""

import hashlib
import hmac
from dataclasses import replace
from functools import cached_property

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from devices.basics.ids import Eui, eui_bytes
from devices.gbcs.envelope import MAC_SIZE, SIGNATURE_SIZE, Message

PrivateKey = ec.EllipticCurvePrivateKey
PublicKey = ec.EllipticCurvePublicKey

SEALED_HEADER = bytes.fromhex("3100000000")
"""Starts an encrypted field: the security control byte and a zero invocation counter."""

_ECDSA = ec.ECDSA(hashes.SHA256())
_AES_GCM_128 = bytes.fromhex("60857406080300")
_MAC_PREFIX = bytes.fromhex("110000000000")
_ENCRYPTION_FLAG = 4


def sign_bytes(data: bytes, key: PrivateKey) -> bytes:
    """ECDSA P-256 with SHA-256, as r then s."""
    r, s = utils.decode_dss_signature(key.sign(data, _ECDSA))
    return r.to_bytes(32) + s.to_bytes(32)


def verify_bytes(data: bytes, signature: bytes, key: PublicKey) -> bool:
    if len(signature) != SIGNATURE_SIZE:
        return False
    r, s = int.from_bytes(signature[:32]), int.from_bytes(signature[32:])
    try:
        key.verify(utils.encode_dss_signature(r, s), data, _ECDSA)
    except InvalidSignature:
        return False
    return True


def sign(message: Message, key: PrivateKey) -> Message:
    return replace(message, signature=sign_bytes(message.signed_bytes(), key), mac=None)


def verify_signature(message: Message, key: PublicKey) -> bool:
    return verify_bytes(message.signed_bytes(), message.signature or b"", key)


def shared_secret(own: PrivateKey, other: PublicKey) -> bytes:
    """Z, from two key-agreement keys. It is the same for every message, so it may be kept."""
    return own.exchange(ec.ECDH(), other)


def _cipher(secret: bytes, originator: Eui, transaction_id: bytes, target: Eui) -> AESGCM:
    information = _AES_GCM_128 + eui_bytes(originator) + transaction_id + eui_bytes(target)
    return AESGCM(hashlib.sha256(b"\0\0\0\1" + secret + information).digest()[:16])


def _nonce(message: Message) -> bytes:
    return eui_bytes(message.originator) + bytes(4)


def authentication_tag(message: Message, secret: bytes, data: bytes) -> bytes:
    """The whole 16-byte tag over `data`, under the key of this message's header."""
    cipher = _cipher(secret, message.originator, message.transaction_id(), message.target)
    return cipher.encrypt(_nonce(message), b"", _MAC_PREFIX + data)


def add_mac(message: Message, secret: bytes) -> Message:
    message = replace(message, signature=message.signature or b"")
    tag = authentication_tag(message, secret, message.signing_layer())
    return replace(message, mac=tag[:MAC_SIZE])


def verify_mac(message: Message, secret: bytes) -> bool:
    tag = authentication_tag(message, secret, message.signing_layer())
    return hmac.compare_digest(tag[:MAC_SIZE], message.mac or b"")


def encryption_party(message: Message) -> Eui:
    """Who can read the sensitive fields of a response or an alert."""
    return message.supplementary_party or message.target


class FieldCipher:
    """Seals and opens the sensitive fields of one message.

    `secret` is Z between the device and `encryption_party(message)`.
    """

    def __init__(self, message: Message, secret: bytes) -> None:
        self._message, self._secret = message, secret

    @cached_property
    def _cipher(self) -> AESGCM:
        """Derived late, because most messages have no sensitive field."""
        message = self._message
        counter = message.supplementary_originator_counter
        transaction_id = message.transaction_id(_ENCRYPTION_FLAG, counter)
        return _cipher(self._secret, message.originator, transaction_id, encryption_party(message))

    def seal(self, plain: bytes) -> bytes:
        sealed = self._cipher.encrypt(_nonce(self._message), plain, SEALED_HEADER[:1])
        return SEALED_HEADER + sealed[: len(plain) + MAC_SIZE]

    def open(self, sealed: bytes) -> bytes | None:
        """None if the field is not authentic."""
        # AESGCM checks only whole tags. Counter mode is its own inverse, so encrypt the
        # ciphertext to get the plaintext, then seal that again and compare.
        text = sealed[len(SEALED_HEADER) : -MAC_SIZE]
        plain = self._cipher.encrypt(_nonce(self._message), text, None)[: len(text)]
        return plain if hmac.compare_digest(self.seal(plain), sealed) else None
