"""What a solver sees of a problem: counted evaluations, and the points that it hands back."""

import math
from typing import NamedTuple

from lsqn.base.status import Status
from lsqn.harness.inverse import Inverse
from lsqn.harness.precision import DOUBLE, SINGLE, Witness
from lsqn.harness.stop import Stop
from lsqn.kernels.box import Box, is_outside
from lsqn.kernels.compiler.waiting import clock
from lsqn.kernels.jit import Vector
from lsqn.kernels.tiles import aligned_vector
from lsqn.kernels.vector import max_abs
from lsqn.problems.problem import NO_GRADIENT, Problem


class Finished(BaseException):
    """Ends a run from any depth. It is no Exception, so that a user's `except` lets it pass."""

    def __init__(self, status: Status, message: str = "") -> None:
        super().__init__(status)
        self.status, self.message = status, message


class Point:
    """x with its f and g. Solvers own a few of these and write into them in turn."""

    __slots__ = ("f", "g", "x")

    def __init__(self, n: int) -> None:
        self.x: Vector = aligned_vector(n)
        self.f = math.nan
        self.g: Vector = aligned_vector(n)


class Step(NamedTuple):
    """One iteration. The solver leaves `point` untouched until it has yielded the next Step."""

    point: Point
    # The step length α of a line search, or the next radius of a trust region.
    size: float = math.nan
    # Updates so far, as Al-Baali counts them.
    nu: float | None = None
    # Trust regions: Lu's n, e, s or r; whether B was positive definite; the newest SR1 cosine.
    kind: str = ""
    definite: bool = True
    cosine: float = math.nan
    # Nonmonotone methods: the largest f that still counts. While it falls, the run has not stalled.
    ceiling: float = math.inf


class Objective:
    """Evaluates into Points, counts, and ends the run when a budget is spent."""

    def __init__(self, problem: Problem, stop: Stop, timed: bool = True) -> None:
        self.n, self.timed = problem.n, timed
        # None if no bound is finite. `outside` tells whether the solver has evaluated beyond it.
        self.box: Box | None = problem.box() if problem.bounded else None
        self.outside = False
        # That of f, as far as the evaluations so far show it. Read it afresh at each use.
        self.precision = DOUBLE
        self._witnesses: tuple[Witness, Witness] | None = (Witness(), Witness())
        # A method may set this, to offer its H.
        self.inverse: Inverse | None = None
        # The point whose gradient `g` has given since the last call of `f`.
        self._completed: Point | None = None
        self.renew(problem, stop)

    def renew(self, problem: Problem, stop: Stop) -> None:
        """Start the counts, the times and the budgets."""
        self.nfe = self.nge = 0
        # Spent in the objective: for the solver, and for the harness's own checks. Only if timed.
        self.seconds = self.seconds_checking = 0.0
        self.has_cheap_f = problem.has_cheap_f
        self._problem = problem
        self._max_nfe = stop.max_nfe
        self._deadline = clock() + (stop.seconds or math.inf)
        self._only_counts = not (self.timed or stop.seconds or self.box)

    @property
    def is_double(self) -> bool:
        """Whether f and g have both shown more digits than float32 has."""
        return self._witnesses is None

    def seconds_left(self) -> float:
        return self._deadline - clock()

    def gradients_left(self) -> int:
        return self._max_nfe - self.nge

    def require_budget(self) -> None:
        """End the run now, if its next evaluation would."""
        if self.nfe >= self._max_nfe:
            raise Finished(Status.MAX_NFE)
        if clock() > self._deadline:
            raise Finished(Status.TIMEOUT)

    def first(self, point: Point) -> None:
        """Evaluate x0, which no budget forbids."""
        started = clock()
        point.f = self._problem.evaluate(point.x, point.g)
        self.seconds += clock() - started
        self.nfe = self.nge = 1
        self._weigh_digits(point.f, point.g)

    def fg(self, point: Point) -> None:
        if self._only_counts and self.nfe < self._max_nfe and not self._witnesses:
            point.f = self._problem.evaluate(point.x, point.g)
            self.nfe += 1
        else:
            self._evaluate(point, point.g)
        self.nge += 1

    def f(self, point: Point) -> None:
        """Set f. Call `g` on the same point if its gradient turns out to be wanted."""
        if self.has_cheap_f:
            self._evaluate(point, NO_GRADIENT)
            self._completed = None
        else:
            self.fg(point)

    def g(self, point: Point) -> None:
        if self.has_cheap_f and point is not self._completed:
            self._completed = point
            started = clock()
            self._problem.evaluate_gradient(point.x, point.g)
            self.seconds += clock() - started
            self.nge += 1
            if self._witnesses:
                self._weigh_digits(point.f, point.g)

    def answer(self, point: Point, counts: tuple[bool, bool], compute_g: bool) -> None:
        """Evaluate for a solver that runs its own loop. It pays for what it asked: f, g or both."""
        wants_f, wants_g = counts
        self._evaluate(point, point.g if compute_g else NO_GRADIENT, wants_f)
        self.nge += wants_g

    def check(self, point: Point) -> None:
        """Set f and g for the harness's own use, outside the counts, budgets and times."""
        started = clock()
        point.f = self._problem.evaluate(point.x, point.g)
        spent = clock() - started
        self.seconds_checking += spent
        self._deadline += spent

    def _evaluate(self, point: Point, g: Vector, counts_f: bool = True) -> None:
        if (self.nfe if counts_f else self.nge) >= self._max_nfe:
            raise Finished(Status.MAX_NFE)
        if self.box is not None and not self.outside:
            self.outside = is_outside(point.x, self.box)
        started = clock()
        if started > self._deadline:
            raise Finished(Status.TIMEOUT)
        point.f = self._problem.evaluate(point.x, g)
        self.seconds += clock() - started
        self.nfe += counts_f
        if self._witnesses:
            self._weigh_digits(point.f, g)

    def _weigh_digits(self, f: float, g: Vector) -> None:
        """A float32 gradient also speaks for f, which may have been scaled in float64 since."""
        assert self._witnesses is not None
        of_f, of_g = self._witnesses
        of_f.hear(f)
        if g.size and not (of_g.double or of_f.single):
            of_g.hear(max_abs(g))
        self.precision = SINGLE if of_f.single or of_g.single else DOUBLE
        if of_f.double and of_g.double:
            self._witnesses = None
