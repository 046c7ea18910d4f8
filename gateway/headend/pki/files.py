"""Writing a key folder: private, whole or not at all, and by one process at a time."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import msgspec
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from devices.basics.errors import HanhubError
from devices.basics.files import write_whole
from devices.basics.ids import Eui, eui_bytes
from devices.gbcs.protection import PrivateKey

T = TypeVar("T")


class PkiError(HanhubError):
    """A key or certificate is missing, damaged or unfit."""


def stem(holder: Eui, usage: str = "") -> str:
    return eui_bytes(holder).hex() + (f"-{usage}" if usage else "")


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The hub and the emulator may share a folder, and start together."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        raise PkiError(
            f"cannot use {error.filename or folder} ({error.strerror}): "
            "check the disk and the folder's permissions"
        ) from error


def write(path: Path, data: bytes) -> None:
    path.parent.mkdir(mode=0o700, exist_ok=True)
    write_whole(path, data)


def key_pem(key: PrivateKey) -> bytes:
    return key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())


def write_pair(
    folder: Path, name: str, certificate: x509.Certificate, key: PrivateKey | None = None
) -> None:
    """The certificate goes last, so where there is one the pair is whole."""
    if key:
        write(folder / f"{name}.key", key_pem(key))
    write(folder / f"{name}.pem", certificate.public_bytes(Encoding.PEM))


def read_json(path: Path, kind: type[T]) -> T | None:
    try:
        return msgspec.json.decode(path.read_bytes(), type=kind)
    except FileNotFoundError:
        return None
    except msgspec.DecodeError as error:
        raise PkiError(f"{path} is damaged ({error}): put back a copy of it") from error


def write_json(path: Path, value: object) -> None:
    write(path, msgspec.json.encode(value))
