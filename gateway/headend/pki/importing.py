"""Reading and checking a user's own key folder, before anything is taken from it."""

import logging
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from devices.basics.ids import Eui
from devices.gbcs.certificates import Certificate, CertificateError, read_certificate
from devices.gbcs.keys import KeyFolder, pem_blocks
from devices.gbcs.protection import PrivateKey
from devices.gbcs.trust import KEY_USAGES
from gateway.headend.pki.files import PkiError, stem

_LOG = logging.getLogger(__name__)


class Brought(NamedTuple):
    holder: Eui
    usage: str
    certificate: Certificate | None
    key: PrivateKey | None


def certificate_in(folder: KeyFolder, holder: Eui, usage: str) -> Certificate | None:
    found = folder.certificate(holder, usage)
    try:
        return read_certificate(found.public_bytes(Encoding.DER)) if found else None
    except CertificateError as error:
        raise PkiError(f"{folder.path / stem(holder, usage)}.pem is {error}: replace it") from error


def certificate_from_pem(data: bytes) -> Certificate | None:
    """None for anything but a certificate of the kind that GBCS uses."""
    try:
        parsed = x509.load_pem_x509_certificate(pem_blocks(data))
        return read_certificate(parsed.public_bytes(Encoding.DER))
    except (ValueError, x509.InvalidVersion, CertificateError):
        return None


def read_folder(path: Path) -> list[Brought]:
    folder = KeyFolder(path)
    if not folder.names():
        raise PkiError(f"{path} has no key files: name them like 90b3d51f30010000-ds.pem and .key")
    brought = []
    for holder, usage in folder.names():
        where = path / stem(holder, usage)
        certificate, key = certificate_in(folder, holder, usage), folder.private_key(holder, usage)
        if certificate and certificate.subject != holder:
            # Smart DCC's published set has one such pair.
            _LOG.warning("%s.pem is left out: it belongs to %s", where, certificate.subject)
            continue
        if certificate and KEY_USAGES.get(certificate.usage or "") != KEY_USAGES[usage]:
            raise PkiError(f"{where}.pem is not for {KEY_USAGES[usage]}: check its name")
        if certificate and key and certificate.public_key != key.public_key():
            raise PkiError(f"{where}.key is not the key of the certificate beside it: replace one")
        brought.append(Brought(holder, usage, certificate, key))
    return brought
