"""CUTEst's discretised boundary value problems and minimal surface."""

import math

import numpy as np

from lsqn.kernels.jit import Matrix, Vector, kernel, lean_kernel
from lsqn.kernels.vector import add_up, dot
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.common import counting, sif_n, sincos
from lsqn.problems.problem import InPlaceProblem, Problem


@kernel
def _fletcher(x: Vector, g: Vector, scale: float, force: Vector, wave: float) -> float:
    """f = scale/2 sum_{i=0..n} (x_{i+1} - x_i)² + force'x - wave sum_i cos x_i

    with x_0 = x_{n+1} = 0.
    """
    n = x.size
    work = np.empty((3, n + 1))
    steps, sines, cosines = work[0], work[1], work[2]
    steps[0], steps[n] = x[0], -x[-1]
    for i in range(n - 1):
        steps[i + 1] = x[i + 1] - x[i]
    sincos(x, sines, cosines)
    for i in range(g.size):
        g[i] = scale * (steps[i] - steps[i + 1]) + force[i] + wave * sines[i]
    return 0.5 * scale * dot(steps, steps) + dot(force, x) - wave * add_up(cosines[:n])


@problem("FLETCBV2", Sizes(1000, least=2), "Fletcher's boundary value problem", sif=sif_n)
def fletcbv2(n: int) -> Problem:
    h = 1.0 / (n + 1)
    force = np.full(n, -2.0 * h * h)
    force[-1] -= 1.0
    return InPlaceProblem(counting(n) * h, _fletcher, 1.0, force, h * h)


@problem("FLETCBV3", Sizes(1000, least=2), "Fletcher's, scaled, with many minima", sif=sif_n)
def fletcbv3(n: int) -> Problem:
    h, scale, cells_squared = 1.0 / (n + 1), 1e-8, float((n + 1) ** 2)
    force = np.full(n, (1.0 + 2.0 * cells_squared) * scale)
    return InPlaceProblem(counting(n) * h, _fletcher, scale, force, cells_squared * scale)


@kernel
def _morebv(x: Vector, g: Vector, shifts: Vector, old: bool) -> float:
    """f = sum_i r_i², r_i = 2 x_i - x_{i-1} - x_{i+1} + h²/2 (x_i + ih + 1)³, x_0 = x_{n+1} = 0

    `shifts` holds ih + 1. If `old`, r_n starts with 2 x_{n-1} in place of 2 x_n.
    """
    n = x.size
    weight = 0.5 / (n + 1.0) ** 2
    padded = np.zeros(n + 2)
    r = padded[1:-1]
    r[0] = 2.0 * x[0] - x[1]
    for i in range(n - 2):
        r[i + 1] = 2.0 * x[i + 1] - x[i] - x[i + 2]
    r[-1] = x[-2] if old else 2.0 * x[-1] - x[-2]
    for i in range(n):
        r[i] += weight * (x[i] + shifts[i]) ** 3
    for i in range(g.size):
        cubic = 3.0 * weight * (x[i] + shifts[i]) ** 2
        g[i] = 2.0 * ((2.0 * r[i] - padded[i] - padded[i + 2]) + cubic * r[i])
    if g.size and old:
        g[-2] += 4.0 * r[-1]
        g[-1] -= 4.0 * r[-1]
    return dot(r, r)


def _boundary_value(n: int, old: bool) -> Problem:
    t = counting(n) * (1.0 / (n + 1))
    return InPlaceProblem(t * (t - 1.0), _morebv, t + 1.0, old)


@problem("MOREBV", Sizes(5000, least=2), "Moré's boundary value problem", sif=sif_n)
def morebv(n: int) -> Problem:
    return _boundary_value(n, old=False)


@problem("MOREBVOLD", Sizes(5000, least=3), "MOREBV before its correction; Lu's", sif=sif_n)
def morebvold(n: int) -> Problem:
    return _boundary_value(n, old=True)


@kernel
def surface_area(x: Vector, g: Vector, p: int) -> float:
    """The area of the surface of heights x over a p by p grid on the unit square.

    f = sum_cells sqrt(1 + q²/2 (a² + b²)) / q², with q = p - 1 and a, b the rises along a cell's
    two diagonals.
    """
    cells = (p - 1.0) ** 2
    # Cell k has the corners k, k + 1, k + p and k + p + 1. Every pth k straddles the edge.
    count = x.size - p - 1
    work = np.empty((3, count))
    areas, da, db = work[0], work[1], work[2]
    above, g_above = x[p:], g[p:]
    for k in range(count):
        a, b = x[k] - above[k + 1], x[k + 1] - above[k]
        areas[k] = math.sqrt(1.0 + 0.5 * cells * (a * a + b * b))
        da[k], db[k] = a, b
    if g.size:
        for k in range(count):
            slope = 0.5 / areas[k]
            da[k] *= slope
            db[k] *= slope
    for k in range(p - 1, count, p):
        areas[k] = da[k] = db[k] = 0.0
    if g.size:
        g.fill(0.0)
        for k in range(count):
            g[k] += da[k]
        for k in range(count):
            g[k + 1] += db[k]
        for k in range(count):
            g_above[k] -= db[k]
        for k in range(count):
            g_above[k + 1] -= da[k]
    return add_up(areas) / cells


def surface_start(p: int) -> Matrix:
    """The plane 1 + 8s + 4t on the border of the grid, and 0 inside. s runs along a row."""
    ticks = np.arange(p) * (1.0 / (p - 1))
    heights = (1.0 + 8.0 * ticks) + 4.0 * ticks[:, None]
    heights[1:-1, 1:-1] = 0.0
    return heights


@lean_kernel
def _fminsurf(x: Vector, g: Vector, p: int) -> float:
    """f = area + (mean height)²"""
    area, mean = surface_area(x, g, p), add_up(x) / x.size
    for i in range(g.size):
        g[i] += 2.0 * mean / x.size
    return area + mean * mean


@problem(
    "FMINSURF",
    Sizes(1024, least=4, square=True),
    "minimal surface with a free border",
    sif=lambda n: {"P": math.isqrt(n)},
)
def fminsurf(n: int) -> Problem:
    p = math.isqrt(n)
    return InPlaceProblem(surface_start(p).ravel(), _fminsurf, p)
