"""What the DCC refuses, and with which code."""

from dataclasses import replace

import pytest

from devices.basics.times import DAY
from devices.gbcs.envelope import build, parse
from devices.gbcs.firmware import Image
from devices.gbcs.protection import sign
from gateway.headend.duis.reading import DuisError
from gateway.headend.inventory import Status
from gateway.headend.pki import Pki
from gateway.headend.products import Product
from tests.gateway.headend.duis.pieces import NEVER, period
from tests.support.bench import Bench
from tests.support.duis import (
    BROKER,
    OPERATOR,
    RIVAL,
    SCHEMA,
    SUPPLIER,
    Dcc,
    request,
    schema,
    signed,
    tags,
)
from tests.support.outside import reference


def test_the_schema_is_in_force():
    reference(SCHEMA)
    assert not schema().is_valid(request(SUPPLIER, BROKER, "8.2").decode())


def test_a_pre_command_must_be_the_one_that_its_request_names(dcc):
    pre_command = parse(dcc.ask(dcc.esme, "7.2").gbcs)

    def send(variant, message, signer=SUPPLIER):
        message = sign(message, dcc.pki.keys.private_key(signer, "ds")) if signer else message
        body, how = tags(GBCSPayload=build(message)), {"element": "SignedPreCommand", "cv": 5}
        return dcc.ask(dcc.esme, variant, body, counter=pre_command.counter, **how).code

    assert send("7.1", pre_command) == "E51"
    assert send("7.2", replace(pre_command, target=dcc.gsme.id)) == "E51"
    assert send("7.2", pre_command, None) == send("7.2", pre_command, RIVAL) == "E100"
    assert not dcc.settle() and not dcc.wire.sent


async def test_only_a_users_own_signature_over_the_whole_request_is_accepted(tmp_path):
    dcc = Dcc(bench=Bench(pki=Pki(tmp_path / "pki")))
    plain = request(SUPPLIER, dcc.esme.id, "4.1.1", counter=1234)
    good = signed(plain, dcc.pki.keys, SUPPLIER)
    for bad in (
        plain,
        signed(plain, dcc.pki.keys, RIVAL),
        good.replace(b":1234<", b":1235<"),
        good.replace(b'URI=""', b'URI="#part"'),
        good.replace(b"<ds:SignatureValue>", b"<ds:SignatureValue>AAAA"),
        good.replace(b"ecdsa-sha256", b"hmac-sha256"),
    ):
        assert dcc.post(bad).code == "E100"
    assert dcc.post(good).code == "I99"
    assert dcc.post(good).code == "E55"
    dcc.pki.revocations.revoke(dcc.pki.certificates_of(SUPPLIER)["ds"], "key_compromise")
    assert "revoked" in dcc.ask(dcc.esme, "4.1.1").reason


def test_an_entity_is_never_read(dcc, tmp_path):
    (tmp_path / "mine").write_text("private")
    doctype = f'<!DOCTYPE r [<!ENTITY e SYSTEM "{(tmp_path / "mine").as_uri()}">]>'
    with pytest.raises(DuisError, match="DOCTYPE"):
        dcc.post(doctype.encode() + request(SUPPLIER, dcc.esme.id, "3.1", "&e;"))


def test_each_rejection_has_its_code_and_a_reason(dcc):
    read = signed(request(SUPPLIER, dcc.esme.id, "4.1.1"), dcc.pki.keys, SUPPLIER)
    rejections = {
        "E1": dcc.ask(dcc.esme, "4.1.1", user=BROKER),
        "E2": dcc.ask(dcc.esme, "7.2", user=OPERATOR),
        "E4": dcc.ask(dcc.esme, "4.1.1", user=RIVAL),
        "E11": dcc.ask(dcc.gsme, "4.16"),
        "E12": dcc.ask(dcc.esme, "7.2", cv=1),
        "E13": dcc.post(read, "T"),
        "E19": dcc.ask("00-00-00-00-00-00-00-01", "4.1.1"),
        "E48": dcc.ask(dcc.esme, "3.1", tags(SupplierMessage="--£-->" * 30)),
        "E49": dcc.ask(dcc.esme, "4.1.1", element="DisableSupply"),
        "E52": dcc.ask(dcc.esme, "4.1.1", NEVER),
        "E1003": dcc.ask(dcc.esme, "4.8.1", period(dcc, 0, -DAY)),
        "E1007": dcc.ask(
            dcc.esme, "4.8.1", period(dcc, -DAY, 0) + tags(KAPublicSecurityCredentials=b"x")
        ),
    }
    dcc.inventory.set_status(dcc.esme.id, Status.SUSPENDED)
    rejections["E5"] = dcc.ask(dcc.esme, "4.1.1")
    assert dcc.ask(dcc.esme, "7.1").code == "I0"
    dcc.service.users.change(SUPPLIER, [], True)
    rejections["E3"] = dcc.ask(dcc.gsme, "4.1.1")
    assert {code: each.code for code, each in rejections.items()} == {c: c for c in rejections}
    assert all(each.reason for each in rejections.values())
    assert not dcc.wire.sent


def test_firmware_is_checked_against_each_device_and_the_products_list(dcc):
    image = Image.for_model(dcc.esme.firmware.model, 0x01000001, b"new")

    def update(*devices, version="01000001"):
        names = ",".join(devices)
        return dcc.ask(
            None,
            "11.1",
            tags(FirmwareImage=image.build(), FirmwareVersion=version, DeviceIDList=names),
        )

    warning = update(dcc.esme.id, BROKER, dcc.chf.id, dcc.gpf.id)
    assert (warning.code, warning["InvalidDeviceIDList"]) == ("W110101", BROKER)
    assert warning["NotApplicableFirmwareDeviceIDList"] == dcc.chf.id
    assert warning["NotCommissionedDeviceIDList"] == dcc.gpf.id
    assert update(dcc.esme.id, version="2").code == "E110101"
    dcc.headend.products.put(Product("", "", "01000001", image_hash=bytes(32)))
    assert update(dcc.esme.id).code == "E110103"
    assert dcc.inventory.get(dcc.esme.id).status is Status.COMMISSIONED
