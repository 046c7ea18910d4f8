"""A Prepayment Interface Device (SMETS2 section 7): a display that can also ask for things."""

import asyncio
from typing import Any

import msgspec

from devices.basics.errors import HanhubError
from devices.basics.ids import DeviceType
from devices.core.clusters.flags import SUPPLY_STATUSES
from devices.core.context import DeviceContext
from devices.gbcs.alerts import Alert
from devices.gbcs.catalogue import by_code
from devices.gbcs.envelope import Message
from devices.gbcs.gbz.results import answers
from devices.gbcs.outcome import succeeded
from devices.ihd.device import Ihd
from devices.ihd.queries import fetch_account, fetch_readings
from devices.metering.state import SupplyState
from devices.metering.units import Fuel
from devices.ppmid.outcome import Action, Outcome, Result
from devices.zcl.model import Fields, Status, to_zigbee_time
from devices.zigbee.link import LinkError
from devices.zigbee.messages import Command, StatusError

_FROM_A_DISPLAY = 2
_GAS_USE_CASES = {Action.TOP_UP: "PCS01", Action.EMERGENCY_CREDIT: "PCS02"}
_TOP_UP_RESULTS = {
    **dict.fromkeys((0x00, 0x10, 0x11, 0x12), Result.ACCEPTED),
    0x01: Result.INVALID_CODE,
    0x02: Result.USED_CODE,
    0x04: Result.BALANCE_FULL,
    0x05: Result.LOCKED_OUT,
    0x06: Result.TOO_LARGE,
}
_BUTTONS = {
    "top-up": (Fuel.ELECTRICITY, Action.TOP_UP),
    "emergency-credit": (Fuel.ELECTRICITY, Action.EMERGENCY_CREDIT),
    "enable-supply": (Fuel.ELECTRICITY, Action.ENABLE_SUPPLY),
    "gas-top-up": (Fuel.GAS, Action.TOP_UP),
    "gas-emergency-credit": (Fuel.GAS, Action.EMERGENCY_CREDIT),
}


class Ppmid(Ihd):
    buttons = tuple(_BUTTONS)
    faults = ("tamper",)

    def __init__(self, context: DeviceContext, keep_history: bool = False) -> None:
        super().__init__(context, keep_history)
        self._outcomes = context.store.document("ppmid_outcomes", dict[Fuel, Outcome], dict)
        self._presses: asyncio.Queue[tuple[Fuel, Action, str]] = asyncio.Queue()
        context.device.partner_answered.connect(self._hear_gas_meter)

    @property
    def outcomes(self) -> dict[Fuel, Outcome]:
        """The latest for each fuel. One that waits for the gas meter is replaced by its answer."""
        return self._outcomes.value

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(super().run())
            while True:
                await self.ask(*await self._presses.get())

    async def ask(self, fuel: Fuel, action: Action, code: str = "") -> Outcome:
        """7.5.3. Only electricity can be enabled from here: a gas valve needs someone beside it."""
        if fuel is Fuel.GAS:
            return self._record(fuel, action, self._ask_gas_meter(action, code))
        return self._record(fuel, action, *await self._ask_electricity_meter(action, code))

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {"outcomes": msgspec.to_builtins(self.outcomes)}

    def press(self, button: str) -> None:
        name, _, code = button.strip().partition(" ")
        if name not in _BUTTONS:
            raise HanhubError(f"a PPMID has no button {name[:40]!r}: use {', '.join(_BUTTONS)}")
        code = code.replace(" ", "")
        if _BUTTONS[name][1] is Action.TOP_UP and not is_top_up_code(code):
            raise HanhubError(f"{name} needs a code: give its 20 digits after the name")
        self._presses.put_nowait((*_BUTTONS[name], code))

    def fault(self, name: str, value: str | None = None) -> None:
        if name != "tamper":
            raise HanhubError(f"a PPMID has no fault {name[:40]!r}: use tamper")
        with self._context.store.transaction():
            self._context.device.report(Alert.TAMPER)

    async def _ask_electricity_meter(self, action: Action, code: str) -> tuple[Result, int | None]:
        """7.5.5."""
        follower = self.display.followers.get(Fuel.ELECTRICITY)
        if follower is None:
            return Result.NOT_JOINED, None
        cluster, command = self._cluster_command(action, code)
        try:
            answer = await self.display.ports[cluster].request(follower.meter, *command)
        except StatusError as error:
            unjoined = error.status == Status.NOT_AUTHORISED
            return Result.NOT_JOINED if unjoined else Result.REFUSED, None
        except LinkError:
            return Result.NO_ANSWER, None
        follower.fetch(fetch_account, fetch_readings)
        if answer and answer.name == "consumer_top_up_response":
            return _top_up_result(answer.fields)
        return Result.ACCEPTED, None

    def _cluster_command(self, action: Action, code: str) -> tuple[str, Command]:
        origin = {"originating_device": _FROM_A_DISPLAY}
        if action is Action.TOP_UP:
            return "prepayment", Command("consumer_top_up", {**origin, "top_up_code": code})
        if action is Action.EMERGENCY_CREDIT:
            issued = {"command_issue_date_time": to_zigbee_time(self._context.clock.now())}
            return "prepayment", Command("select_available_emergency_credit", origin | issued)
        enabled = {"proposed_supply_status": SUPPLY_STATUSES[SupplyState.ENABLED]}
        return "metering", Command("local_change_supply", enabled)

    def _ask_gas_meter(self, action: Action, code: str) -> Result:
        """7.5.4. The command waits in the CHF's queue until the meter wakes."""
        device = self._context.device
        meters = device.device_log.of_type(DeviceType.GSME)
        if not meters or not meters[0].certificate:
            return Result.NOT_JOINED
        fields = {"top_up_code": code} if action is Action.TOP_UP else {}
        device.command_partner(meters[0].id, _GAS_USE_CASES[action], fields)
        return Result.ASLEEP

    def _hear_gas_meter(self, response: Message, fields: Fields) -> None:
        if response.message_code == by_code("PCS02").message_code:
            result = Result.ACCEPTED if succeeded(fields) else Result.REFUSED
            self._record(Fuel.GAS, Action.EMERGENCY_CREDIT, result)
        elif top_ups := answers(fields, "consumer_top_up_response"):
            self._record(Fuel.GAS, Action.TOP_UP, *_top_up_result(top_ups[0]))
        else:
            self._record(Fuel.GAS, Action.TOP_UP, Result.REFUSED)

    def _record(
        self, fuel: Fuel, action: Action, result: Result, amount: int | None = None
    ) -> Outcome:
        outcome = Outcome(action, result, self._context.clock.now(), amount)
        with self._context.store.transaction():
            self._outcomes.value[fuel] = outcome
        self.display.changed.emit()
        return outcome


def is_top_up_code(text: str) -> bool:
    return len(text) == 20 and text.isascii() and text.isdigit()


def _top_up_result(response: Fields) -> tuple[Result, int | None]:
    result = _TOP_UP_RESULTS.get(response["result_type"], Result.REFUSED)
    return result, response["top_up_value"] if result is Result.ACCEPTED else None
