"""CUTEst problems with a full Hessian. All but MANCINO cost O(n), as it has low rank."""

import math

import numpy as np

from lsqn.kernels.jit import Vector, kernel, lean_kernel
from lsqn.kernels.vector import add_scaled, add_up, dot
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.common import counting, sif_n, sincos, single
from lsqn.problems.problem import InPlaceProblem, Problem

_TENTH = single(0.1)


def _sif_twice_the_residuals(n: int) -> dict[str, int]:
    return {"N": n, "M": 2 * n}


@kernel
def _arglina(x: Vector, g: Vector) -> float:
    """f = sum_i (x_i - t)² + (m - n) t², t = 1 + 2/m sum_j x_j, m = 2n"""
    n = x.size
    t = 1.0 + add_up(x) / n
    r = np.empty(n)
    for i in range(n):
        r[i] = x[i] - t
    if g.size:
        shared = t - add_up(r) / n
        for i in range(n):
            g[i] = 2.0 * (r[i] + shared)
    return dot(r, r) + n * t * t


@problem("ARGLINA", Sizes(100), "linear least squares, full rank", sif=_sif_twice_the_residuals)
def arglina(n: int) -> Problem:
    return InPlaceProblem(np.ones(n), _arglina)


@lean_kernel
def _arglinc(x: Vector, g: Vector, weights: Vector) -> float:
    """f = 2 + sum_{i=1..m-2} (i weights'x - 1)², m = 2n"""
    t = dot(weights, x)
    f, slope = 2.0, 0.0
    for i in range(1, 2 * x.size - 1):
        r = i * t - 1.0
        f += r * r
        slope += 2.0 * i * r
    for j in range(g.size):
        g[j] = slope * weights[j]
    return f


@problem(
    "ARGLINC", Sizes(100, least=3), "linear least squares, rank 1", sif=_sif_twice_the_residuals
)
def arglinc(n: int) -> Problem:
    weights = counting(n)
    weights[0] = weights[-1] = 0.0
    return InPlaceProblem(np.ones(n), _arglinc, weights)


@kernel
def _mancino_row(x: Vector, i: int, slopes: Vector) -> float:
    """h_i = sum_{j≠i} v (sin⁵ log v + cos⁵ log v), v = sqrt(x_j² + i/j), and its gradient."""
    work = np.empty((4, x.size))
    v, logs, sines, cosines = work[0], work[1], work[2], work[3]
    for j in range(x.size):
        v[j] = math.sqrt(x[j] * x[j] + (i + 1.0) / (j + 1.0))
    for j in range(x.size):
        logs[j] = math.log(v[j])
    sincos(logs, sines, cosines)
    sines[i] = cosines[i] = 0.0
    for j in range(slopes.size):
        s, c = sines[j], cosines[j]
        slopes[j] = x[j] * (s**5 + c**5 + 5.0 * s * c * (s**3 - c**3)) / v[j]
    for j in range(x.size):
        v[j] *= sines[j] ** 5 + cosines[j] ** 5
    return add_up(v)


@kernel
def _mancino(x: Vector, g: Vector, cubes: Vector) -> float:
    """f = sum_i (14n x_i + h_i - cubes_i)², cubes_i = (i - n/2)³"""
    n, slopes = x.size, np.empty(g.size)
    f = 0.0
    g.fill(0.0)
    for i in range(n):
        r = 14.0 * n * x[i] - cubes[i] + _mancino_row(x, i, slopes)
        f += r * r
        if g.size:
            slopes[i] = 14.0 * n
            add_scaled(g, 2.0 * r, slopes, g)
    return f


@problem("MANCINO", Sizes(100, least=2), "Mancino's dense system, O(n²) to evaluate", sif=sif_n)
def mancino(n: int) -> Problem:
    offsets, origin = counting(n) - 0.5 * n, np.zeros(n)
    cubes = offsets * offsets * offsets
    at_origin = np.array([_mancino_row(origin, i, origin[:0]) for i in range(n)])
    factor = -14.0 * n / ((14 * n) ** 2 - 36 * (n - 1) ** 2)
    return InPlaceProblem((at_origin + cubes) * factor, _mancino, cubes)


