"""Multiplying by a limited-memory BFGS matrix."""

import numpy as np

from lsqn.kernels.block import combine_pass
from lsqn.kernels.jit import Vector
from lsqn.kernels.two_loop import first_loop, residual_pass, second_loop, whole_direction
from lsqn.solvers.pairs import Pairs

NO_DIAGONAL = np.empty(0)


class TwoLoop:
    """The matrix that BFGS updates with the stored pairs make of a diagonal one."""

    def __init__(self, pairs: Pairs, most_updates: int) -> None:
        self._pairs = pairs
        self._sigma = np.zeros(most_updates)
        self.weights = np.zeros(pairs.m)

    def direction(
        self, updates: int, scale: float, diagonal: Vector, g: Vector, r: Vector, d: Vector
    ) -> float:
        """Write d = -H g = r + S weights, and return g'd. `r` may be `d`.

        `kernels/two_loop.py` explains the four stages.
        """
        pairs, sigma, weights = self._pairs, self._sigma, self.weights
        gram, partial, used, run = pairs.gram, pairs.partial, pairs.used, pairs.tiles.run
        if pairs.tiles.single_threaded:
            return whole_direction(
                partial, gram, pairs.S, pairs.Y, used, pairs.newest, pairs.count, updates, sigma,
                weights, scale, diagonal, g, r, d,
            )  # fmt: skip
        first_loop(gram, used, pairs.newest, pairs.count, updates, scale, sigma, weights)
        run(residual_pass, partial, pairs.Y, used, weights, scale, diagonal, g, r)
        second_loop(partial, gram, used, pairs.newest, pairs.count, updates, sigma, weights)
        return run(combine_pass, partial, pairs.S, used, weights, 1.0, r, g, d)
