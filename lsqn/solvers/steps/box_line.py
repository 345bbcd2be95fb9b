"""f along a direction that is bent to stay in a box."""

import math

from lsqn.harness.objective import Objective, Point
from lsqn.kernels.box_steps import leaves_box, onward_slope, step_inside, straighten
from lsqn.kernels.jit import Vector
from lsqn.kernels.tiles import Tiles
from lsqn.solvers.steps.line import Line

# The slope beyond a bend is wanted only while φ falls at this share of its first rate.
_STEEP = 0.5


class BoxLine(Line):
    """φ(α) = f(P(x + αd)) - f(x). After `straighten`, the path has no bend up to that α."""

    def __init__(self, objective: Objective, start: Point, tiles: Tiles) -> None:
        super().__init__(objective, start, tiles)
        assert objective.box is not None
        self.box = objective.box
        self._straight = 0.0

    def straighten(self, alpha: float, moving: Vector) -> None:
        """Turn d towards P(x + αd). `moving` gets 1 for the variables that it moves, or else 0."""
        self.slope = straighten(self.origin.x, self.origin.g, self.box, alpha, self.d, moving)
        self._straight = alpha

    def is_straight(self, alpha: float) -> bool:
        return alpha <= self._straight or not leaves_box(self.origin.x, alpha, self.d, self.box)

    def at(self, alpha: float) -> tuple[float, float]:
        """At a bend φ has two slopes. This gives the number between them that is nearest to 0."""
        trial = self.trial
        stopped = step_inside(self.origin.x, alpha, self.d, self.box, trial.x)
        self._objective.fg(trial)
        rise, slope = trial.f - self.origin.f, self._tiles.dot(trial.g, self.d)
        self.trial_slope = slope
        if not math.isfinite(rise + slope):
            return math.inf, slope
        if stopped and (alpha > self._straight or slope < _STEEP * self.slope):
            onward = onward_slope(trial.x, trial.g, self.d, self.box)
            slope = onward if alpha > self._straight else min(max(onward, slope), 0.0)
        return rise, slope
