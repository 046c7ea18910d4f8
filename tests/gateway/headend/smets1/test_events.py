"""Table 2: each event is caused on a meter, then found in the alerts and logs that users get."""

import re

import pytest

from devices.basics.ids import DeviceType
from devices.basics.times import HOUR
from devices.core.common.firmware import emulated_model
from devices.gbcs.alerts import Alert
from devices.gbcs.firmware import Image
from devices.metering import prepayment
from devices.metering.tariff import Refused
from devices.metering.units import POUND
from gateway.headend.inventory import Record
from gateway.headend.smets1.events import EVENTS, firmware_event
from tests.support.duis import OPERATOR, RIVAL, SUPPLIER, tags
from tests.support.outside import reference
from tests.support.smets1 import Smets1Dcc, amount


def table_2():
    text = reference("spec/smets1-supporting-requirements.txt").read_text()
    lines = re.findall(r"^\| S(?:METS1|RPD) [^|]*\| (\w{4}|N/A) \| (8\w{3}) \|(.*)\|$", text, re.M)
    return [(code, event, *map(str.strip, rest.split("|"))) for code, event, rest in lines]


def test_our_table_is_the_specifications():
    ours = [(e.message_code if e.to else "N/A", e) for e in EVENTS.values()]
    kinds = map(DeviceType, ("esme", "gsme", "chf", "ppmid"))
    ours += [firmware_event(kind, verified)[::-1] for kind in kinds for verified in (False, True)]

    def row(code, event):
        who = event.to and f"Notified {'' if event.to.usage == 'ds' else 'Non-'}Critical "
        who = who and who + event.to.role.name.replace("_", " ").title()
        log = f"{event.log.name.title()} Log" if event.log else "No"
        return code, f"{event.code:04X}", event.description.replace(" ", ""), who or "N/A", log

    theirs = {
        (code, event, words.replace(" ", ""), who.partition(" ID")[0], log)
        for code, event, words, who, _, log in table_2()
    }
    assert {row(*each) for each in ours} == theirs


def live(dcc, seconds):
    dcc.clock.advance(seconds)
    dcc.meter.refresh()


def volts(level):
    return lambda dcc: (dcc.meter.fault("voltage", level), live(dcc, HOUR))


def overload(dcc):
    with dcc.meter.change() as state:
        state.load_limit.threshold, state.load_limit.disables = 1000, True
    dcc.meter.fix_load(2000)
    live(dcc, 30)


def run_out(dcc):
    dcc.meter.do(prepayment.adjust_balance, -20 * POUND)


def run_out_and_top_up(dcc):
    run_out(dcc)
    dcc.ask(dcc.esme, "2.2", amount(5000))


def type_codes(dcc):
    code = dcc.pki.utrn(dcc.esme.id, 500, 1)
    dcc.meter.button(f"top-up {code}")
    for wrong in (code, dcc.pki.utrn(dcc.gsme.id, 500, 2)):
        with pytest.raises(Refused):
            dcc.meter.button(f"top-up {wrong}")


def commands(dcc):
    dcc.answer(dcc.esme, "7.4")
    dcc.answer(dcc.esme, "2.5")


def bad_commands(dcc):
    command = dcc.bench.command(dcc.esme, "ECS45", {})
    dcc.esme.receive(command[:-1] + bytes([command[-1] ^ 1]))
    for _ in range(20):
        dcc.esme.receive(command[:30])


def reported(*codes):
    """For what only a radio, a damaged memory or a new image would cause."""
    return lambda dcc: [dcc.esme.report(code) for code in codes]


