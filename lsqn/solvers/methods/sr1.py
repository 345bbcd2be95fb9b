"""Dense SR1 in a trust region, plain and with Osborne and Sun's scaling (Lu, sections 2.3, 4.2)."""

import math
from collections.abc import Iterator

import numpy as np

from lsqn.harness.objective import Objective, Point, Step
from lsqn.kernels.block import add_rows
from lsqn.kernels.dense import multiply, sr1_update
from lsqn.kernels.eigen import symmetric_eigen
from lsqn.kernels.jit import Vector
from lsqn.kernels.sr1_updates import COSINE_FLOOR, osborne_sun_factor
from lsqn.kernels.trust_step import spectral_step
from lsqn.kernels.vector import dot
from lsqn.solvers.catalogue import solver
from lsqn.solvers.steps.trust_region import FrameName, Proposal, initial_scale, trust_region


class DenseSr1:
    """B as an n x n matrix, with its eigendecomposition (2.11)."""

    def __init__(self, start: Point, osborne_sun: bool) -> None:
        # His tables come from B0 = I, not from the rescaled B0 that opens his chapter 4.
        self.B = initial_scale(start) * np.eye(start.x.size)
        self.cosine = math.nan
        self._osborne_sun = osborne_sun
        self._decompose(start.g)

    def propose(self, point: Point, radius: float, trial: Point) -> Proposal:
        n, c = point.x.size, np.empty(point.x.size)
        _, *rest = spectral_step(self._omega, self._b, radius, c)
        add_rows(self._K, n, (0, n), c, 0.0, point.x, trial.x)
        trial.x += point.x
        return Proposal._make(rest)

    def update(self, old: Point, new: Point) -> None:
        s, y = new.x - old.x, new.g - old.g
        sy = dot(s, y)
        if self._osborne_sun and self.definite and sy > 0.0:
            ks, ky = self._turned(s), self._turned(y)
            self.B *= osborne_sun_factor(dot(ky, ky / self._omega), sy, dot(ks, ks * self._omega))
        if sy > 0.0 or not self._osborne_sun:
            self.cosine = sr1_update(self.B, s, y, COSINE_FLOOR)
        self._decompose(new.g)

    def _turned(self, v: Vector) -> Vector:
        out = np.empty(v.size)
        multiply(self._K, v.size, v, out)
        return out

    def _decompose(self, g: Vector) -> None:
        self._omega, self._K = symmetric_eigen(self.B.copy(), True)
        self._b = self._turned(g)
        self.definite = bool(self._omega.min() > 0.0)


@solver("sr1", "dense SR1 in a trust region", dense=4, instead="lsr1")
def sr1(objective: Objective, start: Point, *, region: FrameName = "doubling") -> Iterator[Step]:
    return trust_region(objective, start, DenseSr1(start, osborne_sun=False), region)


@solver("ossr1", "dense SR1 with Osborne and Sun's scaling", dense=4, instead="lossr1")
def ossr1(objective: Objective, start: Point, *, region: FrameName = "doubling") -> Iterator[Step]:
    return trust_region(objective, start, DenseSr1(start, osborne_sun=True), region)
