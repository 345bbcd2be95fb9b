"""swift, our own method: L-BFGS that makes the most of every evaluation. See docs/swift.md."""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from lsqn.base.options import Integer
from lsqn.harness.objective import Objective, Point, Step
from lsqn.kernels.tiles import Tiles
from lsqn.solvers.catalogue import DEFAULT_MEMORY, Memory, Threads, solver
from lsqn.solvers.operators.fitted_bfgs import DiagonalUse, FittedBfgs
from lsqn.solvers.operators.held_bfgs import HeldBfgs
from lsqn.solvers.steps.box_line import BoxLine
from lsqn.solvers.steps.line import Line
from lsqn.solvers.steps.line_search import Search

# f is quadratic along a step if the trapezoid rule gives its change to this share of s'y.
_QUADRATIC = 1e-4
# The line's minimiser is trusted up to this many steps away.
_FARTHEST = 1e3
_MOST_CORRECTION = 3.0


class _ProbedLine(Line):
    """A line whose first trial is looked at before any search, which then gets it for free."""

    _probe = _kept_probe = (math.nan, math.nan, math.nan)

    def probe(self, alpha: float) -> None:
        self._probe = (alpha, *super().at(alpha))

    def at(self, alpha: float) -> tuple[float, float]:
        if alpha != self._probe[0]:
            self.probe(alpha)
        return self._probe[1:]

    def exchange(self) -> None:
        super().exchange()
        # What was kept may be from an earlier line, so `at` must not match its α.
        self._probe, self._kept_probe = (math.nan, *self._kept_probe[1:]), self._probe

    def shape(self, alpha: float) -> tuple[float, float, bool]:
        """Of the last trial: s'y, the trapezoid rule's error, and whether f's change drowned."""
        rise, slope = self._probe[1], self.trial_slope
        estimate = 0.5 * alpha * (self.slope + slope)
        drowned = max(abs(rise), abs(estimate)) <= self.precision.drowned * abs(self.origin.f)
        return alpha * (slope - self.slope), estimate - rise, drowned

    def minimiser(self, alpha: float) -> float:
        """t = -g's / s'y if f is quadratic along the last trial step, and otherwise 0."""
        sy, error, drowned = self.shape(alpha)
        allowed = _QUADRATIC * sy + self.precision.rounding * abs(self.origin.f)
        if not (0.0 < sy < math.inf and (drowned or abs(error) <= allowed)):
            return 0.0
        t = -alpha * self.slope / sy
        return t if t < _FARTHEST and self.is_straight(t * alpha) else 0.0

    def correction(self, alpha: float) -> float:
        """θ: the curvature at the step's end over its mean, by the cubic through f and g there."""
        sy, error, _ = self.shape(alpha)
        if not (sy > 100 * self.precision.drowned * abs(self.origin.f) and self.is_straight(alpha)):
            return 1.0
        return min(max(1.0 + 6.0 * error / sy, 1 / _MOST_CORRECTION), _MOST_CORRECTION)


class _ProbedBoxLine(_ProbedLine, BoxLine):
    """The same, in a box."""


@solver("swift", "our own L-BFGS, made to need few evaluations", takes_bounds=True)
def swift(
    objective: Objective,
    start: Point,
    *,
    m: Memory = DEFAULT_MEMORY,
    diagonal: DiagonalUse = "auto",
    interpolate: bool = True,
    correct: bool = True,
    cycles: Annotated[Integer, Field(ge=1, le=100)] = 3,
    search: Search = Search(line_search="approximate-wolfe"),
    threads: Threads = 1,
) -> Iterator[Step]:
    tiles = Tiles(objective.n, threads)
    boxed = objective.box is not None
    H = (HeldBfgs if boxed else FittedBfgs)(tiles, m, cycles, diagonal)
    objective.inverse = H
    line = (_ProbedBoxLine if boxed else _ProbedLine)(objective, start, tiles)
    # The line starts from the last evaluated point, or from one that was interpolated after it.
    evaluated, spare = start, Point(objective.n)
    while True:
        alpha, t = _step(line, H, search, interpolate, guessed=line.origin is not evaluated)
        if alpha == 0.0:
            if line.origin is not evaluated:
                line.origin, spare = evaluated, line.origin
                H.move_to(evaluated.g)
            elif H.scaled:
                H.forget()
            else:
                return
            continue
        H.update(line, alpha, line.correction(alpha) if correct and not t else 1.0, t)
        if line.origin is not evaluated:
            spare = evaluated
        evaluated = line.trial
        line.advance()
        if t:  # the update has moved the old origin to the minimiser
            line.origin, line.trial = line.trial, spare
            line.origin.f += 0.5 * t * alpha * line.slope
        yield Step(evaluated, alpha)


def _step(
    line: _ProbedLine, H: FittedBfgs, search: Search, interpolate: bool, guessed: bool
) -> tuple[float, float]:
    """α, or 0 if no step is found; and t, or 0 if the minimiser is not to be interpolated."""
    alpha = H.aim(line)
    if not -math.inf < line.slope < 0.0:
        return 0.0, 0.0
    alpha = alpha or search.first_trial(line, H.scaled)
    line.probe(alpha)
    t = line.minimiser(alpha) if interpolate else 0.0
    if 0.0 < t < 0.5:  # the trial is higher than the origin, and so no iterate
        alpha *= t
        line.probe(alpha)
        t = line.minimiser(alpha)
    if t >= 0.5:
        return alpha, t
    # A search from a guessed gradient could chase a slope that is not there.
    if guessed and not search.accepts(line, alpha):
        return 0.0, 0.0
    return search.step(line, alpha), 0.0
