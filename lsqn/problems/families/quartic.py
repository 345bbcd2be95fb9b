"""The quartics of Byrd, Nocedal and Zhu (1996)."""

import math

import numpy as np

from lsqn.base.errors import InputError
from lsqn.base.options import NonNegative
from lsqn.kernels.jit import Vector, kernel
from lsqn.kernels.vector import dot
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.common import repeating
from lsqn.problems.problem import InPlaceProblem, Problem


@kernel
def _quartic(x: Vector, g: Vector, d: Vector, sigma: float) -> float:
    """f = 1 + 1/2 sum_i d_i z_i² + σ/4 (sum_i u_i²)², z = x - 1, u_i = z_i + ... + z_n"""
    u = np.empty(x.size)
    quadratic = running = 0.0
    for i in range(x.size - 1, -1, -1):
        z = x[i] - 1.0
        quadratic += d[i] * z * z
        running += z
        u[i] = running
    squares, running = dot(u, u), 0.0
    for i in range(g.size):
        running += u[i]
        g[i] = d[i] * (x[i] - 1.0) + sigma * squares * running
    return 1.0 + (0.5 * quadratic + 0.25 * sigma * squares * squares)


@kernel
def _graded(n: int, ratio: float) -> Vector:
    d = np.empty(n)
    for i in range(n):
        d[i] = ratio ** float(i - n // 2)
    return d


@problem("quartic", Sizes(100), "Byrd, Nocedal and Zhu's family")
def quartic(
    n: int, *, eps: NonNegative = 0.09, sigma: NonNegative = 0.18, flat: bool = False
) -> Problem:
    """d_i = (1 + eps)^(i - 1 - n//2); if `flat`, d_i = 1 for i = 6..n-6."""
    if n // 2 * math.log10(1.0 + eps) > 100:
        raise InputError(
            f"with n = {n} and eps = {eps:g} the weights of quartic pass 1e100. Lower eps or n.",
            key="eps",
        )
    d = _graded(n, 1.0 + eps)
    if flat:
        d[5:-6] = 1.0
    return InPlaceProblem(repeating(n, [-50.0, 50.0]), _quartic, d, sigma)


@problem("Q12", Sizes.only(100), "quartic with its defaults")
def q12(n: int) -> Problem:
    return quartic(n)


@problem("Q20", Sizes.only(100), "quartic with flat=true")
def q20(n: int) -> Problem:
    return quartic(n, flat=True)
