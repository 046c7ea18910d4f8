"""The layout of a use case that is an access request and its response.

A command's fields are the values that it sets. `activation` stands for all of its activation
times, and `instructions` lists the steps that carry no value. A response's fields are the values
read, `succeeded`, and `results` for any step that failed.

A well-formed payload with steps other than the use case's decodes as `requests` or `responses`.
Such a command, or one with a value of the wrong type, is marked `irregular`.
"""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cached_property

from devices.gbcs.dlms import apdu
from devices.gbcs.dlms.apdu import Response
from devices.gbcs.dlms.axdr import NULL
from devices.gbcs.dlms.charges import NO_THRESHOLD
from devices.gbcs.dlms.shapes import Misfit, holds_raw, raw_data, raw_value
from devices.gbcs.dlms.steps import Activation, Address, Request, Service, Step
from devices.gbcs.dlms.values import obis_bytes, obis_text
from devices.gbcs.envelope import Kind
from devices.gbcs.reader import Reader
from devices.gbcs.use_case import TIME, Context, Fields

RESULTS = {
    0: "success",
    1: "hardware_fault",
    2: "temporary_failure",
    3: "read_write_denied",
    4: "object_undefined",
    9: "object_class_inconsistent",
    11: "object_unavailable",
    12: "type_unmatched",
    13: "scope_of_access_violated",
    14: "data_block_unavailable",
    250: "other_reason",
}
_RESULT_CODES = {name: code for code, name in RESULTS.items()}
_COMMAND_FIELDS = {"activation", "instructions", "irregular", "from", "to", "protection"}
_WORDS = {
    "price_scale": {
        n: f"amounts count {Decimal(100).scaleb(n).normalize():f}p" for n in range(-9, 1)
    },
    "thresholds": {NO_THRESHOLD: "no limit"},
}


