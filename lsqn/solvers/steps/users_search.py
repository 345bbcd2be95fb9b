"""A user's function as the line search."""

import math
from typing import Any

import numpy as np

from lsqn.base.part import Part
from lsqn.solvers.steps.line import Line


class UsersSearch:
    """`search(phi, alpha)`, where `phi(a)` gives f and its slope along the line."""

    def __init__(self, part: Part) -> None:
        self._part, self._function = part, part.start()

    def step(self, line: Line, first_trial: float) -> float:
        """The step, which is left in `line.trial`, or 0 if the function gives up."""
        last = (math.nan, math.nan, math.nan)

        def phi(given: Any) -> tuple[float, float]:
            nonlocal last
            if (alpha := self._length(given, "called phi with")) == 0.0:
                return line.origin.f, line.slope
            if alpha != last[0]:
                rise, slope = line.at(alpha)
                last = (alpha, line.trial.f if rise < math.inf else math.inf, slope)
            return last[1:]

        alpha = self._length(self._function(phi, first_trial), "returned")
        if phi(alpha)[0] == math.inf:
            raise self._part.fault(f"returned the step {alpha:g}, where f or g is not finite")
        return alpha

    def _length(self, value: Any, did: str) -> float:
        is_number = isinstance(value, int | float) or getattr(value, "shape", None) == ()
        if is_number and np.asarray(value).dtype.kind in "fiu" and 0.0 <= value < math.inf:
            return float(value)
        shown = str(value) if is_number else repr(value)[:80]
        raise self._part.fault(f"{did} {shown}, but a step is one finite number, 0 or more")
