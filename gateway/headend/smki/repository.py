"""Every certificate in the key folder, whether in use, superseded, revoked or not yet taken up."""

from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from devices.basics.ids import Eui
from devices.gbcs.certificates import Certificate
from devices.gbcs.trust import AGREEMENT, PREPAYMENT, SIGNING
from gateway.headend.pki import Pki, PkiError
from gateway.headend.pki.files import stem
from gateway.headend.pki.importing import certificate_from_pem


class Standing(StrEnum):
    """With the repository's own letters."""

    PENDING = "P"
    IN_USE = "I"
    NOT_IN_USE = "N"
    REVOKED = "R"


class Listing(NamedTuple):
    certificate: Certificate
    standing: Standing
    prepayment: bool = False

    @property
    def serial(self) -> str:
        digits = f"{self.certificate.parsed.serial_number:X}"
        return digits.zfill(len(digits) + len(digits) % 2)


class Repository:
    def __init__(self, pki: Pki) -> None:
        self._pki, self._folder = pki, pki.folder
        self._holders: dict[int, Eui] = {}

    def of(self, holder: Eui) -> list[Listing]:
        """Those in use come first."""
        names = [f"{stem(holder, usage)}.pem" for usage in (SIGNING, AGREEMENT, PREPAYMENT)]
        retired = [*self._folder.glob("retired/*"), self._folder / "superseded" / stem(holder)]
        return self._list(
            [self._folder / name for name in names],
            [path for folder in retired for path in folder.glob(f"{stem(holder)}*.pem")],
            sorted(self._folder.glob(f"issued/{stem(holder)}/*.pem")),
        )

    def everything(self) -> list[Listing]:
        folder = self._folder
        return self._list(
            sorted([*folder.glob("*.pem"), *folder.glob("authority/*.pem")]),
            sorted([*folder.glob("retired/*/*.pem"), *folder.glob("superseded/*/*.pem")]),
            sorted(folder.glob("issued/*/*.pem")),
        )

    def with_serial(self, serial: str) -> Listing | None:
        """In hex, with or without colons or leading zeros."""
        try:
            number = int(serial.strip().replace(":", "")[:100], 16)
        except ValueError:
            raise PkiError("a serial number is written in hex: check it") from None
        known = self.of(self._holders[number]) if number in self._holders else []
        return _numbered(known, number) or _numbered(self.everything(), number)

    def _list(
        self, in_use: list[Path], superseded: list[Path], issued: list[Path]
    ) -> list[Listing]:
        found: dict[bytes, Listing] = {}
        standings = (Standing.IN_USE, Standing.NOT_IN_USE, Standing.PENDING)
        for standing, paths in zip(standings, (in_use, superseded, issued), strict=True):
            for path, certificate in _read(paths):
                is_revoked = certificate.role and self._pki.revocations.of(certificate)
                shown = Standing.REVOKED if is_revoked else standing
                listing = Listing(certificate, shown, PREPAYMENT in path.name)
                found.setdefault(certificate.der, listing)
                self._holders[certificate.parsed.serial_number] = certificate.subject
        return list(found.values())


def _numbered(listings: list[Listing], serial: int) -> Listing | None:
    return next((e for e in listings if e.certificate.parsed.serial_number == serial), None)


def _read(paths: list[Path]) -> Iterator[tuple[Path, Certificate]]:
    for path in paths:
        if path.is_file() and (certificate := certificate_from_pem(path.read_bytes())):
            yield path, certificate
