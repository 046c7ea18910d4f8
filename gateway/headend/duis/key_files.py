"""XML signing keys as Smart DCC's signing tool keeps them: NAME.pem beside a NAME.key."""

import zipfile
from pathlib import Path
from typing import NamedTuple

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization

from devices.basics.errors import HanhubError
from devices.gbcs.certificates import Certificate
from devices.gbcs.keys import MAX_KEY_FILE, pem_blocks
from devices.gbcs.protection import PrivateKey
from gateway.headend.pki.importing import certificate_from_pem

USER_XML_SIGNING, DCC_XML_SIGNING = 0x87, 0x89
"""Remote Party Role codes."""
_MOST_FILES = 1000


class XmlKey(NamedTuple):
    certificate: Certificate
    key: PrivateKey | None


def read_xml_keys(path: Path) -> list[XmlKey]:
    """From a folder or a jar. Only the DCC's own private key is read."""
    files, found = _files(path), []
    for name in sorted(name for name in files if name.endswith(".pem")):
        if (certificate := certificate_from_pem(files[name])) is None:
            continue
        if certificate.role == USER_XML_SIGNING:
            found.append(XmlKey(certificate, None))
        elif certificate.role == DCC_XML_SIGNING:
            key_name = name.removesuffix(".pem") + ".key"
            key = _private_key(files.get(key_name, b""))
            if key is None or key.public_key() != certificate.public_key:
                raise HanhubError(f"{path} has {name} but not its key: add {key_name}")
            found.append(XmlKey(certificate, key))
    if not found:
        raise HanhubError(f"{path} has no XML signing certificate: give the signing tool's jar")
    return found


def _files(path: Path) -> dict[str, bytes]:
    def start(file: Path | zipfile.Path) -> bytes:
        with file.open("rb") as stream:
            return stream.read(MAX_KEY_FILE)

    try:
        folder = path if path.is_dir() else zipfile.Path(path)
        wanted = [f for f in folder.iterdir() if f.name.lower().endswith((".pem", ".key"))]
        return {f.name.lower(): start(f) for f in wanted[:_MOST_FILES] if f.is_file()}
    except zipfile.BadZipFile:
        raise HanhubError(f"{path} is neither a folder nor a jar: check --duis-keys") from None


def _private_key(data: bytes) -> PrivateKey | None:
    try:
        if pem := pem_blocks(data):
            key = serialization.load_pem_private_key(pem, None)
        else:
            key = serialization.load_der_private_key(data, None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        return None
    return key if isinstance(key, PrivateKey) else None
