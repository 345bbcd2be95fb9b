"""Limited-memory SR1 in a trust region (Lu, 1996)."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from lsqn.base.part import Part
from lsqn.harness.objective import Objective, Point, Step
from lsqn.kernels import sr1_spectrum
from lsqn.kernels.jit import Vector
from lsqn.kernels.pairs import WHOLE
from lsqn.kernels.sr1_spectrum import decompose, step_pass, step_weights
from lsqn.kernels.tiles import Tiles
from lsqn.solvers.catalogue import DEFAULT_MEMORY, Memory, Threads, solver
from lsqn.solvers.operators.pairs import Pairs
from lsqn.solvers.operators.scaling import UsersScaling
from lsqn.solvers.steps.trust_region import FrameName, Proposal, initial_scale, trust_region

Sr1Scaling = Literal["M1", "M2", "M3", "M6", "M7"]
MarginName = Literal["shrinking", "fixed"]

# M6 puts γ this share above the least value that keeps B positive definite (Algorithm 4.5).
_MARGIN = 0.1
# With more pairs than this, that margin slows the method badly on ill-conditioned problems.
_MOST_PAIRS_AT_FULL_MARGIN = 8


class LimitedSr1:
    """B = γI + Q M⁻¹ Q' of (2.20), held as its eigendecomposition."""

    def __init__(
        self,
        tiles: Tiles,
        m: int,
        scaling: str | Part,
        start: Point,
        margin: MarginName = "shrinking",
    ) -> None:
        self.pairs = Pairs(tiles, m, WHOLE)
        self.pairs.gg = tiles.dot(start.g, start.g)
        self.gamma = initial_scale(start)
        self._users = UsersScaling(scaling, "lsr1") if isinstance(scaling, Part) else None
        self._rule: int = getattr(sr1_spectrum, scaling if isinstance(scaling, str) else "GIVEN")
        self._shrinking = margin == "shrinking"
        self.P, self.spectrum = np.zeros((m, 2 * m)), np.zeros((3, m + 1))
        self._weights = np.zeros(2 * m)
        self._decompose()

    def propose(self, point: Point, radius: float, trial: Point) -> Proposal:
        pairs = self.pairs
        factor, *rest = step_weights(self.P, self.spectrum, self.rank, radius, self._weights)
        step = (factor, self._weights)
        pairs.tiles.run(step_pass, pairs.partial, pairs.ring, step, point.g, point.x, trial.x)
        return Proposal._make(rest)

    def update(self, old: Point, new: Point) -> None:
        self.pairs.tiles.add_scaled(new.x, -1.0, old.x, self.pairs.next_row()[1])
        self.take_pair(old.g, new.g)

    def take_pair(self, g_old: Vector, g: Vector) -> None:
        """Take in the s that stands in the next row, with y = g - g_old."""
        ss, sy, yy = self.pairs.push(1.0, g_old, g)
        if not (1e-300 < ss < math.inf and yy / ss < math.inf):
            self.pairs.drop_newest()
        elif self._users is not None and sy > 0.0:
            self.gamma = 1.0 / self._users(*self.pairs.newest_pair())[0]
        self._decompose()

    def _margin(self) -> float:
        """min(0.1, 6.4 / k²) with k pairs, if it is shrinking. That rule is ours, and empirical."""
        k, most = self.pairs.count, _MOST_PAIRS_AT_FULL_MARGIN
        return _MARGIN * most * most / (k * k) if self._shrinking and k > most else _MARGIN

    def _decompose(self) -> None:
        pairs = self.pairs
        self.gamma, self.rank, self.definite, self.cosine = decompose(
            pairs.ring, pairs.gg, (self._rule, self._margin()), self.gamma, self.P, self.spectrum
        )


@solver("lsr1", "Lu's limited-memory SR1 in a trust region")
def lsr1(
    objective: Objective,
    start: Point,
    *,
    m: Memory = DEFAULT_MEMORY,
    scaling: Sr1Scaling | Part = "M6",
    margin: MarginName = "shrinking",
    region: FrameName = "doubling",
    threads: Threads = 1,
) -> Iterator[Step]:
    B = LimitedSr1(Tiles(objective.n, threads), m, scaling, start, margin)
    return trust_region(objective, start, B, region)


@solver("lossr1", "limited-memory SR1 with Osborne and Sun's scaling (Lu's M5)")
def lossr1(
    objective: Objective,
    start: Point,
    *,
    m: Memory = DEFAULT_MEMORY,
    region: FrameName = "doubling",
    threads: Threads = 1,
) -> Iterator[Step]:
    B = LimitedSr1(Tiles(objective.n, threads), m, "M5", start)
    return trust_region(objective, start, B, region)
