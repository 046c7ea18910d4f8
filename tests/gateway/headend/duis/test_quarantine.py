"""Anomaly Detection Thresholds, on the number of requests and on their values."""

from dataclasses import replace

from devices.basics.times import DAY
from devices.gbcs.envelope import build, parse
from devices.gbcs.protection import sign
from gateway.control.methods.duis import DuisMethods
from gateway.headend.duis.numbers import numbers_in
from gateway.headend.duis.variants import VARIANTS
from tests.gateway.headend.duis.pieces import PREPAYMENT, answers
from tests.support.duis import (
    SCHEMA,
    SUPPLIER,
    schema,
    tags,
)
from tests.support.outside import reference


def test_a_request_past_a_threshold_waits_for_its_release(dcc):
    dcc.service.thresholds.change(SUPPLIER, "7.4", 1, 30)
    first, second, third = (dcc.ask(dcc.esme, "7.4") for _ in range(3))
    sent = dcc.settle()
    assert [(r["DCCAlertCode"], r.id) for r in sent] == [
        ("N46", second.id),
        ("N46", third.id),
        (None, first.id),
    ]
    dcc.service.dispatcher.release(second.id)
    assert [answer.id for answer in dcc.settle()] == [second.id]
    dcc.clock.advance(6 * DAY)
    fourth = dcc.ask(dcc.esme, "7.4")
    assert [answer.id for answer in answers(dcc)] == [fourth.id]
    assert not len(dcc.service.jobs)


async def test_a_limit_on_a_misspelt_element_is_kept_with_a_warning(dcc):
    methods = DuisMethods(dcc.service)
    for variant, element in (("2.2", "UTRN"), ("1.6", "disablementTreshold"), ("7.2", "Level")):
        rows = await methods.limit(variant, element, max=0)
    right, misspelt, misplaced = (row["warning"] for row in rows)
    assert right is None
    assert "disablementTreshold" in misspelt and misspelt.endswith("try DisablementThreshold")
    assert "7.2 Disable Supply has no numbers" in misplaced


def test_the_numbers_of_each_request_are_the_schemas():
    reference(SCHEMA)

    def numbers_within(element):
        for child in element.iterchildren():
            kind = getattr(child, "type", None)
            if kind and kind.has_simple_content():
                simple = kind if kind.is_simple() else kind.content
                if simple.primitive_type.local_name == "decimal":
                    yield child.local_name
            elif kind:
                yield from numbers_within(child)

    bodies = {each.local_name: each for each in schema().elements["Request"].find("{*}Body")}
    for number, variant in VARIANTS.items():
        if not variant.non_device:
            assert set(numbers_in(number)) - {"UTRN"} == {*numbers_within(bodies[variant.element])}


def test_a_value_past_a_limit_is_quarantined(dcc):
    dcc.service.limits.change("1.6", "DisablementThreshold", -500, 0)
    dcc.service.limits.change("2.2", "UTRN", None, 1000)
    dcc.sign_and_send(dcc.esme, "1.6", PREPAYMENT)
    dcc.ask(dcc.esme, "2.2", tags(UTRN=f"{1000:020}"))
    assert [alert for alert, _ in dcc.alerts()] == ["N56"]

    held = [
        dcc.sign_and_send(dcc.esme, "1.6", PREPAYMENT.replace(">0<", ">-501<")),
        dcc.ask(dcc.esme, "2.2", tags(UTRN=f"{1001:020}")),
        dcc.ask(dcc.esme, "2.2", tags(UTRN=dcc.pki.utrn(dcc.esme.id, 1100, 9)), counter=9 << 32),
    ]
    # A pre-command that the user made for itself has values that nobody has looked at.
    own = replace(parse(dcc.ask(dcc.esme, "1.6", PREPAYMENT).gbcs), counter=77)
    body = tags(GBCSPayload=build(sign(own, dcc.pki.keys.private_key(SUPPLIER, "ds"))))
    held.append(dcc.ask(dcc.esme, "1.6", body, cv=5, counter=77, element="SignedPreCommand"))
    alerts = dcc.settle()
    assert [(a["DCCAlertCode"], a.id) for a in alerts] == [("N48", sent.id) for sent in held]
    assert "UTRN is 1100, above 1000" in alerts[2].reason
    dcc.service.dispatcher.release(held[0].id)
    assert [answer.id for answer in answers(dcc)] == [held[0].id]
