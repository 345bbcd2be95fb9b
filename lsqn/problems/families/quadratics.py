"""Convex quadratics: CUTEst's, and seeded ones with a chosen spectrum."""

from typing import Literal

import numpy as np

from lsqn.base.errors import InputError
from lsqn.base.options import Count, Seed
from lsqn.base.seeds import random_stream
from lsqn.kernels.jit import Vector, kernel, lean_kernel
from lsqn.kernels.lanes import WIDTH, load, splat, store, total
from lsqn.kernels.vector import dot
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.common import Ratio, log_spaced, repeating, sif_n
from lsqn.problems.problem import InPlaceProblem, Problem
from lsqn.problems.rotation import rotated


@lean_kernel
def _diagonal(x: Vector, g: Vector, d: Vector) -> float:
    """f = sum_i d_i x_i²"""
    body = x.size - x.size % WIDTH
    lanes = splat(0.0)
    for i in range(0, body, WIDTH):
        half_slopes = load(d, i) * load(x, i)
        lanes += half_slopes * load(x, i)
        if g.size:
            store(g, i, half_slopes + half_slopes)
    f = total(lanes)
    for i in range(body, x.size):
        f += d[i] * x[i] * x[i]
        if g.size:
            g[i] = 2.0 * d[i] * x[i]
    return f


@problem("DQDRTIC", Sizes(5000, least=3), "diagonal quadratic", sif=sif_n)
def dqdrtic(n: int) -> Problem:
    """f = sum_{i<=n-2} x_i² + 100 x_{i+1}² + 100 x_{i+2}²"""
    d = np.zeros(n)
    d[:-2] += 1.0
    d[1:-1] += 100.0
    d[2:] += 100.0
    return InPlaceProblem(np.full(n, 3.0), _diagonal, d)


@problem("TESTQUAD", Sizes(1000, least=8), "diagonal quadratic, condition 1e6", sif=sif_n)
def testquad(n: int) -> Problem:
    """A quarter of the eigenvalues in each of three clusters, and the rest spread over them all."""
    size = n // 4
    ranges = ((1, 10, size), (499_995, 500_005, size), (999_990, 1e6, size), (1, 1e6, n - 3 * size))
    parts = [low + np.arange(count) * ((high - low) / (count - 1)) for low, high, count in ranges]
    return InPlaceProblem(np.ones(n), _diagonal, 0.5 * np.concatenate(parts))


@kernel
def tridiagonal(x: Vector, g: Vector, alpha: float, beta: float, delta: float) -> float:
    """f = (δ x_1 - 1)² + sum_{i>1} i (α x_i - β x_{i-1})²"""
    work = np.empty((2, x.size))
    r, weighted = work[0], work[1]
    r[0] = weighted[0] = delta * x[0] - 1.0
    for i in range(x.size - 1):
        r[i + 1] = alpha * x[i + 1] - beta * x[i]
        weighted[i + 1] = (i + 2) * r[i + 1]
    if g.size:
        for i in range(1, x.size - 1):
            g[i] = 2.0 * (alpha * weighted[i] - beta * weighted[i + 1])
        g[0] = 2.0 * (delta * weighted[0] - beta * weighted[1])
        g[-1] = 2.0 * alpha * weighted[-1]
    return dot(r, weighted)


@problem("TRIDIA", Sizes(5000, least=2), "Shanno's tridiagonal quadratic", sif=sif_n)
def tridia(n: int) -> Problem:
    return InPlaceProblem(np.ones(n), tridiagonal, 2.0, 1.0, 1.0)


def _random_eigenvalues(count: int, spectrum: str, seed: int) -> Vector:
    u = random_stream(seed, f"quadratic {spectrum} {count}").random_sample(count)
    return 1e-3 + u * u * u if spectrum == "lu-cube" else 1e-2 + u * u


@problem(
    "quadratic",
    Sizes(50),
    "seeded convex quadratic x'Gx with a chosen spectrum",
    doubles=lambda n: 10 * n,
)
def quadratic(
    n: int,
    *,
    seed: Seed = 0,
    spectrum: Literal["lu-square", "lu-cube"] | None = None,
    condition: Ratio | None = None,
    distinct: Count | None = None,
    rotate: bool = False,
) -> Problem:
    """G is diagonal, and the start all ones, before any rotation."""
    count = distinct or n
    if count > n:
        raise InputError(f"distinct = {count} is more than n = {n}", key="distinct")
    if condition is None:
        eigenvalues = _random_eigenvalues(count, spectrum or "lu-square", seed)
    elif spectrum is not None:
        raise InputError(
            "spectrum and condition both set the eigenvalues: give one", key="spectrum"
        )
    elif count == 1 and condition > 1:
        raise InputError("with one eigenvalue the condition can only be 1", key="condition")
    else:
        eigenvalues = log_spaced(condition, count)
        if distinct and np.unique(eigenvalues).size < distinct:
            raise InputError(
                f"condition = {condition:g} leaves no room for {distinct} distinct eigenvalues",
                key="distinct",
            )
    plain = InPlaceProblem(np.ones(n), _diagonal, repeating(n, eigenvalues))
    return rotated(plain, seed) if rotate else plain
