"""How many digits of f a method may trust."""

import math
from typing import NamedTuple


class Precision(NamedTuple):
    """Shares of |f|."""

    # A change below this tells nothing of f's shape.
    drowned: float
    # The usual error in one value.
    rounding: float
    # The most that one operation loses.
    unit: float


DOUBLE, SINGLE = Precision(1e-10, 1e-13, 2.0**-53), Precision(1e-5, 3e-7, 2.0**-24)

# Round data can give a double a short significand, but hardly three times in a row.
_VALUES_NEEDED = 3


class Witness:
    """Tells from a series of numbers whether they were computed in float32.

    Their type cannot tell, as `float(loss)` hides it. But a float32 has only 24 significant bits.
    """

    __slots__ = ("_long", "double", "single")

    def __init__(self) -> None:
        self.double = self.single = False
        self._long: set[float] = set()

    def hear(self, value: float) -> None:
        if self.double or not math.isfinite(value):
            return
        significand = math.frexp(value)[0]
        if not (significand * 2.0**24).is_integer():
            self.double, self.single = True, False
        elif not (self.single or (significand * 2.0**16).is_integer()):
            self._long.add(value)
            self.single = len(self._long) >= _VALUES_NEEDED
