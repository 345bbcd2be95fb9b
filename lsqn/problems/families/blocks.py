"""CUTEst problems that repeat one small function over blocks of variables."""

import numpy as np

from lsqn.kernels.jit import Vector, lean_kernel
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.common import repeating, sif_fixed, sif_n
from lsqn.problems.problem import InPlaceProblem, Problem


@lean_kernel
def _dqrtic(x: Vector, g: Vector) -> float:
    """f = sum_i (x_i - i)⁴"""
    f = 0.0
    for i in range(x.size):
        r = x[i] - (i + 1)
        f += r**4
        if g.size:
            g[i] = 4.0 * r**3
    return f


@problem("DQRTIC", Sizes(5000), "diagonal quartic", sif=sif_n)
@problem("QUARTC", Sizes(5000), "diagonal quartic, the same function as DQRTIC", sif=sif_n)
def dqrtic(n: int) -> Problem:
    return InPlaceProblem(np.full(n, 2.0), _dqrtic)


@lean_kernel
def _powellsg(x: Vector, g: Vector) -> float:
    """f = sum (a + 10b)² + 5 (c - d)² + (b - 2c)⁴ + 10 (a - d)⁴ over blocks (a, b, c, d)"""
    f = 0.0
    for i in range(0, x.size, 4):
        a, b, c, d = x[i], x[i + 1], x[i + 2], x[i + 3]
        r, s, t, u = a + 10.0 * b, c - d, b - 2.0 * c, a - d
        f += r * r + 5.0 * s * s + t**4 + 10.0 * u**4
        if g.size:
            g[i] = 2.0 * r + 40.0 * u**3
            g[i + 1] = 20.0 * r + 4.0 * t**3
            g[i + 2] = 10.0 * s - 8.0 * t**3
            g[i + 3] = -10.0 * s - 40.0 * u**3
    return f


@problem("POWELLSG", Sizes(5000, least=4, step=4), "extended Powell singular", sif=sif_n)
def powellsg(n: int) -> Problem:
    return InPlaceProblem(repeating(n, [3.0, -1.0, 0.0, 1.0]), _powellsg)


@lean_kernel
def rosenbrock(x: Vector, g: Vector, stride: int) -> float:
    """f = sum 100 (x_{i+1} - x_i²)² + (x_i - 1)² over i = 1, 1 + stride, ..."""
    f = 0.0
    g.fill(0.0)
    for i in range(0, x.size - 1, stride):
        a = x[i]
        r, s = x[i + 1] - a * a, a - 1.0
        f += 100.0 * r * r + s * s
        if g.size:
            g[i] += 2.0 * s - 400.0 * r * a
            g[i + 1] = 200.0 * r
    return f


@problem("ROSENBR", Sizes.only(2), "Rosenbrock's valley", sif=sif_fixed)
def rosenbr(n: int) -> Problem:
    return InPlaceProblem([-1.2, 1.0], rosenbrock, 2)


@problem(
    "SROSENBR",
    Sizes(5000, least=2, step=2),
    "separable Rosenbrock, from (1.2, 1)",
    sif=lambda n: {"N/2": n // 2},
)
def srosenbr(n: int) -> Problem:
    return InPlaceProblem(repeating(n, [1.2, 1.0]), rosenbrock, 2)


@lean_kernel
def _wood(x: Vector, g: Vector, stride: int, constant: float) -> float:
    """f = constant + sum W(x_{i..i+3}) over i = 1, 1 + stride, ...

    W = 100 (b - a²)² + (1 - a)² + 90 (d - c²)² + (1 - c)² + 10 (b + d - 2)² + (b - d)² / 10
    """
    f = 0.0
    g.fill(0.0)
    for i in range(0, x.size - 3, stride):
        a, b, c, d = x[i], x[i + 1], x[i + 2], x[i + 3]
        r, s, t, u = b - a * a, d - c * c, b + d - 2.0, b - d
        valleys = 100.0 * r * r + (1.0 - a) ** 2 + 90.0 * s * s + (1.0 - c) ** 2
        f += valleys + 10.0 * t * t + 0.1 * u * u
        if g.size:
            g[i] += -400.0 * r * a - 2.0 * (1.0 - a)
            g[i + 1] += 200.0 * r + 20.0 * t + 0.2 * u
            g[i + 2] = -360.0 * s * c - 2.0 * (1.0 - c)
            g[i + 3] = 180.0 * s + 20.0 * t - 0.2 * u
    return constant + f


@problem("WOODS", Sizes(1000, least=4, step=4), "extended Wood", sif=lambda n: {"NS": n // 4})
def woods(n: int) -> Problem:
    return InPlaceProblem(repeating(n, [-3.0, -1.0]), _wood, 4, 0.0)


@problem("CHAINWOO", Sizes(1000, least=4, step=2), "chained Wood", sif=lambda n: {"NS": n // 2 - 1})
def chainwoo(n: int) -> Problem:
    x0 = np.full(n, -2.0)
    x0[:4] = -3.0, -1.0, -3.0, -1.0
    return InPlaceProblem(x0, _wood, 2, 1.0)
