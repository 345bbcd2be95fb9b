"""Multiplying by a limited-memory BFGS matrix."""

import numpy as np

from lsqn.kernels.jit import Vector
from lsqn.kernels.two_loop import (
    direction_pass,
    first_loop,
    residual_pass,
    second_loop,
    whole_direction,
)
from lsqn.solvers.operators.pairs import Pairs

NO_DIAGONAL = np.empty(0)


class TwoLoop:
    """The matrix that BFGS updates with the stored pairs make of a diagonal one."""

    def __init__(self, pairs: Pairs, most_updates: int) -> None:
        self._pairs = pairs
        self._sigma = np.zeros(most_updates)
        self.weights = np.zeros(pairs.m)

    def direction(
        self, updates: int, scale: float, diagonal: Vector, g: Vector, r: Vector, d: Vector,
        own_row: int = -1,
    ) -> float:  # fmt: skip
        """Write d = -H g = r + S weights, and return g'd. d may be the row `own_row` of S.

        `kernels/two_loop.py` explains the four stages.
        """
        pairs, sigma, weights = self._pairs, self._sigma, self.weights
        gram, partial, used, newest = pairs.gram, pairs.partial, pairs.used, pairs.newest
        if pairs.tiles.single_threaded:
            return whole_direction(
                partial, gram, pairs.S, pairs.Y, used, newest, pairs.count, updates, sigma, weights,
                scale, diagonal, g, r, d, own_row,
            )  # fmt: skip
        first_loop(gram, used, newest, pairs.count, updates, scale, sigma, weights)
        pairs.tiles.run(residual_pass, partial, pairs.Y, used, weights, scale, diagonal, g, r)
        slope = second_loop(partial, gram, used, newest, pairs.count, updates, sigma, weights)
        pairs.tiles.run(direction_pass, partial, pairs.S, used, weights, r, d, own_row)
        return slope
