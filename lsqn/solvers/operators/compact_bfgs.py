"""The quadratic model of L-BFGS-B at the current point, and the steps that minimise it in a box."""

import numpy as np

from lsqn.harness.objective import Point
from lsqn.kernels.box import Box
from lsqn.kernels.box_steps import step_inside
from lsqn.kernels.cauchy import cauchy_point, longest_step, subspace_step
from lsqn.kernels.compact_bfgs import BLOCK, Compact, survey
from lsqn.kernels.jit import Vector
from lsqn.kernels.tiles import aligned_rows, aligned_vector
from lsqn.kernels.vector import dot


class CompactBfgs:
    """B = θI - W M W', from the latest `count` <= m pairs. See `kernels/compact_bfgs.py`."""

    def __init__(self, start: Point, box: Box, m: int) -> None:
        n = start.x.size
        self._box, self._m = box, m
        self._D, self.free = np.zeros(m), np.ones(n, dtype=np.bool_)
        self._arrays = (aligned_rows(2 * m, n), np.zeros((2, 2 * m, 2 * m)), self._D, self.free)
        self._times, self._heap = aligned_vector(n), np.empty(n, dtype=np.int64)
        self._three, self._sums = aligned_rows(3, min(n, BLOCK)), np.zeros((4, 2 * m))
        self._factor = np.zeros((2 * m, 2 * m))
        self.restart(start)

    def restart(self, point: Point) -> None:
        """Make B = I."""
        self.count, self._newest, self.theta = 0, -1, 1.0
        self.move_to(point)

    def move_to(self, point: Point) -> None:
        """Centre the model on this point, with B as it is."""
        self._survey(point, (0.0, point.g, point.g))

    def update(self, point: Point, alpha: float, d: Vector, g_old: Vector, sy: float) -> None:
        """Centre it on the point that the step αd has led to, and take in that step's pair."""
        self.count, self._newest = min(self.count + 1, self._m), (self._newest + 1) % self._m
        self._D[self._newest] = sy
        self.theta = self._survey(point, (alpha, d, g_old)) / sy

    def cauchy_point(self, room: Vector) -> float:
        """The t of the Cauchy point P(x - tg), or NaN if rounding has spoilt B. Sets `free`."""
        return cauchy_point(
            self._B, self.theta, self._dd, self._point.g,
            self._times, self._heap, self._sums, self._factor, room,
        )  # fmt: skip

    def subspace_step(self, d: Vector, project: bool = True) -> float:
        """Aim d at the minimiser over the free variables, or at its projection. Returns g'd."""
        x, g = self._point.x, self._point.g
        return subspace_step(
            self._B, self.theta, x, g, self._box, project, self._sums, self._factor, d
        )

    def truncated_step(self, t: float, d: Vector) -> None:
        """Aim d at where the way from the Cauchy point to that minimiser leaves the box (5.8)."""
        x, corner = self._point.x, np.empty(d.size)
        step_inside(x, -t, self._point.g, self._box, corner)
        self.subspace_step(d, project=False)
        onward = np.where(self.free, d - (corner - x), 0.0)
        step_inside(corner, min(1.0, longest_step(corner, onward, self._box)), onward, self._box, d)
        d -= x

    def __matmul__(self, v: Vector) -> Vector:
        """B⁻¹v, by the two-loop recursion."""
        W, product = self._arrays[0][:, : v.size], v.copy()
        slots = [(self._newest - age) % self._m for age in range(self.count)]
        pairs, peeled = [(W[2 * j + 1], W[2 * j], self._D[j]) for j in slots], []
        for s, y, sy in pairs:
            peeled.append(dot(s, product) / sy)
            product -= peeled[-1] * y
        product /= self.theta
        for s, y, sy in reversed(pairs):
            product += (peeled.pop() - dot(y, product) / sy) * s
        return product

    def _survey(self, point: Point, step: tuple[float, Vector, Vector]) -> float:
        self._point = point
        self._B: Compact = (*self._arrays, self.count, self._newest)
        self._dd, yy = survey(
            self._B, step, point.x, point.g, self._box, self._times, self._three, self._sums
        )
        return yy
