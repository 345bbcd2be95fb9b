"""H of `swift` in a box: its row and column are 0 for each variable that is held at a bound."""

import numpy as np

from lsqn.kernels.box_steps import hold
from lsqn.kernels.tiles import Tiles, aligned_rows, aligned_vector
from lsqn.kernels.vector import norm
from lsqn.solvers.operators.fitted_bfgs import Design, FittedBfgs
from lsqn.solvers.steps.box_line import BoxLine
from lsqn.solvers.steps.line import Line

# A projected step must promise this share of the decrease of the step itself, or it is shortened.
_ENOUGH, _SHORTER, _TRIES = 0.1, 0.5, 60
_BOLDER = 4.0


class HeldBfgs(FittedBfgs):
    def __init__(self, tiles: Tiles, design: Design) -> None:
        super().__init__(tiles, design)
        self._moving, self._held_h0 = aligned_rows(1, tiles.n)[0], aligned_vector(tiles.n)
        self._room = np.empty(design.m)

    def forget(self) -> None:
        super().forget()
        self._bolder = 0.0

    def update(self, line: Line, alpha: float, theta: float, t: float) -> None:
        """Where f is concave, H learns nothing from a step. So the next starts out longer."""
        self._bolder = _BOLDER * alpha if line.trial_slope <= line.slope else 0.0
        super().update(line, alpha, theta, t)

    def aim(self, line: Line) -> float:
        assert isinstance(line, BoxLine)
        x, g = line.origin.x, line.origin.g
        hold(self._pairs.ring, x, g, line.box, self.h0, self._held_h0, self._room)
        slope = self._direction(self._held_h0, g, self._r, line.d)
        alpha = 1.0 if self.scaled else 1.0 / (norm(line.d) or 1.0)
        alpha = max(alpha, self._bolder)
        for _ in range(_TRIES):
            line.straighten(alpha, self._moving)
            if not line.slope > _ENOUGH * slope:
                break
            alpha *= _SHORTER
            self._direction(self._held_h0, g, self._r, line.d)
        return alpha
