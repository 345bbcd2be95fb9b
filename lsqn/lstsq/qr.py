"""Thin Householder QR with Q kept implicit: the standard one, and the paper's QR*."""

from collections.abc import Callable
from typing import Self

import numpy as np

from lsqn.kernels.householder import PANEL, factor_panel, reflect_vector, substitute_panel
from lsqn.kernels.jit import Matrix, Vector
from lsqn.kernels.tiles import aligned_vector


class HouseholderQR:
    """A = QR for an m x n matrix, m >= n, that is zero from `length` rows below its diagonal on.

    Each reflector then has that length. `fill(panel, first)` writes A's columns from `first` on
    into a zeroed panel.
    """

    def __init__(self, m: int, n: int, length: int, fill: Callable[[Matrix, int], None]) -> None:
        self._V, self._tau = np.zeros((n, length)), np.zeros(n)
        heights = {first: min(m, first + PANEL + length - 1) for first in range(0, n, PANEL)}
        # One allocation, so that the system can give it large pages.
        free = aligned_vector(PANEL * sum(heights.values())).reshape(-1, PANEL)
        self._panels: dict[int, Matrix] = {}
        for first, height in heights.items():
            panel, free = free[:height], free[height:]
            fill(panel, first)
            factor_panel(panel, first, self._V, self._tau)
            self._panels[first] = panel

    @classmethod
    def dense(cls, A: Matrix) -> Self:
        """Any A, in O(mn²) time."""

        def fill(panel: Matrix, first: int) -> None:
            columns = A[:, first : first + PANEL]
            panel[:, : columns.shape[1]] = columns

        m, n = A.shape
        return cls(m, n, m, fill)

    @classmethod
    def structured(cls, X: Matrix) -> Self:
        """X̂ = [X'; I], without forming it. Reflectors of length k + 1 make the time O(kn²)."""
        n, k = X.shape

        def fill(panel: Matrix, first: int) -> None:
            rows = X[first : first + PANEL]
            panel[:k, : len(rows)] = rows.T
            np.fill_diagonal(panel[k + first :], 1.0)

        return cls(k + n, n, k + 1, fill)

    def times_q(self, y: Vector, transposed: bool = False) -> Vector:
        """Qy or Q'y, for the full m x m matrix Q."""
        product = np.array(y, dtype=np.float64)
        reflect_vector(self._V, self._tau, product, transposed)
        return product

    def triangle(self) -> Matrix:
        """R, n x n."""
        n = self._tau.size
        R = np.zeros((n, n))
        for first, panel in self._panels.items():
            R[: len(panel), first : first + PANEL] = panel[:n, : n - first]
        return R

    def solve(self, y: Vector) -> Vector:
        """The w that minimises |Aw - y|."""
        w = self.times_q(y, transposed=True)[: self._tau.size].copy()
        for first, panel in reversed(self._panels.items()):
            substitute_panel(panel, first, w)
        return w