@kernel
def _penalty1(x: Vector, g: Vector) -> float:
    """f = 1e-5 sum_i (x_i - 1)² + (x'x - 1/4)²"""
    excess = dot(x, x) - 0.25
    r = np.empty(x.size)
    for i in range(x.size):
        r[i] = x[i] - 1.0
    for i in range(g.size):
        g[i] = 2e-5 * r[i] + 4.0 * excess * x[i]
    return 1e-5 * dot(r, r) + excess * excess


@problem("PENALTY1", Sizes(1000), "penalty function I", sif=sif_n)
def penalty1(n: int) -> Problem:
    return InPlaceProblem(counting(n), _penalty1)


@lean_kernel
def _penalty2(x: Vector, g: Vector, y: Vector) -> float:
    """With e_i = exp(x_i / 10),

    f = (x_1 - 0.2)² + 1e-5 sum_{i>1} [(e_i + e_{i-1} - y_i)² + (e_i - exp(-0.1))²]
          + (sum_j (n - j + 1) x_j² - 1)²
    """
    n = x.size
    excess = -1.0
    for j in range(n):
        excess += (n - j) * x[j] * x[j]
    for j in range(g.size):
        g[j] = 4.0 * excess * (n - j) * x[j]
    squares, before = 0.0, math.exp(_TENTH * x[0])
    for i in range(1, n):
        e = math.exp(_TENTH * x[i])
        r, s = e + before - y[i], e - math.exp(-0.1)
        squares += r * r + s * s
        if g.size:
            g[i - 1] += 2e-5 * _TENTH * r * before
            g[i] += 2e-5 * _TENTH * (r + s) * e
        before = e
    if g.size:
        g[0] += 2.0 * (x[0] - 0.2)
    return (x[0] - 0.2) ** 2 + 1e-5 * squares + excess * excess


# y_n² overflows a little above n = 3500.
@problem("PENALTY2", Sizes(100, least=2, most=3500), "penalty function II", sif=sif_n)
def penalty2(n: int) -> Problem:
    y = np.array([math.exp(0.1 * (i + 1)) + math.exp(0.1 * i) for i in range(n)])
    return InPlaceProblem(np.full(n, 0.5), _penalty2, y)


@kernel
def _power(x: Vector, g: Vector) -> float:
    """f = (sum_i i x_i²)²"""
    weighted = np.empty(x.size)
    for i in range(x.size):
        weighted[i] = (i + 1) * x[i]
    t = dot(weighted, x)
    for i in range(g.size):
        g[i] = 4.0 * t * weighted[i]
    return t * t


@problem("POWER", Sizes(1000), "Oren's power function", sif=sif_n)
def power(n: int) -> Problem:
    return InPlaceProblem(np.ones(n), _power)


@kernel
def _sensors(x: Vector, g: Vector) -> float:
    """f = -sum_ij (sin x_i sin x_j sin(x_i - x_j))²

    With a = sin² x and b = sin x cos x a term is (a_i b_j - b_i a_j)², so by Lagrange's identity
    f = -2 (a'a b'b - (a'b)²).
    """
    work = np.empty((4, x.size))
    sines, cosines, a, b = work[0], work[1], work[2], work[3]
    sincos(x, sines, cosines)
    for i in range(x.size):
        a[i], b[i] = sines[i] * sines[i], sines[i] * cosines[i]
    aa, bb, ab = dot(a, a), dot(b, b), dot(a, b)
    for i in range(g.size):
        da, db = 2.0 * b[i], cosines[i] * cosines[i] - a[i]
        g[i] = -4.0 * ((bb * a[i] - ab * b[i]) * da + (aa * b[i] - ab * a[i]) * db)
    return -2.0 * (aa * bb - ab * ab)


@problem("SENSORS", Sizes(100, least=2), "placing sensors in the plane", sif=sif_n)
def sensors(n: int) -> Problem:
    return InPlaceProblem(counting(n) / n, _sensors)
