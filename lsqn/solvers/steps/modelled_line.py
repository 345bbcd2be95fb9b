"""The line of `swift` for a few variables, where the last evaluations are enough to model f."""

import math

import numpy as np

from lsqn.harness.objective import Objective, Point
from lsqn.kernels.jit import Matrix, Vector
from lsqn.kernels.polynomial import polynomial_step
from lsqn.kernels.tiles import Tiles
from lsqn.solvers.steps.probed_line import ProbedLine

# With more variables, so few points say too little about the terms of higher degree.
MOST_VARIABLES = 3
_MOST_POINTS = 8
# A slope that changes by less than this share counts as constant.
_LINEAR = 0.1
# The terms that make up f are taken to be at most this many times as large, or of order 1.
_CANCELLATION = 1e3


class ModelledLine(ProbedLine):
    """It keeps the last trials, and can turn to the minimiser of a polynomial through them."""

    def __init__(self, objective: Objective, start: Point, tiles: Tiles, m: int) -> None:
        super().__init__(objective, start, tiles)
        self._points = np.empty((min(m, _MOST_POINTS) + 1, 1 + 2 * objective.n))
        self._points[0], self._seen = _row(start), 1
        self._promise = 0.0

    def probe(self, alpha: float) -> None:
        super().probe(alpha)
        if self._probe[1] < math.inf:
            self._points[self._seen % len(self._points)] = _row(self.trial)
            self._seen += 1

    def turn(self, factors: Matrix, last_step: Vector) -> None:
        """Make d the polynomial's step, if that descends. `factors` are J and J⁻¹ of H = JJ'."""
        data, d = (self._points[: self._seen], _row(self.origin)), np.empty(self.d.size)
        promise = polynomial_step(data, self.precision.rounding, factors, last_step, d)
        slope = self._tiles.dot(self.origin.g, d)
        if -math.inf < promise < 0.0 and -math.inf < slope < 0.0:
            self.d[:], self.slope, self._promise = d, slope, promise

    def keeps_promise(self, alpha: float, c1: float) -> bool:
        """The polynomial may follow a bend, and then the slopes along d are no test of its step.

        But where the slope has not changed, f is linear and only a search can lengthen the step.
        """
        promise, self._promise = self._promise, 0.0
        rise = self.at_by_slopes(alpha)[0]
        linear = abs(self.trial_slope - self.slope) <= -_LINEAR * self.slope
        return rise < c1 * promise < 0.0 and not linear

    @property
    def noise(self) -> float:
        """The polynomial can lower f far faster than the usual average of |f| follows."""
        return min(
            super().noise, self.precision.drowned * (_CANCELLATION * abs(self.origin.f) + 1.0)
        )


def _row(point: Point) -> Vector:
    return np.concatenate(((point.f,), point.x, point.g))
