"""The matrix B of L-BFGS, for steps with B + μI."""

import math

import numpy as np

from lsqn.harness.objective import Point
from lsqn.kernels.jit import Vector
from lsqn.kernels.pairs import WHOLE
from lsqn.kernels.regularised import DD, SUMS, regularised_weights, trial_pass
from lsqn.kernels.tiles import Tiles, tile_sum
from lsqn.solvers.operators.pairs import Pairs

_LEAST_CURVATURE = 1e-8


class RegularisedBfgs:
    """γI, updated with the latest m pairs. See `kernels/regularised.py`."""

    def __init__(self, tiles: Tiles, m: int, unit: float = 1.0) -> None:
        # With a spare slot, a pair that is then skipped has overwritten none that is in use.
        self.pairs = Pairs(tiles, m + 1, WHOLE)
        self.gamma = unit
        self._m, self._least_curvature = m, _LEAST_CURVATURE * unit
        self._K = np.zeros((2 * m, 2 * m + 2))
        self._weights = np.zeros(m + 1), np.zeros(m + 1)
        self._partial = tiles.partial(SUMS)

    def update(self, alpha: float, d: Vector, old: Point, new: Point) -> None:
        """Move to the point that the step αd has led to. Its pair is skipped if s'y < 1e-8 s's."""
        self.pairs.next_row()[1][:] = d
        ss, sy, yy = self.pairs.push(alpha, old.g, new.g)
        if 0.0 < self._least_curvature * ss <= sy and 0.0 < yy / sy < math.inf:
            self.gamma = yy / sy
        else:
            self.pairs.drop_newest()

    def propose(self, point: Point, mu: float, d: Vector, trial: Point) -> tuple[float, float]:
        """Set d = -(B + μI)⁻¹g at the latest point, and the trial to x + d. Returns g'd and d'd."""
        pairs, k = self.pairs, min(self.pairs.count, self._m)
        regularised_weights(pairs.ring, k, self.gamma, mu, self._K, *self._weights)
        weights, origin = (-1.0 / (self.gamma + mu), *self._weights), (point.x, point.g)
        gd = pairs.tiles.run(trial_pass, self._partial, pairs.ring, weights, origin, d, trial.x)
        return gd, tile_sum(self._partial, DD)
