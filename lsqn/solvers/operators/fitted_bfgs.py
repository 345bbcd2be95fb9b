"""H of `swift`: L-BFGS on a diagonal H0 that is used for as long as it predicts better than τI."""

import math
from typing import Literal

from lsqn.kernels.block import project_pass
from lsqn.kernels.diagonal import SUMS, D, R, U, V, absorb_pass, fit_pass, weigh
from lsqn.kernels.jit import Vector
from lsqn.kernels.pairs import CROSS, record_gradient
from lsqn.kernels.tiles import Tiles, aligned_rows
from lsqn.solvers.operators.pairs import Pairs
from lsqn.solvers.operators.scaling import NO_DIAGONAL, has_curvature
from lsqn.solvers.operators.two_loop import TwoLoop
from lsqn.solvers.steps.line import Line

DiagonalUse = Literal["auto", "always", "never"]

# The diagonal remembers about 200 pairs, so that it changes too slowly to spoil conjugacy.
_DECAY = 0.995
_PRIOR = 1e-3
# The evidence for it is that of about the last 10 pairs, and must amount to a factor of e.
_EVIDENCE_DECAY, _EVIDENCE_NEEDED = 0.9, 1.0


class FittedBfgs:
    def __init__(self, tiles: Tiles, m: int, cycles: int, diagonal: DiagonalUse) -> None:
        self._tiles, self._cycles = tiles, cycles
        self._needed = {"auto": _EVIDENCE_NEEDED, "always": -math.inf, "never": math.inf}[diagonal]
        self._pairs = Pairs(tiles, m, CROSS)
        self._two_loop = TwoLoop(self._pairs, cycles * m)
        self._fit, self._sums = aligned_rows(4, tiles.n), tiles.partial(SUMS)
        self._r, self.diagonal = self._fit[R, : tiles.n], self._fit[D, : tiles.n]
        self._evidence = self._weight = 0.0
        self._moving = NO_DIAGONAL
        self.forget()

    def forget(self) -> None:
        """Start again from H = I."""
        self._pairs.clear()
        self._tau, self.h0, self.scaled = 1.0, NO_DIAGONAL, False
        self._forget_diagonal()

    def aim(self, line: Line) -> float:
        """Set the line's d and slope. Returns the first α to try, or 0 for the search's own."""
        updates, g = self._cycles * self._pairs.count, line.origin.g
        line.slope = self._two_loop.direction(updates, (self._tau, self.h0), g, self._r, line.d)
        return 0.0

    def update(self, line: Line, alpha: float, theta: float, t: float) -> None:
        """Take in the step, with y times θ. Unless t = 0, the line's origin moves t steps on."""
        pairs, old, new, run = self._pairs, line.origin, line.trial, self._tiles.run
        pairs.claim_slot()
        fitting, direction = (self._fit, self._sums, self._moving), (self._two_loop.weights, line.d)
        ends = (old.x, old.g, new.x, new.g)
        run(absorb_pass, pairs.partial, pairs.ring, fitting, direction, (alpha, theta, t), ends)
        ss, sy, yy = pairs.record()
        gain, s_size, y_size = weigh(self._sums)
        if not (has_curvature(ss, sy, yy) and has_curvature(s_size, sy, y_size)):
            pairs.drop_newest()
            return
        self._evidence = _EVIDENCE_DECAY * self._evidence + gain
        self._weight = _DECAY * self._weight + 1.0
        weights = (_DECAY, 1.0 / s_size, 1.0 / y_size, _PRIOR * self._weight / self._tiles.n)
        y_size = run(
            fit_pass, self._sums, pairs.ring, self._fit, self._moving, self._tiles.n, weights
        )
        if not 1e-100 < y_size / yy < 1e100:  # only its shape counts, so its size can drift
            self._forget_diagonal()
            y_size = yy
        if self._evidence > self._needed:
            self._tau, self.h0 = sy / y_size, self.diagonal
        else:
            self._tau, self.h0 = sy / yy, NO_DIAGONAL
        self.scaled = True

    def __matmul__(self, v: Vector) -> Vector:
        return self._two_loop.times(self._cycles * self._pairs.count, (self._tau, self.h0), v)

    def move_to(self, g: Vector) -> None:
        """The next direction is wanted at a point with this gradient."""
        pairs = self._pairs
        self._tiles.run(project_pass, pairs.partial, pairs.S, pairs.used, g)
        record_gradient(pairs.partial, pairs.gram, pairs.used)

    def _forget_diagonal(self) -> None:
        self._fit[D], self._fit[U], self._fit[V] = 1.0, 0.0, 0.0
        self._evidence = self._weight = 0.0
