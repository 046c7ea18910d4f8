"""The WAN's own certificate authority, and a configuration of mosquitto that trusts it.

It is apart from the SMKI stand-in: a hub's place on the broker is no right over any device.
"""

import getpass
import ipaddress
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from devices.gbcs.certificates import key_usage_extension, new_key
from devices.gbcs.protection import PrivateKey
from devices.gbcs.trust import CERTIFYING, SIGNING
from gateway.headend.pki import files
from gateway.headend.pki.authority import NEVER
from gateway.wan.ticket import DOWN, UP, Credentials

HEADEND_USER = "headend"
_AUTHORITY = "hanhub WAN"

# A pattern covers every hub, so the broker need not be told of a new one.
_ACL = f"""\
user {HEADEND_USER}
topic read {UP}/+
topic write {DOWN}/+

pattern write {UP}/%u
pattern read {DOWN}/%u
"""

_CONFIGURATION = """\
# Written at each start of `hanhub headend`. To change it, use a copy.
user {user}
listener {listener}
cafile {folder}/authority.pem
certfile {folder}/broker.pem
keyfile {folder}/broker.key
require_certificate true
use_identity_as_username true
use_username_as_clientid true
allow_anonymous false
acl_file {folder}/acl
retain_available false
max_packet_size 2000000
set_tcp_nodelay true
"""


class WanAuthority:
    def __init__(self, folder: Path) -> None:
        with files.locked(folder):
            if not (folder / "authority.pem").exists():
                self._key = new_key()
                limit = x509.BasicConstraints(True, 0)
                certificate = self._certify(_AUTHORITY, self._key, CERTIFYING, limit)
                files.write_pair(folder, "authority", certificate, self._key)
            self._pem = (folder / "authority.pem").read_text()
            key = serialization.load_pem_private_key((folder / "authority.key").read_bytes(), None)
        assert isinstance(key, PrivateKey)
        self._key = key

    def admit(self, user: str) -> Credentials:
        key, purpose = new_key(), x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH])
        certificate = self._certify(user, key, SIGNING, purpose)
        return Credentials(
            authority=self._pem,
            certificate=certificate.public_bytes(serialization.Encoding.PEM).decode(),
            key=files.key_pem(key).decode(),
        )

    def write_broker_files(self, folder: Path, host: str, port: int) -> Path:
        """Returns the configuration's path. For a loopback `host`, the broker stays on loopback."""
        name: x509.GeneralName
        try:
            address = ipaddress.ip_address(host)
            name, bind = x509.IPAddress(address), host if address.is_loopback else ""
        except ValueError:
            name, bind = x509.DNSName(host), "127.0.0.1" if host == "localhost" else ""
        key, purpose = new_key(), x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])
        certificate = self._certify(
            "broker", key, SIGNING, purpose, x509.SubjectAlternativeName([name])
        )
        listener = f"{port} {bind}".strip()
        text = _CONFIGURATION.format(user=getpass.getuser(), listener=listener, folder=folder)
        with files.locked(folder):
            files.write_pair(folder, "broker", certificate, key)
            files.write(folder / "authority.pem", self._pem.encode())
            files.write(folder / "acl", _ACL.encode())
            files.write(folder / "mosquitto.conf", text.encode())
        return folder / "mosquitto.conf"

    def _certify(
        self, name: str, key: PrivateKey, usage: str, *extensions: x509.ExtensionType
    ) -> x509.Certificate:
        """Its dates are as wide as they can be, since a hub may start with no idea of the time."""
        builder = x509.CertificateBuilder(
            _named(_AUTHORITY),
            _named(name),
            key.public_key(),
            x509.random_serial_number(),
            datetime.fromtimestamp(0, UTC),
            NEVER,
        )
        for extension in (
            key_usage_extension(usage),
            x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key()),
            *extensions,
        ):
            is_critical = isinstance(extension, x509.KeyUsage | x509.BasicConstraints)
            builder = builder.add_extension(extension, is_critical)
        return builder.sign(self._key, hashes.SHA256())


def _named(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])
