"""Least squares through the null space of X̂', in O(nk²) time and O(nk) memory.

X̂'N = 0 for N = [I; -X], and the k columns of N span that null space. So the residual y - X̂w is
the projection r of y on them, and the identity block of X̂ gives w as the last n entries of y - r.
"""

import math

import numpy as np

from lsqn.kernels.jit import Matrix, Vector
from lsqn.kernels.lanes import WIDTH
from lsqn.kernels.nullspace import factor_slabs, reflect_slabs
from lsqn.kernels.tiles import aligned_vector
from lsqn.kernels.vector import norm
from lsqn.lstsq.accuracy import EPSILON, residual

# 160 KiB at k = 20. The odd cache line keeps columns from competing for the same cache sets.
_SLAB_HEIGHT = 1024 + WIDTH
_MOST_REFINEMENTS = 10


class Nullspace:
    """A thin QR of N, with Q kept implicit."""

    def __init__(self, X: Matrix) -> None:
        n, k = X.shape
        height = min(n, _SLAB_HEIGHT)
        slabs = -(-n // height)
        self._X = X
        self._V = aligned_vector(slabs * k * height).reshape(slabs, k, height)
        self._tau = np.empty((slabs, k))
        factor_slabs(X, self._V, self._tau)

    def solve_once(self, y: Vector) -> Vector:
        """w without refinement. Its error is about ε κ(N) |y|, even where the residual is small."""
        k = self._X.shape[1]
        top, bottom = y[:k].copy(), y[k:].copy()
        reflect_slabs(self._V, self._tau, top, bottom, True)
        top[:] = 0.0  # y's coordinates in the span of N; the others make up y - r
        reflect_slabs(self._V, self._tau, top, bottom, False)
        return bottom

    def solve(self, y: Vector) -> Vector:
        """w, refined until |r| stands in the place of |y| in that error, as it does for QR of X̂."""
        w, last = self.solve_once(y), math.inf
        for _ in range(_MOST_REFINEMENTS):
            correction = self.solve_once(residual(self._X, y, w))
            size = norm(correction)
            if not size < 0.5 * last:  # only rounding is left
                break
            w += correction
            if size <= 1e3 * EPSILON * norm(w):
                break
            last = size
        return w