CAUSES = {
    "8F01 8F33": ("esme", overload),
    "8F40 8020 8024": ("esme", volts(270)),
    "8F41 8028 802C": ("esme", volts(180)),
    "810D 8F0F 8F45": ("esme", run_out),
    "8F32": ("esme", run_out_and_top_up),
    "8F1D": ("gsme", lambda dcc: dcc.gas_meter.fault("power-loss")),
    "8F1F": ("gsme", lambda dcc: dcc.gas_meter.fault("battery", 30)),
    "8F3F": ("gsme", lambda dcc: dcc.gas_meter.fault("tamper")),
    "8F3E": ("esme", lambda dcc: dcc.esme.refuse("it is not in the Device Log", dcc.gsme.id)),
    "8F51 8F63 8161 8162": ("esme", type_codes),
    "8154 8155": ("esme", commands),
    "8F3D 8F46 8F60": ("esme", bad_commands),
    "8F53 8F44 8F43": (
        "esme",
        reported(Alert.NOT_AUTHORISED, Alert.FIRMWARE_FAILED_AT_POWER_ON, Alert.FIRMWARE_CHANGED),
    ),
}


def test_every_event_has_a_cause():
    assert {int(code, 16) for codes in CAUSES for code in codes.split()} == EVENTS.keys()


@pytest.mark.parametrize("codes", CAUSES)
def test_an_event_is_alerted_and_logged(codes):
    dcc, (kind, cause) = Smets1Dcc(payment_mode="prepayment"), CAUSES[codes]
    device = getattr(dcc, kind)
    cause(dcc)
    alerts = {alert["GBCSHexAlertCode"]: alert for alert in dcc.device_alerts()}
    logs = {name.upper(): dcc.logged(device, name) for name in ("Event", "Security")}
    assert {int(code, 16) for code in (*alerts, *logs["EVENT"], *logs["SECURITY"])} <= EVENTS.keys()
    for code in codes.split():
        event = EVENTS[int(code, 16)]
        holding = {name: log[code] for name, log in logs.items() if code in log}
        assert holding == ({event.log.name: event.description} if event.log else {})
        assert (code in alerts) == bool(event.to)
        if alert := alerts.get(code):
            user = OPERATOR if event.to.role.name == "NETWORK_OPERATOR" else SUPPLIER
            assert (alert.user, alert["BusinessTargetID"]) == (user, user)
            assert alert["BusinessOriginatorID"] == device.id
            assert alert["GBCSHexadecimalMessageCode"] == event.message_code
            assert alert["AlertDescription"] == event.description


def test_alert_counters_rise_and_nobody_is_alerted_without_a_notified_id():
    dcc = Smets1Dcc()
    overload(dcc)
    first, second = (int(alert["OriginatorCounter"]) for alert in dcc.device_alerts())
    assert first < second
    unclaimed = Smets1Dcc(hand_over=False)
    overload(unclaimed)
    assert unclaimed.settle() == []


def test_a_log_has_no_other_information():
    dcc = Smets1Dcc()
    dcc.answer(dcc.esme, "7.4")
    period = tags(StartDateTime="2020-01-01T00:00:00Z", EndDateTime="2100-01-01T00:00:00Z")
    log = dcc.answer(dcc.esme, "6.13", tags(ReadLogPeriod=period, LogToRead="Event"))
    assert (log["LogCode"], log["OtherInformation"]) == ("8154", None)


@pytest.mark.parametrize("kind", ["esme", "gsme", "chf", "ppmid"])
async def test_firmware_is_verified_for_each_type(kind):
    dcc, kind = Smets1Dcc(), DeviceType(kind)
    dcc.inventory.add(Record(dcc.device(DeviceType.PPMID).id, DeviceType.PPMID, hub=dcc.chf.id))
    record = dcc.inventory.get(dcc.inventory.find(kind))
    for signer, verified in ((RIVAL, False), (SUPPLIER, True)):
        image = Image.for_model(emulated_model(kind), 2, b"new")
        image = image.signed(dcc.pki.keys.private_key(signer, "ds"))
        dcc.service.smets1.firmware.verify(record, image.build(), "", SUPPLIER)
        (alert,), (event, code) = dcc.device_alerts(), firmware_event(kind, verified)
        assert (alert.user, alert["GBCSHexadecimalMessageCode"]) == (SUPPLIER, code)
        assert alert["AlertDescription"] == event.description
        assert (dcc.service.smets1.ledger.account(record.id).image_hash == image.hash) == verified
