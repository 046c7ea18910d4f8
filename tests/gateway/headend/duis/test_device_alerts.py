"""What users are told of their devices' alerts."""

import time

import pytest

from devices.basics.ids import DeviceType
from devices.basics.times import DAY, HOUR
from gateway.headend.inventory import Record
from tests.gateway.headend.duis.pieces import PREPAYMENT, answers, at
from tests.support.duis import (
    SUPPLIER,
)


@pytest.mark.parametrize("meter", ["esme", "gsme"])
def test_a_devices_future_dated_alerts_name_their_request(dcc, meter):
    sent = dcc.sign_and_send(getattr(dcc, meter), "1.6", at(dcc, HOUR) + PREPAYMENT)
    assert len(answers(dcc)) == 1
    dcc.clock.advance(HOUR)
    alerts = answers(dcc)
    assert {(each.id, each["FutureDatedAlertCode"]) for each in alerts} == {(sent.id, "8F66")}
    assert alerts[-1]["InstructionNumber"] == alerts[0]["TotalCommandInstructions"]


def test_a_missed_execution_is_reported_a_day_later(dcc, monkeypatch):
    missed = dcc.sign_and_send(dcc.esme, "1.6", at(dcc, HOUR) + PREPAYMENT)
    dcc.sign_and_send(dcc.gsme, "1.6", at(dcc, HOUR) + PREPAYMENT)
    dcc.settle()
    del dcc.wire.devices[dcc.esme.id]
    dcc.clock.advance(2 * DAY)
    assert not dcc.alerts()
    monkeypatch.setattr(time, "time", lambda now=time.time(): now + 2 * HOUR)  # noqa: B008
    (alert,) = dcc.settle()
    assert (alert["DCCAlertCode"], alert["CommandRequestID"]) == ("N10", missed.id)
    assert not dcc.settle()


def test_alerts_are_passed_on_once_and_a_storm_is_thinned(dcc):
    dcc.esme.report(0x8F30)
    (alert,) = dcc.settle()
    assert (alert["AlertCode"], alert.user) == ("8F30", SUPPLIER)
    dcc.wire.received.emit(alert.gbcs)
    assert not dcc.settle()
    for _ in range(69):
        dcc.esme.report(0x8F30)
    assert [each["ThrottledAlertCount"] for each in dcc.settle()] == [None] * 49 + ["10", "10"]


def test_the_dcc_speaks_for_a_hub_and_a_ppmid(dcc):
    ppmid = dcc.device(DeviceType.PPMID)
    dcc.inventory.add(Record(ppmid.id, ppmid.type, hub=dcc.chf.id))
    outcome = {"firmware_version": b"\1\0\0\2", "response_code": "success"}
    dcc.chf.report(0x8F8A, alert="CCS08", fields=outcome | {"device": ppmid.id})
    ppmid.report(0x8F8B, alert="CS09", fields=outcome)
    assert dcc.alerts() == [("N62", SUPPLIER), ("N39", SUPPLIER)]
    assert dcc.inventory.get(ppmid.id).firmware == "01000002"
