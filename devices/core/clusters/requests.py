"""What a PPMID may ask of an electricity meter (SMETS2 7.5.5)."""

from collections.abc import Callable
from functools import partial

from devices.basics.ids import DeviceType
from devices.core.clusters.flags import SUPPLY_STATUSES
from devices.core.clusters.prepayment import ORIGINS
from devices.core.device import Device
from devices.core.meter import Meter
from devices.core.meter_data import MeterData
from devices.gbcs.alerts import Alert
from devices.metering import prepayment, supply
from devices.metering.records import Origin
from devices.metering.state import SupplyState
from devices.metering.tariff import Refused
from devices.metering.top_ups import Outcome
from devices.metering.units import wire_money
from devices.zcl.model import Fields, Status
from devices.zigbee.messages import Command, Request, StatusError
from devices.zigbee.service import Handler

TOP_UP_RESULTS = {
    Outcome.ACCEPTED: 0x00,
    Outcome.NOT_AUTHENTIC: 0x01,
    Outcome.DUPLICATE: 0x02,
    Outcome.CREDIT_MODE: 0x03,
    Outcome.OVER_MAX_BALANCE: 0x04,
    Outcome.LOCKED_OUT: 0x05,
    Outcome.OVER_MAX_CREDIT: 0x06,
}

_Action = Callable[[Meter, Fields], tuple[bool, Command | None]]
"""Gives whether it succeeded, and the answer."""


def ppmid_commands(meter: Meter, device: Device) -> dict[str, dict[str, Handler]]:
    """The handlers for a MeterServer."""
    execute = partial(_execute, meter, device)
    return {
        "prepayment": {
            "consumer_top_up": partial(execute, "PECS01", _top_up),
            "select_available_emergency_credit": partial(execute, "PECS02", _take_emergency_credit),
        },
        "metering": {"local_change_supply": partial(execute, "PECS03", _enable_supply)},
    }


def top_up_response(data: MeterData, outcome: Outcome, origin: Origin) -> Command:
    accepted = data.logs.top_ups.latest() if outcome is Outcome.ACCEPTED else []
    fields = {
        "result_type": TOP_UP_RESULTS[outcome],
        "top_up_value": wire_money(accepted[0].amount) if accepted else 0,
        "source_of_top_up": ORIGINS[origin],
        "credit_remaining": wire_money(data.state.account.balance),
    }
    return Command("consumer_top_up_response", fields)


def _execute(
    meter: Meter, device: Device, use_case: str, action: _Action, request: Request
) -> Command | None:
    """The effect and its log entry are on disk before the answer goes."""
    sender = request.source.device
    partner = device.device_log.get(sender)
    if partner is None or partner.type != DeviceType.PPMID:
        device.refuse("prepayment command from a device that is not a PPMID", sender)
        raise StatusError(Status.NOT_AUTHORISED)
    with meter.store.transaction():
        try:
            succeeded, answer = action(meter, request.fields)
        except Refused:
            succeeded, answer = False, None
        device.report(
            Alert.COMMAND_SUCCEEDED if succeeded else Alert.COMMAND_FAILED, use_case, sender
        )
    if not succeeded and answer is None:
        raise StatusError(Status.ACTION_DENIED)
    return answer


def _top_up(meter: Meter, fields: Fields) -> tuple[bool, Command]:
    outcome = meter.enter_utrn(fields["top_up_code"].decode(errors="replace"), "ppmid")
    return outcome is Outcome.ACCEPTED, top_up_response(meter, outcome, "ppmid")


def _take_emergency_credit(meter: Meter, _fields: Fields) -> tuple[bool, None]:
    meter.do(prepayment.activate_emergency_credit)
    return True, None


def _enable_supply(meter: Meter, fields: Fields) -> tuple[bool, None]:
    if fields["proposed_supply_status"] != SUPPLY_STATUSES[SupplyState.ENABLED]:
        raise Refused("a PPMID can only enable the supply")
    meter.do(supply.enable_if_armed)
    return True, None
