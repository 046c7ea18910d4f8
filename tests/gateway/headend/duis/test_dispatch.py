"""When a request is carried out: sequences, dates, schedules, silence and restarts."""

import time

from devices.basics.times import DAY, HOUR, iso_utc
from devices.core.store import Store
from tests.gateway.headend.duis.pieces import NEVER, answers, at, schedule
from tests.support.duis import (
    BROKER,
    MPAN,
    OPERATOR,
    RIVAL,
    SUPPLIER,
    Dcc,
    tags,
)


def test_a_sequence_runs_in_order_whatever_order_it_came_in(dcc):
    after = tags(PrecedingServiceRequestID=f"{SUPPLIER}:{dcc.esme.id}:501")
    second = dcc.ask(dcc.esme, "4.3", counter=502, header=after)
    assert not dcc.settle()
    assert dcc.ask(dcc.esme, "7.4", header=after).code == "E41"
    first = dcc.ask(dcc.esme, "4.1.1", counter=501, header=tags(FirstInSequence="true"))
    assert [answer.id for answer in dcc.settle()] == [first.id, second.id]


def test_a_sequence_stops_at_a_failure(dcc):
    wrong_code = tags(UTRN="73946144332040217315")
    first = dcc.ask(dcc.esme, "2.2", wrong_code, header=tags(FirstInSequence="true"))
    dcc.ask(dcc.esme, "4.1.1", header=tags(PrecedingServiceRequestID=first.id))
    assert dcc.alerts() == [("N14", SUPPLIER)]
    assert len(dcc.wire.sent) == 1


def test_silence_is_reported_and_a_late_answer_still_passed_on(dcc, monkeypatch):
    del dcc.wire.devices[dcc.esme.id]
    sent = dcc.ask(dcc.esme, "4.1.1")
    dcc.ask(dcc.gsme, "7.4", header=tags(PrecedingServiceRequestID=f"{SUPPLIER}:{BROKER}:1"))
    assert not dcc.settle()
    later = time.time() + 600
    monkeypatch.setattr("gateway.headend.duis.dispatch.time.time", lambda: later)
    assert dcc.alerts() == [("N13", SUPPLIER), ("N15", SUPPLIER)]
    dcc.wire.devices[dcc.esme.id] = dcc.esme
    dcc.esme.receive(dcc.wire.sent[0])
    assert [answer.id for answer in dcc.settle()] == [sent.id]


def test_the_dcc_holds_a_future_dated_read_until_it_is_due_or_cancelled(dcc):
    kept = dcc.ask(dcc.esme, "4.1.1", at(dcc, DAY))
    dcc.ask(dcc.esme, "4.3", at(dcc, DAY))
    assert dcc.ask(dcc.esme, "4.3", NEVER).code == "I0"
    assert not dcc.settle()
    dcc.clock.advance(DAY)
    assert [answer.id for answer in dcc.settle()] == [kept.id]


def test_a_held_request_is_checked_again_when_due(dcc):
    dcc.ask(dcc.esme, "4.1.1", at(dcc, DAY))
    dcc.headend.registration.register(MPAN, RIVAL, dcc.clock.now() + HOUR)
    dcc.clock.advance(DAY)
    (alert,) = dcc.settle()
    assert (alert["DCCAlertCode"], alert.code) == ("N7", "E4")


def test_a_schedule_runs_until_its_owner_deletes_it(dcc):
    number = tags(DSPScheduleID=dcc.ask(None, "5.1", schedule(dcc))["DSPScheduleID"])
    assert dcc.ask(None, "5.2", tags(DeviceID=dcc.esme.id))["ScheduleFrequency"] == "Daily"
    assert dcc.ask(None, "5.3", number, user=OPERATOR).code == "E050301"
    for days in (2, 1, 5):
        dcc.clock.advance(days * DAY)
        (answer,) = answers(dcc)
        assert answer["DSPScheduleID"] == "1"
        assert dcc.fields(answer)["succeeded"]
    assert dcc.ask(None, "5.3", number).code == "I0"
    dcc.clock.advance(DAY)
    assert not answers(dcc)


def test_a_monthly_schedule_keeps_to_the_end_of_the_month(dcc):
    dcc.ask(None, "5.1", schedule(dcc, "Monthly", "2040-01-31"))
    (made,) = dcc.service.schedules.where().values()
    second = made.run_after(made.next_run)
    assert [iso_utc(run)[:10] for run in (made.next_run, second, made.run_after(second))] == [
        "2040-01-31",
        "2040-02-29",
        "2040-03-31",
    ]


async def test_nothing_is_lost_or_repeated_across_a_restart(tmp_path):
    dcc = Dcc(Store.open(tmp_path / "db"))
    dcc.wire.is_up = False
    now, later = dcc.ask(dcc.esme, "4.1.1", counter=900), dcc.ask(dcc.esme, "4.3", at(dcc, HOUR))
    assert not dcc.settle()
    dcc.store.close()
    dcc.restart(Store.open(tmp_path / "db"))
    dcc.wire.is_up = True
    dcc.clock.advance(HOUR)
    answered = dcc.settle()
    assert [answer.id for answer in answered] == [now.id, later.id]
    dcc.wire.received.emit(answered[0].gbcs)
    assert not dcc.settle()
    assert dcc.ask(dcc.esme, "7.4", counter=900).code == "E55"
    dcc.store.close()
