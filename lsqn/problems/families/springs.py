"""Hanging chains of springs, our stand-ins for two problems that their papers do not define."""

import math

import numpy as np

from lsqn.base.options import NonNegative, Seed
from lsqn.base.seeds import random_stream
from lsqn.kernels.jit import Vector, lean_kernel
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.common import counting
from lsqn.problems.problem import InPlaceProblem, Problem


@lean_kernel
def _chain(x: Vector, g: Vector, spring: tuple[float, float, float], weight: float) -> float:
    """f = stiffness sum_{i=0..N} (e_i²/2 + hardening e_i⁴/4) + weight sum_i height(p_i)

    A spring is (stiffness, rest, hardening), and e_i = |p_{i+1} - p_i| - rest is its stretch.
    x lists the points p_1..p_N of the plane. p_0 = (0, 0) and p_{N+1} = (N + 1, 0) are fixed.
    """
    points, (stiffness, rest, hardening) = x.size // 2, spring
    squares = heights = across = height = pull_across = pull_up = 0.0
    for i in range(points + 1):
        next_across, next_height = (x[2 * i], x[2 * i + 1]) if i < points else (points + 1.0, 0.0)
        run, rise = next_across - across, next_height - height
        length = math.sqrt(run * run + rise * rise)
        square = (length - rest) ** 2
        harder = hardening * square if hardening else 0.0
        squares += square * (1.0 + 0.5 * harder)
        heights += next_height
        if g.size:
            tension = stiffness * (length - rest) * (1.0 + harder) / length
            if i:
                g[2 * i - 2] = pull_across - tension * run
                g[2 * i - 1] = pull_up - tension * rise + weight
            pull_across, pull_up = tension * run, tension * rise
        across, height = next_across, next_height
    return 0.5 * stiffness * squares + weight * heights


@problem(
    "siegel",
    Sizes(100, least=2, step=2),
    "chain of springs from a seeded start, for the Siegel test",
    stand_in=True,
)
def siegel(n: int, *, seed: Seed = 0, hardening: NonNegative = 0.0) -> Problem:
    x0 = 2.0 * random_stream(seed, f"siegel {n}").random_sample(n) - 1.0
    x0[::2] += counting(n // 2)
    return InPlaceProblem(x0, _chain, (1.0, 1.0, hardening), 0.01 / (n // 2))


@problem("PE", Sizes(100, least=2, step=2), "stiff chain of springs", stand_in=True)
def potential_energy(n: int) -> Problem:
    j = counting(n // 2)
    x0 = np.column_stack([j, -2.0 * np.minimum(j, j[::-1])]).ravel()
    return InPlaceProblem(x0, _chain, (3000.0, 2.0, 0.0), 1.0)
