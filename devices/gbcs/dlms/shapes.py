"""Shapes give DLMS data its names and plain values, and take them back.

Data that does not fit its shape is kept as `{"dlms_type": ..., "value": ...}` at the smallest
level that fails, so that any well-formed payload decodes, and encodes to the same bytes.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from devices.gbcs.dlms.axdr import (
    INTEGERS,
    LISTS,
    Data,
    Description,
    Tag,
    read_description,
    write_description,
)
from devices.gbcs.use_case import Fields

RAW = "dlms_type"
NO_DEFAULT: Any = object()


class Misfit(ValueError):
    """Data or a value that is not of the shape."""


def raw_value(data: Data) -> Fields:
    tag, value = data
    fields: Fields = {RAW: Tag(tag).name.lower()}
    if tag in LISTS:
        value = [raw_value(element) for element in value]
    elif tag == Tag.BIT_STRING:
        fields["bits"], value = value
    elif tag == Tag.COMPACT_ARRAY:
        fields["description"] = write_description(value[0])
        value = [raw_value(row) for row in value[1]]
    return fields | {"value": value}


def raw_data(fields: Fields) -> Data:
    tag, value = Tag[fields[RAW].upper()], fields["value"]
    if tag in LISTS:
        return tag, [raw_data(element) for element in value]
    if tag == Tag.BIT_STRING:
        return tag, (fields["bits"], value)
    if tag == Tag.COMPACT_ARRAY:
        return tag, (read_description(fields["description"]), [raw_data(row) for row in value])
    return tag, value


def holds_raw(value: Any) -> bool:
    waiting = [value]
    for each in waiting:
        if type(each) is list:
            waiting += each
        elif type(each) is dict:
            if RAW in each:
                return True
            waiting += each.values()
    return False


class Shape:
    """By itself, a value just as A-XDR holds it."""

    default: Any = NO_DEFAULT
    quiet = False

    def __init__(self, tag: int, unit: str | None = None) -> None:
        self.tag = tag
        self.unit = unit

    def read(self, data: Data) -> Any:
        if data[0] == self.tag:
            try:
                return self.to_value(data[1])
            except ValueError:
                pass
        return raw_value(data)

    def write(self, value: Any) -> Data:
        if type(value) is dict and RAW in value:
            return raw_data(value)
        return self.tag, self.to_content(value)

    def to_value(self, content: Any) -> Any:
        return content

    def to_content(self, value: Any) -> Any:
        return value

    def description(self) -> Description:
        return (self.tag,)

    def units(self, name: str) -> Iterator[tuple[str, str]]:
        if self.unit:
            yield name, self.unit

    def usually(self, default: Any) -> "Shape":
        """The same shape, for a field that a builder may leave out."""
        copy = object.__new__(type(self))
        copy.__dict__.update(self.__dict__, default=default)
        return copy

    def always(self, value: Any) -> "Shape":
        """The same shape, for a value that GBCS fixes. It is a field only when it differs."""
        copy = self.usually(value)
        copy.quiet = True
        return copy


class Integer(Shape):
    def __init__(self, tag: int, unit: str | None = None) -> None:
        super().__init__(tag, unit)
        size, signed = INTEGERS[tag]
        self._least = -(1 << 8 * size - 1) if signed else 0
        self._most = self._least + (1 << 8 * size) - 1

    def to_content(self, value: Any) -> Any:
        if not isinstance(value, int) or not self._least <= value <= self._most:
            raise Misfit(f"{value!r:.40}, not a whole number from {self._least} to {self._most}")
        return value


class Converted(Shape):
    """Another shape's value, through a pair of functions that raise ValueError on a misfit."""

    def __init__(
        self,
        inner: Shape,
        to_value: Callable[[Any], Any],
        from_value: Callable[[Any], Any],
        unit: str | None = None,
        inner_units: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(inner.tag, unit)
        self._inner, self._to_value, self._from_value = inner, to_value, from_value
        self._inner_units = inner_units or {}

    def to_value(self, content: Any) -> Any:
        return self._to_value(self._inner.to_value(content))

    def to_content(self, value: Any) -> Any:
        return self._inner.to_content(self._from_value(value))

    def units(self, name: str) -> Iterator[tuple[str, str]]:
        yield from super().units(name)
        yield from self._inner_units.items()


def named(inner: Shape, names: Mapping[Any, Any]) -> Shape:
    """Values that have names. Any other stays as it is."""
    values = {name: value for value, name in names.items()}
    return Converted(inner, lambda value: names.get(value, value), lambda n: values.get(n, n))


class Array(Shape):
    def __init__(self, element: Shape, count: int | None = None) -> None:
        super().__init__(Tag.ARRAY)
        self._element, self._count = element, count

    def to_value(self, content: Any) -> Any:
        return list(map(self._element.read, self._counted(content)))

    def to_content(self, value: Any) -> Any:
        return list(map(self._element.write, self._counted(value)))

    def _counted(self, items: Any) -> Any:
        if self._count not in (None, len(items)):
            raise Misfit(f"{len(items)} values, not {self._count}")
        return items

    def description(self) -> Description:
        return self.tag, self._count, self._element.description()

    def units(self, name: str) -> Iterator[tuple[str, str]]:
        return self._element.units(name)


class Structure(Shape):
    """Named members. The last `spare` of them may be missing."""

    def __init__(self, spare: int = 0, /, **members: Shape) -> None:
        super().__init__(Tag.STRUCTURE)
        self.members = members
        self._in_order = list(members.items())
        self._required = len(members) - spare

    def to_value(self, content: Any) -> Any:
        if not self._required <= len(content) <= len(self._in_order):
            raise Misfit
        fields = {}
        for position, data in enumerate(content):
            name, shape = self._in_order[position]
            value = shape.read(data)
            if not (shape.quiet and value == shape.default):
                fields[name] = value
        return fields

    def to_content(self, value: Any) -> Any:
        if not value.keys() <= self.members.keys():
            raise Misfit(f"the unknown field {min(value.keys() - self.members.keys())!r}")
        content = []
        for position, (name, shape) in enumerate(self._in_order):
            if position < self._required or name in value:
                content.append(write_field(value, name, shape))
        return content

    def description(self) -> Description:
        return self.tag, *(shape.description() for shape in self.members.values())

    def units(self, name: str) -> Iterator[tuple[str, str]]:
        for member, shape in self.members.items():
            yield from shape.units(member)


def write_field(fields: Fields, name: str, shape: Shape) -> Data:
    value = fields.get(name, shape.default)
    if value is NO_DEFAULT:
        raise Misfit(f"no {name!r}")
    try:
        return shape.write(value)
    except (ValueError, TypeError, AttributeError) as error:
        raise Misfit(f"in {name!r}, {error}") from error


class Table(Shape):
    """A log, as a compact array whose rows take one of several forms.

    An empty log in any form but the first reads as `{"empty_form": n}`, counting from 1.
    """

    def __init__(self, *forms: Structure) -> None:
        super().__init__(Tag.COMPACT_ARRAY)
        self._forms = forms
        self._descriptions = [form.description() for form in forms]

    def to_value(self, content: Any) -> Any:
        description, rows = content
        position = self._descriptions.index(description)
        if position and not rows:
            return {"empty_form": position + 1}
        return list(map(self._forms[position].read, rows))

    def to_content(self, value: Any) -> Any:
        if isinstance(value, dict):
            return self._descriptions[value["empty_form"] - 1], []
        form = self._form_of(value[0]) if value else self._forms[0]
        return form.description(), list(map(form.write, value))

    def _form_of(self, row: Fields) -> Structure:
        in_order = [form for form in self._forms if list(form.members) == list(row)]
        any_order = [form for form in self._forms if form.members.keys() == row.keys()]
        return (in_order or any_order or self._forms)[0]

    def units(self, name: str) -> Iterator[tuple[str, str]]:
        for form in self._forms:
            yield from form.units(name)
