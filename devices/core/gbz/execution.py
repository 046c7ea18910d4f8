"""Answers the components of a GBZ command in order, as the reference responses do."""

from collections.abc import Callable
from typing import TypeAlias

from devices.core.command import Command, Refused
from devices.gbcs.alerts import Alert
from devices.gbcs.gbz.components import component_of, frame_of
from devices.gbcs.gbz.layouts import Commands
from devices.gbcs.gbz.results import component_succeeded
from devices.gbcs.gbz.steps import Step
from devices.gbcs.outcome import succeeded
from devices.metering import tariff
from devices.zcl.frame import Frame
from devices.zcl.model import Fields, Status
from devices.zigbee import messages

Answers: TypeAlias = list[messages.Command] | None
"""None is a default response of success, and an empty list one of NOT_FOUND."""

_NOT_ATTEMPTED = {"command_id": 0xFF, "status": Status.FAILURE}
# The reference set's records come with the default response disabled, and its confirmations not.
_RECORDS = ("publish_", "get_sampled_data_response", "change_payment_mode_response")


def answer_each(command: Command, perform: Callable[[Frame], Answers]) -> Fields:
    """The response's fields. `perform` may raise StatusError, or the metering rules' Refused.

    Once a component has failed, the rest are not attempted.
    """
    components: list[Fields] = []
    failed = False
    for request, step in requests_of(command):
        replies = (
            [request.reply("default_response", _NOT_ATTEMPTED)]
            if failed
            else _replies(request, perform)
        )
        for reply in replies:
            failed = failed or not component_succeeded(reply.command, reply.fields)
            secret = step.sensitive and reply.command != "default_response"
            components.append(component_of(reply) | ({"sensitive": True} if secret else {}))
    return {"components": components}


def log_outcome(command: Command, response: Fields) -> Fields:
    """SMETS2 4.5.3: every command received, and its Outcome, goes in the Event Log."""
    outcome = Alert.COMMAND_SUCCEEDED if succeeded(response) else Alert.COMMAND_FAILED
    command.device.report(outcome, command.name)
    return response


def requests_of(command: Command) -> list[tuple[Frame, Step]]:
    """The use case decides how a command is protected, so nothing else may ride in it."""
    layout = command.use_case.layout
    assert isinstance(layout, Commands)
    requests = []
    for component in command.fields["components"]:
        step = layout.step_for(component)
        if step is None:
            raise Refused(f"{command.name} holds a Zigbee command that is not its own")
        request = frame_of(component)
        if "from_date_time" in component:
            request.fields = request.fields | {"from_date_time": component["from_date_time"]}
        requests.append((request, step))
    if not requests:
        raise Refused(f"{command.name} holds no Zigbee command")
    return requests


def _replies(request: Frame, perform: Callable[[Frame], Answers]) -> list[Frame]:
    try:
        answers = perform(request)
    except messages.StatusError as error:
        return [request.default_response(error.status)]
    except tariff.Refused:
        return [request.default_response(Status.FAILURE)]
    if not answers:
        return [request.default_response(Status.SUCCESS if answers is None else Status.NOT_FOUND)]
    replies = [request.reply(*answer) for answer in answers]
    for reply in replies:
        reply.disable_default_response = reply.command.startswith(_RECORDS)
    return replies
