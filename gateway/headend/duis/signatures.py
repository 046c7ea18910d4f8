"""XML signatures: whose we accept, and ours. They are enveloped, and ECDSA with SHA-256."""

from functools import cached_property
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from lxml import etree
from signxml.algorithms import (
    CanonicalizationMethod,
    DigestAlgorithm,
    SignatureConstructionMethod,
    SignatureMethod,
)
from signxml.exceptions import SignXMLException
from signxml.signer import XMLSigner
from signxml.verifier import SignatureConfiguration, XMLVerifier

from devices.basics.ids import Eui
from devices.gbcs.certificates import Certificate, CertificateError, read_certificate
from devices.gbcs.protection import PrivateKey, PublicKey
from devices.gbcs.trust import AGREEMENT, PREPAYMENT, SIGNING
from devices.gbcs.use_case import Role
from gateway.headend.duis.key_files import USER_XML_SIGNING, read_xml_keys
from gateway.headend.duis.reading import DuisError, Element, Request
from gateway.headend.pki import Pki
from gateway.headend.pki.importing import certificate_in

_DS = "http://www.w3.org/2000/09/xmldsig#"
_NOT_AUTHENTIC, _BAD_CERTIFICATE = "E100", "E1007"
_TRANSFORMS = {SignatureConstructionMethod.enveloped.value} | {
    method.value for method in CanonicalizationMethod
}

# Smart DCC publishes a test party's keys in two sets, private halves and all. Whoever has chosen
# to trust the GBCS key loses nothing by trusting the XML key too. By the SHA-1 of the one, this
# gives the serial number and the public key of the other.
_PUBLISHED_XML_KEYS = {
    "c6042709b0802fa177c7f75914899792d196f4b8": (
        27572613927499351639968579586655397031,
        "029f88abd2205c4415e1e11b32d61220657e2d38e7143f9b884bfacd7e48a9637b",
    ),
    "e49fe089aa3520109a26862e48cf97fa9f827fb5": (
        40938316298935008147424226388667426413,
        "03102312c806adc3f8a481968d4094c0fd334808de6a3cb6e39bfde5bfbe0a6866",
    ),
}
_PUBLISHED_WAN_PROVIDER = "99518dddfe94453b780571366947bad00b1b12c5"


def sign(root: etree._Element, certificate: Certificate, key: PrivateKey) -> etree._Element:
    info = etree.Element(f"{{{_DS}}}KeyInfo", nsmap={"ds": _DS})
    name = etree.SubElement(etree.SubElement(info, f"{{{_DS}}}X509Data"), _ds("IssuerSerial"))
    etree.SubElement(name, _ds("IssuerName")).text = certificate.parsed.issuer.rfc4514_string()
    etree.SubElement(name, _ds("SerialNumber")).text = str(certificate.parsed.serial_number)
    signer = XMLSigner(
        signature_algorithm=SignatureMethod.ECDSA_SHA256,
        c14n_algorithm=CanonicalizationMethod.EXCLUSIVE_XML_CANONICALIZATION_1_0,
    )
    return signer.sign(root, key=key, key_info=info)


def signature_of(root: etree._Element) -> etree._Element:
    signatures = root.findall(f"{{{_DS}}}Signature")
    if len(signatures) != 1:
        raise DuisError("the XML must have one XML signature: sign it", _NOT_AUTHENTIC)
    signature = signatures[0]
    targets = [node.get("URI") for node in signature.iter(f"{{{_DS}}}Reference")]
    steps = {node.get("Algorithm") for node in signature.iter(f"{{{_DS}}}Transform")}
    if targets != [""] or not steps <= _TRANSFORMS:
        reason = "the XML signature must be an enveloped one, over the whole document"
        raise DuisError(reason, _NOT_AUTHENTIC)
    return signature


def check_signature(root: etree._Element, certificate: Certificate) -> None:
    signature_of(root)
    # Dates are not checked: an emulated clock may be years from them.
    expected = SignatureConfiguration(
        location="./",
        signature_methods=frozenset({SignatureMethod.ECDSA_SHA256}),
        digest_algorithms=frozenset({DigestAlgorithm.SHA256}),
        verification_time=certificate.parsed.not_valid_before_utc,
    )
    try:
        XMLVerifier().verify(root, x509_cert=certificate.parsed, expect_config=expected)
    except (SignXMLException, etree.LxmlError, ValueError, TypeError) as error:
        reason = f"the XML signature does not verify ({str(error)[:120]})"
        raise DuisError(reason, _NOT_AUTHENTIC) from None