class Access:
    def __init__(self, *steps: Step) -> None:
        self.steps = steps
        self._activations = [step.name for step in steps if isinstance(step, Activation)]
        self._varies = any(step.condition for step in steps)
        self._known = {*_COMMAND_FIELDS, *apdu.HEADER_FIELDS, *(step.name for step in steps)}

    def steps_for(self, fields: Fields) -> list[Step]:
        """The steps of the command that has these fields."""
        return [step for step in self.steps if not step.condition or step.condition(fields)]

    def spread(self, fields: Fields) -> Fields:
        """A command's fields, with an activation time for each part."""
        if "activation" not in fields:
            return fields
        return dict.fromkeys(self._activations, fields["activation"]) | fields

    def outcome(self, fields: Fields, failed_at: int | None = None, why: str = "") -> Fields:
        """The status fields of the response to a command. Steps after a failure are not run."""
        count = len(self.steps_for(fields))
        outcome: Fields = {"steps": count} if self._varies else {}
        if failed_at is not None:
            failed = [name for name, _ in self._answered(count)][failed_at:]
            outcome["results"] = dict.fromkeys(failed, "other_reason")
            outcome["results"][failed[0]] = why or "other_reason"
        return outcome

    def decode(self, reader: Reader, context: Context) -> Fields:
        if context.message.kind is Kind.ALERT:
            raise reader.error("a command or a response for this message code", "an alert")
        header = apdu.read_header(reader, context.message)
        if context.message.kind is Kind.COMMAND:
            requests = apdu.read_requests(reader)
            try:
                fields = self._name_requests(requests, context)
            except (ValueError, LookupError, TypeError):
                fields = {"requests": [_raw_request(request) for request in requests]}
            irregular = "requests" in fields or holds_raw(fields)
            return header | fields | ({"irregular": True} if irregular else {})
        responses = apdu.read_responses(reader)
        header["succeeded"] = not any(response.result for response in responses)
        try:
            return header | self._name_responses(responses, context)
        except Misfit:
            return header | {"responses": [_raw_response(response) for response in responses]}

    def encode(self, fields: Fields, context: Context) -> bytes:
        header = apdu.write_header(fields, context.message)
        if context.message.kind is Kind.COMMAND:
            return header + apdu.write_requests(self._requests(fields, context))
        return header + apdu.write_responses(list(self._responses(fields, context)))

    def unit(self, name: str) -> str | None:
        return self._units.get(name)

    def words(self, name: str) -> Mapping[int, str]:
        return _WORDS.get(name.rstrip("_12345678"), {})

    @cached_property
    def _units(self) -> dict[str, str]:
        return {"activation": TIME} | {n: unit for step in self.steps for n, unit in step.units()}

    def _requests(self, fields: Fields, context: Context) -> list[Request]:
        if "requests" in fields:
            return [_request_from_raw(request) for request in fields["requests"]]
        if unknown := fields.keys() - self._known:
            raise Misfit(f"the unknown field {min(unknown)!r}")
        fields = self.spread(fields)
        return [step.request(fields, context) for step in self.steps_for(fields)]

    def _name_requests(self, requests: list[Request], context: Context) -> Fields:
        fields: Fields = {}
        instructions = []
        remaining = iter(self.steps)
        for request in requests:
            for step in remaining:
                if step.address == request.address and step.service == request.service:
                    break
            else:
                raise Misfit
            found = step.read_request(request, context)
            fields |= found
            if step.name not in found:
                instructions.append(
                    f"read {' and '.join(step.outputs())}" if step.returns else step.name
                )
        times = [fields.get(name) for name in self._activations]
        if times and times.count(times[0]) == len(times):
            fields = {name: v for name, v in fields.items() if name not in self._activations}
            fields["activation"] = times[0]
        # The names must say everything that the requests did.
        if self._requests(fields, context) != requests:
            raise Misfit
        return fields | {"instructions": instructions} if instructions else fields

    def _answered(self, count: int) -> list[tuple[str, Step]]:
        """A response does not say which optional steps it answers, so those go by number."""
        if not self._varies:
            return [(step.name, step) for step in self.steps]
        steps = [*[self.steps[0]] * (count - 1), self.steps[-1]][:count]
        return [(f"step_{number}", step) for number, step in enumerate(steps, 1)]

    def _name_responses(self, responses: list[Response], context: Context) -> Fields:
        answered = self._answered(len(responses))
        if [step.service for _, step in answered] != [response.service for response in responses]:
            raise Misfit
        fields: Fields = {"steps": len(responses)} if self._varies else {}
        results = {}
        for (name, step), (_, result, data) in zip(answered, responses, strict=True):
            if not result:
                fields |= step.read_response(data, context)
            elif data == NULL:
                results[name] = RESULTS.get(result, result)
            else:
                raise Misfit
        return fields | {"results": results} if results else fields

    def _responses(self, fields: Fields, context: Context) -> Iterator[Response]:
        if "responses" in fields:
            for raw in fields["responses"]:
                result = _RESULT_CODES.get(raw["result"], raw["result"])
                yield Response(Service[raw["service"].upper()], result, raw_data(raw["data"]))
            return
        results = fields.get("results", {})
        for name, step in self._answered(fields["steps"] if self._varies else 0):
            result = results.get(name, 0)
            code = _RESULT_CODES.get(result, result)
            yield Response(step.service, code, NULL if code else step.response(fields, context))


def _raw_request(request: Request) -> Fields:
    service, (class_id, obis, number), data, selection = request
    fields = {"service": service.name.lower(), "class_id": class_id, "obis": obis_text(obis)}
    fields |= {"number": number, "data": raw_value(data)}
    if selection:
        fields |= {"selector": selection[0], "selection": raw_value(selection[1])}
    return fields


def _request_from_raw(raw: Fields) -> Request:
    address = Address(raw["class_id"], obis_bytes(raw["obis"]), raw["number"])
    selection = (raw["selector"], raw_data(raw["selection"])) if "selector" in raw else None
    return Request(Service[raw["service"].upper()], address, raw_data(raw["data"]), selection)


def _raw_response(response: Response) -> Fields:
    service, result, data = response
    name = RESULTS.get(result, result)
    return {"service": service.name.lower(), "result": name, "data": raw_value(data)}
