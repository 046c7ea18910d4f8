import shutil
import stat
import subprocess

import pytest
from cryptography import x509

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType, parse_eui
from devices.gbcs.certificates import read_certificate
from devices.gbcs.keys import KeyFolder
from devices.gbcs.use_case import Role
from gateway.headend.pki import OTHER_SUPPLIER, Pki, PkiError
from gateway.headend.protect import NotAuthentic, open_message
from gateway.headend.replacements import replacement_fields
from tests.support.bench import Bench, reference_message
from tests.support.outside import reference, tool
from tests.support.reference_set import write_reference_keys

METER = parse_eui("00db1234567890a0")
SUPPLIER = parse_eui("90b3d51f30010000")
DISABLE = "gbcs/messages/7.2_ECS43/ECS43_7.2_SUCCESS_{}_GBCS.HEX"


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    pki = Pki(tmp_path_factory.mktemp("state") / "pki")
    pki.provision(METER, DeviceType.ESME)
    return pki


@pytest.fixture
def dcc_keys(tmp_path):
    (tmp_path / "keys").mkdir()
    return write_reference_keys(tmp_path / "keys")


def test_the_folder_is_private_and_holds_no_device_key_file(pki):
    assert {stat.S_IMODE(p.stat().st_mode) for p in [pki.folder, *pki.folder.rglob("*")]} == {
        0o600,
        0o700,
    }
    names = {path.name for path in pki.folder.iterdir()}
    assert {"90b3d51f30010000-pp-ka.key", "00db1234567890a0-ka.pem"} <= names
    assert "00db1234567890a0-ka.key" not in names


@pytest.mark.parametrize(
    ("name", "chain"), [("90b3d51f30010000-ds", ""), ("00db1234567890a0-ka", "device-")]
)
def test_openssl_accepts_the_chain(pki, name, chain):
    root, issuing = (pki.folder / "authority" / f"{chain}{n}.pem" for n in ("root", "issuing"))
    options = ["-x509_strict", "-CAfile", root, "-untrusted", issuing]
    subprocess.run([tool("openssl"), "verify", *options, pki.folder / f"{name}.pem"], check=True)


@pytest.mark.parametrize(("holder", "usage"), [(SUPPLIER, "ds"), (SUPPLIER, "ka"), (METER, "ds")])
def test_certificates_have_the_shape_of_the_dccs(pki, dcc_keys, holder, usage):
    def shape(certificate):
        extensions = {(e.oid, e.critical) for e in certificate.extensions}
        key_id = certificate.extensions.get_extension_for_class(x509.SubjectKeyIdentifier)
        names = [(a.oid, a.value) for a in certificate.subject if a.rfc4514_attribute_name != "CN"]
        return extensions, names, len(certificate.subject), len(key_id.value.digest)

    ours, theirs = (
        pki.keys.certificate(holder, usage),
        KeyFolder(dcc_keys).certificate(holder, usage),
    )
    assert shape(ours) == shape(theirs)
    assert ours.serial_number.bit_length() < 128


def test_a_second_start_gives_the_same_keys(pki):
    again = Pki(pki.folder)
    assert again.provision(METER, DeviceType.ESME) == pki.provision(METER, DeviceType.ESME)
    assert again.parties == pki.parties
    assert "keys" not in repr(again.provision(METER, DeviceType.ESME))


def test_a_foreign_cbke_issuer_can_be_asked_for(pki):
    own = pki.provision(METER, DeviceType.ESME).cbke
    _, foreign = pki.provision(METER, DeviceType.ESME, foreign_cbke=True).cbke
    assert [identity.suite for identity in own] == [1, 2]
    assert foreign.issuer != own[1].issuer


def test_the_dccs_keys_verify_its_meter_and_are_trusted_by_ours(tmp_path, dcc_keys):
    pki = Pki(tmp_path / "pki", dcc_keys)
    response = bytes.fromhex(reference(DISABLE.format("RESPONSE")).read_text())
    assert open_message(pki, response).use_case.code == "ECS43"

    bench = Bench(pki=pki)
    meter = bench.device(id=METER)
    anchor = read_certificate(meter.provision.anchors["supplier-ds"])
    assert anchor.name == "GITTESTSUPPLIER"
    assert meter.credentials.is_signed_by(
        Role.SUPPLIER, reference_message(DISABLE.format("COMMAND"))
    )
    with pytest.raises(NotAuthentic):
        open_message(Pki(tmp_path / "pki", dcc_keys), response)

    mode = "supplier_by_supplier"
    fields = replacement_fields(pki, meter.type, mode, {Role.SUPPLIER: OTHER_SUPPLIER}, 1)
    bench.send(meter, "CS02b", fields)
    assert (
        bench.send(meter, "CS02e", {"key_usage": "key_agreement"}).message.target == OTHER_SUPPLIER
    )


def test_a_supplier_with_another_id_acts_when_only_its_keys_are_brought(tmp_path, pki):
    (tmp_path / "keys").mkdir()
    for path in pki.folder.glob("90b3d51f30030000-*"):
        shutil.copy(path, tmp_path / "keys" / path.name.upper())
    assert Pki(tmp_path / "pki", tmp_path / "keys").party(Role.SUPPLIER) == OTHER_SUPPLIER
    assert Pki(tmp_path / "pki").party(Role.SUPPLIER) == OTHER_SUPPLIER


def test_other_keys_are_refused_once_devices_trust_ours(pki, dcc_keys):
    before = {path: path.read_bytes() for path in pki.folder.glob("*.*")}
    with pytest.raises(PkiError, match="new --state"):
        Pki(pki.folder, dcc_keys)
    assert {path: path.read_bytes() for path in pki.folder.glob("*.*")} == before


@pytest.mark.parametrize(
    ("source", "target", "complaint"),
    [
        ("ka.key", "ds.key", "not the key of the certificate"),
        ("ka.pem", "ds.pem", "not for digital_signature"),
        ("ds.key", "ds.pem", "not a certificate"),
        ("ds.key", "ds.old", "add the key"),
    ],
)
def test_a_muddled_folder_is_refused_by_name(tmp_path, pki, source, target, complaint):
    keys = shutil.copytree(pki.folder, tmp_path / "keys")
    (keys / f"90b3d51f30010000-{source}").replace(keys / f"90b3d51f30010000-{target}")
    with pytest.raises(HanhubError, match=complaint):
        Pki(tmp_path / "pki", keys)


def test_a_folder_with_no_keys_is_refused(tmp_path):
    with pytest.raises(PkiError, match="no key files"):
        Pki(tmp_path / "pki", tmp_path)