class Keys:
    def __init__(self, pki: Pki, xml_keys: Path | None = None) -> None:
        self._pki = pki
        self._brought = read_xml_keys(xml_keys) if xml_keys else []

    @property
    def xml_users(self) -> set[Eui]:
        return {certificate.subject for certificate, key in self._brought if key is None}

    def signer(self) -> tuple[Certificate, PrivateKey]:
        """The DCC's XML signing key, or else the broker's signing key."""
        for certificate, key in self._brought:
            if key:
                return certificate, key
        # Of the DCC's published GBCS keys its signing tool knows this one, and not the broker's.
        party = self._pki.party(Role.WAN_PROVIDER)
        if self._key_id(party) != _PUBLISHED_WAN_PROVIDER:
            party = self._pki.party(Role.ACB)
        own, key = self._certificate(party), self._pki.keys.private_key(party, SIGNING)
        assert own and key
        return own, key

    def sign(self, root: etree._Element) -> etree._Element:
        return sign(root, *self.signer())

    def verify(self, request: Request) -> None:
        """That the user in the RequestID signed the whole request."""
        certificate = self._named_in(signature_of(request.root), request.originator)
        check_signature(request.root, certificate)
        if objection := self._pki.revocations.objection(certificate):
            raise DuisError(f"the signer's certificate is not valid: {objection}", _NOT_AUTHENTIC)

    def confirm_validity(self, holder: Element) -> Certificate:
        """Of a certificate in a request. A device judges an authority's, and its own."""
        try:
            certificate = read_certificate(holder.base64())
        except CertificateError as error:
            raise holder.error(f"is {error}", _BAD_CERTIFICATE) from None
        is_party = certificate.role not in (None, Role.ROOT, Role.ISSUING_AUTHORITY)
        if is_party and not certificate.issued_by(self._pki.authority.issuing):
            usages = (SIGNING, AGREEMENT, PREPAYMENT)
            held = [self._pki.keys.public_key(certificate.subject, usage) for usage in usages]
            if certificate.public_key not in held:
                cause = "is from an authority that is not trusted: use one from the key folder"
                raise holder.error(cause, _BAD_CERTIFICATE)
        if objection := self._pki.revocations.objection(certificate):
            raise holder.error(f"is not valid: {objection}", _BAD_CERTIFICATE)
        return certificate

    def _named_in(self, signature: etree._Element, user: Eui) -> Certificate:
        own = [self._certificate(user), *(c for c, _ in self._brought if c.subject == user)]
        known = {c.parsed.serial_number: c for c in own if c}
        if published := _PUBLISHED_XML_KEYS.get(self._key_id(user)):
            known.setdefault(published[0], self._stand_ins[published[1]])
        serial = (signature.findtext(f".//{_ds('SerialNumber')}") or "").strip()[:60]
        # Some signers put the certificate itself in the KeyInfo, or nothing.
        named = [c for number, c in known.items() if serial in ("", str(number))]
        if not named:
            raise DuisError(
                f"certificate {serial} is not one of {user}'s: sign with its -ds key from the key "
                "folder, or start with --duis-keys and the signing tool's jar",
                _NOT_AUTHENTIC,
            )
        return named[0]

    @cached_property
    def _stand_ins(self) -> dict[str, Certificate]:
        """signxml takes a public key only in a certificate."""
        certify, nobody = self._pki.authority.certify_organisation, self._pki.party(Role.ACB)
        return {
            point: certify(nobody, USER_XML_SIGNING, SIGNING, _public_key(point))
            for _, point in _PUBLISHED_XML_KEYS.values()
        }

    def _certificate(self, party: Eui) -> Certificate | None:
        return certificate_in(self._pki.keys, party, SIGNING)

    def _key_id(self, party: Eui) -> str:
        """The SHA-1 of its signing key."""
        key = self._pki.keys.public_key(party, SIGNING)
        return x509.SubjectKeyIdentifier.from_public_key(key).digest.hex() if key else ""


def _ds(name: str) -> str:
    return f"{{{_DS}}}X509{name}"


def _public_key(point: str) -> PublicKey:
    return PublicKey.from_encoded_point(ec.SECP256R1(), bytes.fromhex(point))
