"""The Koblitz curves y^2 + xy = x^3 + ax^2 + 1 of SEC 2, which `cryptography` lacks.

Python's integers take a time that depends on their value, so none of this is constant-time.
"""

import secrets
from functools import cached_property
from itertools import cycle, zip_longest
from typing import NamedTuple

from devices.zigbee.cbke import tau
from devices.zigbee.cbke.errors import KeyEstablishmentError, Reason
from devices.zigbee.cbke.field import BinaryField


class Point(NamedTuple):
    """A point of the generator's subgroup. None stands for the point at infinity.

    It is (x/z, slope/z), where the slope is x + y/x: the λ-coordinates of Oliveira and others
    (2013), which add in the fewest steps. Outside this module z is 1.
    """

    x: int
    slope: int
    z: int = 1


class Curve:
    def __init__(self, field: BinaryField, a: int, x: int, y: int, order: int) -> None:
        self.field = field
        self.a = a
        x, y = field.spread(x), field.spread(y)
        self.generator = Point(x, x ^ field.multiply(y, field.invert(x)))
        self.order = order
        self.cofactor = 2 if a else 4
        self.size = (field.degree + 7) // 8
        """Of a coordinate or a private key, in bytes."""
        self._mu = 1 if a else -1

    def random_scalar(self) -> int:
        return 1 + secrets.randbelow(self.order - 1)

    def public_key(self, private_key: int) -> bytes:
        digits = tau.expand(private_key % self.order, self._mu, self.field.degree)
        total = None
        # After as many places as the field has bits, τ is back where it began.
        for digit, table in zip(digits, cycle(self._generator_tables)):
            if digit:
                total = self._add(total, table[digit] if digit > 0 else _negate(table[-digit]))
        return self.encode(total and self._normalise(total))

    def encode(self, point: Point | None) -> bytes:
        """The compressed form of SEC 1 section 2.3.3."""
        if point is None:
            raise KeyEstablishmentError(Reason.INVALID_POINT)
        sign = (point.slope ^ point.x) & 1
        return bytes([2 + sign]) + self.field.pack(point.x).to_bytes(self.size)

    def decode(self, encoded: bytes) -> Point:
        """Refuses what is not on the curve, or is outside the generator's subgroup."""
        field = self.field
        packed = int.from_bytes(encoded[1:])
        sound = len(encoded) == 1 + self.size and encoded[0] in (2, 3)
        if not sound or not 0 < packed < 1 << field.degree:
            raise KeyEstablishmentError(Reason.INVALID_POINT)
        x = field.spread(packed)
        y_over_x = field.solve_quadratic(x ^ self.a ^ field.square(field.invert(x)))
        if y_over_x is None or not self._in_subgroup(x, y_over_x):
            raise KeyEstablishmentError(Reason.INVALID_POINT)
        return Point(x, x ^ y_over_x ^ (y_over_x ^ encoded[0]) & 1)

    def combine(self, *terms: tuple[int, Point]) -> Point | None:
        """The sum of scalar multiples. The terms share one pass, so three cost less than two."""
        tables = [self._digit_table(point) for _, point in terms]
        expansions = (tau.expand(k % self.order, self._mu, self.field.degree) for k, _ in terms)
        total = None
        for digits in reversed(list(zip_longest(*expansions, fillvalue=0))):
            total = total and self._tau(total)
            for digit, table in zip(digits, tables, strict=True):
                if digit:
                    total = self._add(total, table[digit])
        return total and self._normalise(total)

    @cached_property
    def _generator_tables(self) -> list[dict[int, Point]]:
        """Each positive digit's multiple in each place, so that a public key needs only sums."""
        tables = [{d: point for d, point in self._digit_table(self.generator).items() if d > 0}]
        while len(tables) < self.field.degree:
            tables.append({digit: self._tau(point) for digit, point in tables[-1].items()})
        return tables

    def _digit_table(self, point: Point) -> dict[int, Point]:
        table = {1: point}
        mu_tau = self._tau(point) if self._mu == 1 else _negate(self._tau(point))
        for digit, offset in tau.DIGIT_OFFSETS.items():
            total: Point | None = mu_tau
            for _ in range(abs(offset)):
                total = self._add(total, point if offset > 0 else _negate(point))
            assert total
            table[digit] = self._normalise(total)
        return table | {-digit: _negate(multiple) for digit, multiple in table.items()}

    def _tau(self, point: Point) -> Point:
        reduce, (x, slope, z) = self.field.reduce, point
        return Point(reduce(x * x), reduce(slope * slope), reduce(z * z))

    def _add(self, p: Point | None, q: Point) -> Point | None:
        """The z of `q` must be 1."""
        if p is None:
            return q
        reduce = self.field.reduce
        qx, slopes = reduce(q.x * p.z), p.slope ^ reduce(q.slope * p.z)
        if qx == p.x:
            return None if slopes else self._double(q)
        gap = self.field.square(p.x ^ qx)
        left, right, both = reduce(slopes * p.x), reduce(slopes * qx), reduce(slopes * gap)
        root = right ^ gap
        slope = reduce(root * root ^ both * (p.slope ^ p.z))
        return Point(reduce(left * right), slope, reduce(both * p.z))

    def _double(self, point: Point) -> Point:
        field = self.field
        squared = field.square(point.slope)
        x = squared ^ point.slope ^ self.a
        ratio = field.multiply(field.square(point.x), field.invert(x))
        return Point(x, ratio ^ squared ^ self.a ^ 1)

    def _normalise(self, point: Point) -> Point:
        inverse, times = self.field.invert(point.z), self.field.multiply
        return Point(times(point.x, inverse), times(point.slope, inverse))

    def _in_subgroup(self, x: int, y_over_x: int) -> bool:
        """Whether it can be halved once, or twice for cofactor 4. Traces tell that cheaply."""
        field = self.field
        if self.cofactor == 2:
            return field.trace(x) == self.a
        half_slope = field.solve_quadratic(x)
        return half_slope is not None and not field.trace(field.multiply(x, y_over_x ^ half_slope))


def _negate(point: Point) -> Point:
    return Point(point.x, point.slope ^ point.z, point.z)


SECT163K1 = Curve(
    BinaryField(163, 7, 6, 3, 0),
    a=1,
    x=0x02FE13C0537BBC11ACAA07D793DE4E6D5E5C94EEE8,
    y=0x0289070FB05D38FF58321F2E800536D538CCDAA3D9,
    order=0x04000000000000000000020108A2E0CC0D99F8A5EF,
)
SECT283K1 = Curve(
    BinaryField(283, 12, 7, 5, 0),
    a=0,
    x=0x0503213F78CA44883F1A3B8162F188E553CD265F23C1567A16876913B0C2AC2458492836,
    y=0x01CCDA380F1C9E318D90F95D07E5426FE87E45C0E8184698E45962364E34116177DD2259,
    order=0x01FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFE9AE2ED07577265DFF7F94451E061E163C61,
)
SUITE_CURVES = {1: SECT163K1, 2: SECT283K1}
