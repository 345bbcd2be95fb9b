"""H of `swift`: L-BFGS on whichever fitted H0 has been predicting best, or else on τI."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from lsqn.kernels.diagonal import SUMS, D, R, U, V, absorb_pass, fit_pass, weigh
from lsqn.kernels.jit import Vector
from lsqn.kernels.pairs import CROSS, agreeing_pairs
from lsqn.kernels.tiles import Tiles, aligned_rows
from lsqn.solvers.operators.contest import EVIDENCE_DECAY, LEAD_NEEDED, Contest
from lsqn.solvers.operators.pairs import Pairs
from lsqn.solvers.operators.scaling import NO_DIAGONAL, has_curvature
from lsqn.solvers.operators.shapes import Lesson, Shape
from lsqn.solvers.operators.two_loop import TwoLoop
from lsqn.solvers.steps.line import Line

DiagonalUse = Literal["auto", "always", "never"]

# Pair number k counts about k³ in the diagonal, so that the start of a run is soon forgotten. In
# the end it remembers about 200 pairs, and changes too slowly to spoil conjugacy.
_POWER, _DECAY = 3, 0.995
_PRIOR = 1e-7
# The newest pairs always stay. An older one goes once it contradicts the newest by this share.
_ALWAYS_KEPT, _CONTRADICTION = 10, 0.25
# With fewer variables the pairs themselves know all that a shape could.
_LEAST_FOR_SHAPES = 16


class Design(NamedTuple):
    """The options of `swift` that concern H."""

    m: int
    cycles: int
    diagonal: DiagonalUse
    shapes: Sequence[type[Shape]]
    prune: bool


class FittedBfgs:
    def __init__(self, tiles: Tiles, design: Design) -> None:
        m, self._cycles, diagonal, shapes, self._prune = design
        self._tiles = tiles
        self._needed = {"auto": LEAD_NEEDED, "always": -math.inf, "never": math.inf}[diagonal]
        self._shapes = shapes if diagonal == "auto" and tiles.n >= _LEAST_FOR_SHAPES else ()
        self._pairs, self._lengths = Pairs(tiles, m, CROSS), np.ones(m)
        self._two_loop = TwoLoop(self._pairs, self._cycles * m)
        self._fit, self._sums = aligned_rows(4, tiles.n), tiles.partial(SUMS)
        self._r, self.diagonal = self._fit[R, : tiles.n], self._fit[D, : tiles.n]
        self._evidence = self._weight = self._fitted = 0.0
        self._moving = NO_DIAGONAL
        self.forget()

    @property
    def shape(self) -> Shape | None:
        """The shape that H0 has now. If it has none, H0 is τ times the diagonal `h0`."""
        return self._contest.winner

    def forget(self) -> None:
        """Start again from H = I."""
        self._pairs.keep_newest(0)
        self._tau, self.h0, self.scaled = 1.0, NO_DIAGONAL, False
        self._contest = Contest(self._pairs, self._shapes)
        self._forget_diagonal()

    def aim(self, line: Line) -> float:
        """Set the line's d and slope. Returns the first α to try, or 0 for the search's own."""
        line.slope = self._direction(self.h0, line.origin.g, self._r, line.d)
        return 0.0

    def update(self, line: Line, alpha: float, theta: float, t: float) -> None:
        """Take in the step, with y times θ. Unless t = 0, the line's origin moves t steps on."""
        pairs, old, new, run = self._pairs, line.origin, line.trial, self._tiles.run
        pairs.claim_slot()
        fitting, direction = (self._fit, self._sums, self._moving), (self._two_loop.weights, line.d)
        ends = (old.x, old.g, new.x, new.g)
        run(absorb_pass, pairs.partial, pairs.ring, fitting, direction, (alpha, theta, t), ends)
        ss, sy, yy = pairs.record()
        mismatch_of_i, gain, s_size, y_size = weigh(self._sums)
        if not (has_curvature(ss, sy, yy) and has_curvature(s_size, sy, y_size)):
            pairs.drop_newest()
            return
        if self._prune and pairs.count > _ALWAYS_KEPT:
            pairs.keep_newest(agreeing_pairs(pairs.ring, _ALWAYS_KEPT, _CONTRADICTION))
        self._lengths[pairs.newest] = s_size
        y_size = self._fit_diagonal(gain, s_size, y_size, yy)
        if self._contest.wants_lesson():
            s, y = pairs.newest_pair()
            y = y * self._moving[: y.size] if self._moving.size else y
            lesson = Lesson(s, y, self._r, line.d, sy, yy, self._lengths)
            self._contest.judge(lesson, mismatch_of_i, max(self._evidence, 0.0))
        if self._contest.winner is not None:
            self._tau, self.h0 = self._contest.tau, NO_DIAGONAL
        elif self._evidence > self._needed:
            self._tau, self.h0 = sy / y_size, self.diagonal
        else:
            self._tau, self.h0 = sy / yy, NO_DIAGONAL
        self.scaled = True

    def __matmul__(self, v: Vector) -> Vector:
        g, product = -v, np.empty(v.size)
        self.move_to(g)
        self._direction(self.h0, g, np.empty(v.size), product)
        return product

    def move_to(self, g: Vector) -> None:
        """The next direction is wanted at a point with this gradient."""
        self._pairs.project(g)

    def _direction(self, diagonal: Vector, g: Vector, r: Vector, d: Vector) -> float:
        """d = -Hg. With a shape, `diagonal` is empty, or is 0 where a variable is held, else 1."""
        updates, shape = self._cycles * self._pairs.count, self._contest.winner
        if shape is None:
            return self._two_loop.direction(updates, (self._tau, diagonal), g, r, d)
        h0 = partial(_multiply_free, shape, diagonal) if diagonal.size else shape.multiply
        return self._two_loop.direction_with(updates, (self._tau, h0), g, r, d)

    def _fit_diagonal(self, gain: float, s_size: float, y_size: float, yy: float) -> float:
        """Returns y'Dy for the new D."""
        n, ring = self._tiles.n, self._pairs.ring
        self._evidence = EVIDENCE_DECAY * self._evidence + gain
        self._fitted += 1
        decay = min(self._fitted / (self._fitted + _POWER), _DECAY)
        self._weight = decay * self._weight + 1.0
        weights = (decay, 1.0 / s_size, 1.0 / y_size, _PRIOR * self._weight / n)
        y_size = self._tiles.run(fit_pass, self._sums, ring, self._fit, self._moving, n, weights)
        if 1e-100 < y_size / yy < 1e100:  # only its shape counts, so its size can drift
            return y_size
        self._forget_diagonal()
        return yy

    def _forget_diagonal(self) -> None:
        self._fit[D], self._fit[U], self._fit[V] = 1.0, 0.0, 0.0
        self._evidence = self._weight = self._fitted = 0.0


def _multiply_free(shape: Shape, free: Vector, v: Vector) -> None:
    v *= free
    shape.multiply(v)
    v *= free
