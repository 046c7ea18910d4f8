"""Requests for devices, against real meters. `Response` checks the schema and our signature."""

from devices.gbcs.envelope import build, parse
from tests.gateway.headend.duis.pieces import PREPAYMENT, answers
from tests.support.duis import (
    OPERATOR,
    RIVAL,
    SUPPLIER,
    tags,
)
from tests.support.outside import reference, reference_names


def test_a_read_is_acknowledged_and_then_answered_by_the_meter(dcc):
    acknowledgement = dcc.ask(dcc.esme, "4.1.1", counter=77)
    assert acknowledgement.code == "I99"
    (answer,) = dcc.settle()
    assert (answer.code, answer.id) == ("I0", acknowledgement.id)
    assert answer["ResponseID"] == f"{dcc.esme.id}:{SUPPLIER}:77"
    assert dcc.fields(answer)["succeeded"]


def test_the_broker_stands_in_for_a_user_whom_the_device_does_not_know(dcc):
    sent = dcc.ask(dcc.gsme, "11.2", user=OPERATOR)
    (answer,) = dcc.settle()
    assert (answer.id, answer.user) == (sent.id, OPERATOR)
    assert parse(answer.gbcs).supplementary_party == OPERATOR


def test_a_critical_request_is_transformed_signed_and_sent(dcc):
    assert dcc.sign_and_send(dcc.esme, "1.6", PREPAYMENT).code == "I99"
    (answer,) = answers(dcc)
    assert dcc.fields(answer)["succeeded"]
    assert dcc.meter.state.account.mode == "prepayment"


def test_a_command_for_local_delivery_comes_back_and_so_may_its_response(dcc):
    local = dcc.ask(dcc.esme, "4.1.1", cv=2)
    assert local.code == "I0"
    assert not dcc.settle() and not dcc.wire.sent
    response = build(dcc.bench.deliver(dcc.esme, local.gbcs).message)
    assert (
        dcc.ask(
            None, "8.13", tags(DeviceGBCSResponse=response[:-1] + bytes([response[-1] ^ 1]))
        ).code
        == "E081302"
    )
    assert dcc.ask(None, "8.13", tags(DeviceGBCSResponse=response)).code == "I0"
    assert [answer.id for answer in dcc.settle()] == [local.id]

    dcc.sign_and_send(dcc.esme, "7.3", cv=7)
    copy, _answer = answers(dcc)
    assert copy.gbcs == dcc.wire.sent[-1]


def test_the_dcc_makes_a_utrn_from_an_amount(dcc):
    dcc.sign_and_send(dcc.esme, "1.6", PREPAYMENT)
    dcc.settle()
    before = dcc.meter.state.account.balance
    sent = dcc.ask(dcc.esme, "2.2", tags(UTRN=f"{500:020}"))
    letters = dcc.settle()
    assert letters[0]["DCCAlertCode"] == "N56" and letters[0]["UTRN"].startswith("739")
    assert [dcc.fields(each)["succeeded"] for each in letters[1:] if each.id == sent.id] == [True]
    assert dcc.meter.state.account.balance > before


def test_an_other_user_gets_the_customers_number(dcc):
    dcc.service.users.change(RIVAL, ["OU"], None)
    for meter in (dcc.esme, dcc.gsme):
        assert dcc.ask(meter, "9.1", user=RIVAL).code == "I99"
        (answer,) = answers(dcc)
        assert answer["CustomerIdentificationNumber"].isdigit()


def test_every_reference_request_gets_a_valid_response(dcc):
    """Their ids and certificates are not ours, so some are rightly refused."""
    ours = {"A0": dcc.esme, "A1": dcc.gsme, "A2": dcc.chf, "A3": dcc.gpf}
    accepted = 0
    for number, name in enumerate(reference_names("duis/requests/*CS*")[::4]):
        text = reference(name).read_text()
        for last, device in ours.items():
            text = text.replace(f"00-DB-12-34-56-78-90-{last}", device.id)
        accepted += dcc.resend(text.encode(), 10_000 * (number + 1)).code in ("I0", "I99")
    assert accepted > 45
    assert len(answers(dcc)) > 20
