"""Requests that put another party's keys on a device."""

import pytest

from devices.basics.ids import DeviceType
from devices.basics.times import DAY, HOUR
from devices.gbcs.catalogue import by_code
from devices.gbcs.replacing import MODES
from devices.gbcs.use_case import Role
from gateway.headend.protect import build_command
from gateway.headend.replacements import replacement_fields
from tests.gateway.headend.duis.pieces import answers, at, period, schedule
from tests.support.duis import (
    BROKER,
    MPAN,
    OPERATOR,
    RIVAL,
    SUPPLIER,
    tags,
)


@pytest.mark.parametrize(
    ("role", "name", "party"),
    [(Role.SUPPLIER, "Supplier", SUPPLIER), (Role.NETWORK_OPERATOR, "NetworkOperator", OPERATOR)],
)
def test_the_broker_hands_over_a_device_that_it_controls(dcc, role, name, party):
    mode = f"{role.name}_by_{role.name}".lower()
    fields = replacement_fields(dcc.pki, DeviceType.ESME, mode, {role: BROKER}, 5)
    use_case = by_code("CS02b", MODES[mode].variant)
    dcc.headend.transmit(build_command(dcc.pki, dcc.esme.id, use_case, fields, role, 5))
    dcc.settle()
    assert dcc.esme.credentials.holder(role) == BROKER
    dcc.headend.follow_counter(10)
    signing, agreement = (dcc.pki.anchor_certificate(party, usage).der for usage in ("ds", "ka"))
    certificates = tags(DigitalSigningCertificate=signing, KeyAgreementCertificate=agreement)
    body = tags(
        RemotePartyRole=name,
        RemotePartyFloorSeqNumber=0,
        ReplacementCertificates=certificates,
        CertificationPathCertificates=tags(Certificate=dcc.pki.authority.issuing.der),
        ApplyTimeBasedCPVChecks="false",
    )
    assert dcc.ask(dcc.esme, "6.21", body).code == "I99"
    assert dcc.alerts() == ([] if party == SUPPLIER else [("N42", party)])
    assert dcc.esme.credentials.holder(role) == party


def test_a_change_of_supplier_follows_the_registration(dcc):
    certificates = {
        name: dcc.pki.anchor_certificate(RIVAL, usage).der
        for name, usage in (
            ("DigitalSigningCertificate", "ds"),
            ("KeyAgreementCertificate", "ka"),
            ("KeyAgreementTopUpCertificate", "pp-ka"),
        )
    }
    body = at(dcc, DAY) + tags(
        SupplierFloorSeqNumber=0,
        SupplierPrepaymentTopUpFloorSeqNumber=0,
        SupplierReplacementCertificates=tags(**certificates),
        CertificationPathCertificates=tags(Certificate=dcc.pki.authority.issuing.der),
        ApplyTimeBasedCPVChecks="false",
        ImportMPxN=MPAN,
    )
    dcc.ask(None, "5.1", schedule(dcc, "Yearly", "2040-01-01"))
    assert dcc.ask(dcc.esme, "6.23", body).code == "E062301"
    assert dcc.ask(dcc.esme, "6.23", body, RIVAL).code == "E4"
    dcc.headend.registration.register(MPAN, RIVAL, dcc.clock.now() + DAY)
    sent = dcc.ask(dcc.esme, "6.23", body, RIVAL)
    assert not dcc.settle()
    dcc.clock.advance(DAY - HOUR)
    assert dcc.alerts() == [("N27", SUPPLIER), ("N17", SUPPLIER)]
    dcc.clock.advance(HOUR)
    assert [(each.id, each["FutureDatedAlertCode"]) for each in answers(dcc)] == [(sent.id, "8F66")]
    assert dcc.esme.credentials.holder(Role.SUPPLIER) == RIVAL

    dcc.clock.advance(HOUR)
    before = period(dcc, -DAY, -2 * HOUR)
    assert dcc.ask(dcc.esme, "4.1.1").code == dcc.ask(dcc.esme, "4.8.2", before, RIVAL).code == "E4"
    assert (
        dcc.ask(dcc.esme, "4.1.1", user=RIVAL).code
        == dcc.ask(dcc.esme, "4.8.2", before).code
        == "I99"
    )
    assert [dcc.fields(answer)["succeeded"] for answer in answers(dcc)] == [True, True]
