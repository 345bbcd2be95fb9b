"""CUTEst problems whose terms each join a few neighbouring variables.

In the loops, `carry` is what earlier terms have added to the next entry of the gradient.
"""

import math

import numpy as np

from lsqn.kernels.jit import Vector, kernel, lean_kernel
from lsqn.kernels.vector import add_up, dot
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.common import sif_n, sincos, single
from lsqn.problems.problem import InPlaceProblem, Problem

_SEVEN_THIRDS, _FOUR_THIRDS = single(7 / 3), single(4 / 3)
_SCHMVETT_PI = single(3.14159)  # CUTEst's decoder keeps five decimals here
_TENTH = single(0.1)


@lean_kernel
def _seven_thirds(r: float, with_slope: bool) -> tuple[float, float]:
    """|r|^(7/3) and its derivative."""
    log = math.log(abs(r))
    slope = 7.0 / 3.0 * math.copysign(math.exp(_FOUR_THIRDS * log), r) if with_slope else 0.0
    return math.exp(_SEVEN_THIRDS * log), slope


@lean_kernel
def _broydn7d(x: Vector, g: Vector) -> float:
    """f = sum_i |r_i|^(7/3) + sum_{i<=n/2} |x_i + x_{i+n/2}|^(7/3)

    r_i = (3 - 2 x_i) x_i - x_{i-1} - 2 x_{i+1} + 1, with x_0 = x_{n+1} = 0.
    """
    n, half = x.size, x.size // 2
    f = carry = 0.0
    for i in range(n):
        left, right = x[i - 1] if i else 0.0, x[i + 1] if i + 1 < n else 0.0
        r = 1.0 - left - 2.0 * right + (3.0 - 2.0 * x[i]) * x[i]
        value, slope = _seven_thirds(r, g.size > 0)
        f += value
        if g.size:
            g[i] = carry + slope * (3.0 - 4.0 * x[i])
            carry = -2.0 * slope
            if i:
                g[i - 1] -= slope
    for i in range(half):
        value, slope = _seven_thirds(x[i] + x[i + half], g.size > 0)
        f += value
        if g.size:
            g[i] += slope
            g[i + half] += slope
    return f


@problem(
    "BROYDN7D",
    Sizes(1000, least=2, step=2),
    "seven-diagonal variant of Broyden's system",
    sif=lambda n: {"N/2": n // 2},
)
def broydn7d(n: int) -> Problem:
    return InPlaceProblem(np.ones(n), _broydn7d)


@kernel
def _brybnd(x: Vector, g: Vector) -> float:
    """f = sum_i r_i², r_i = 2 x_i + 5 x_i^p - sum_{j=i-5..i-1} (x_j + x_j^q) - x_{i+1} - x_{i+1}²

    Broyden has (p, q) = (3, 2). CUTEst has that in the first five rows and the last two, and
    (2, 3) in the inner rows.
    """
    n = x.size
    # Entry i + 5 of a padded array belongs to x[i].
    work = np.zeros((4, n + 10))
    quadratic, cubic, inner, outer = work[0], work[1], work[2], work[3]
    for i in range(n):
        quadratic[i + 5] = x[i] + x[i] * x[i]
        cubic[i + 5] = x[i] + x[i] * x[i] * x[i]
    for i in range(n - 7):
        v = x[i + 5]
        below = cubic[i + 5] + cubic[i + 6] + cubic[i + 7] + cubic[i + 8] + cubic[i + 9]
        inner[i + 10] = 2.0 * v + 5.0 * v * v - below - quadratic[i + 11]
    for i in (0, 1, 2, 3, 4, n - 2, n - 1):
        below = add_up(quadratic[i : i + 5])
        outer[i + 5] = 2.0 * x[i] + 5.0 * x[i] ** 3 - below - quadratic[i + 6]
    for i in range(g.size):
        v = x[i]
        as_cubic = inner[i + 6] + inner[i + 7] + inner[i + 8] + inner[i + 9] + inner[i + 10]
        as_quadratic = outer[i + 6] + outer[i + 7] + outer[i + 8] + outer[i + 9] + outer[i + 10]
        as_quadratic += inner[i + 4] + outer[i + 4]
        own = inner[i + 5] * (2.0 + 10.0 * v) + outer[i + 5] * (2.0 + 15.0 * v * v)
        g[i] = 2.0 * (own - as_cubic * (1.0 + 3.0 * v * v) - as_quadratic * (1.0 + 2.0 * v))
    return dot(inner, inner) + dot(outer, outer)


@problem("BRYBND", Sizes(5000, least=7), "Broyden's banded system", sif=sif_n)
def brybnd(n: int) -> Problem:
    return InPlaceProblem(np.ones(n), _brybnd)


@kernel
def _cosine(x: Vector, g: Vector) -> float:
    """f = sum_{i<n} cos(x_i² - x_{i+1} / 2)"""
    work = np.empty((3, x.size - 1))
    t, sines, cosines = work[0], work[1], work[2]
    for i in range(t.size):
        t[i] = x[i] * x[i] - 0.5 * x[i + 1]
    sincos(t, sines, cosines)
    if g.size:
        g[0] = 0.0
        for i in range(t.size):
            g[i + 1] = 0.5 * sines[i]
        for i in range(t.size):
            g[i] -= 2.0 * x[i] * sines[i]
    return add_up(cosines)


@problem("COSINE", Sizes(1000, least=2), "chain of cosines", sif=sif_n)
def cosine(n: int) -> Problem:
    return InPlaceProblem(np.ones(n), _cosine)


@kernel
def _cragglvy(x: Vector, g: Vector) -> float:
    """f = sum (e^a - b)⁴ + 100 (b - c)⁶ + (tan(c - d) + c - d)⁴ + a⁸ + (d - 1)²

    over (a, b, c, d) = x_{i..i+3}, i = 1, 3, ..., n - 3.
    """
    work = np.empty((3, x.size // 2 - 1))
    gaps, sines, cosines = work[0], work[1], work[2]
    for k in range(gaps.size):
        gaps[k] = x[2 * k + 2] - x[2 * k + 3]
    sincos(gaps, sines, cosines)
    f = carry_a = carry_b = 0.0
    for k in range(gaps.size):
        a, b, c, d = x[2 * k], x[2 * k + 1], x[2 * k + 2], x[2 * k + 3]
        growth, tangent = math.exp(a), sines[k] / cosines[k]
        r, s, t = growth - b, b - c, tangent + gaps[k]
        f += r**4 + 100.0 * s**6 + t**4 + a**8 + (d - 1.0) ** 2
        if g.size:
            dr, ds, dt = 4.0 * r**3, 600.0 * s**5, 4.0 * t**3 * (2.0 + tangent * tangent)
            g[2 * k] = carry_a + dr * growth + 8.0 * a**7
            g[2 * k + 1] = carry_b - dr + ds
            carry_a, carry_b = dt - ds, 2.0 * (d - 1.0) - dt
    if g.size:
        g[-2], g[-1] = carry_a, carry_b
    return f


@problem(
    "CRAGGLVY",
    Sizes(5000, least=4, step=2),
    "chained Cragg and Levy",
    sif=lambda n: {"M": n // 2 - 1},
)
def cragglvy(n: int) -> Problem:
    x0 = np.full(n, 2.0)
    x0[0] = 1.0
    return InPlaceProblem(x0, _cragglvy)


@lean_kernel
def _edensch(x: Vector, g: Vector) -> float:
    """f = 16 + sum_{i<n} (x_i - 2)⁴ + (x_i x_{i+1} - 2 x_{i+1})² + (x_{i+1} + 1)²"""
    f = carry = 0.0
    for i in range(x.size - 1):
        a, b = x[i], x[i + 1]
        r, s, t = a - 2.0, a * b - 2.0 * b, b + 1.0
        f += r**4 + s * s + t * t
        if g.size:
            g[i] = carry + 4.0 * r**3 + 2.0 * s * b
            carry = 2.0 * (s * r + t)
    if g.size:
        g[-1] = carry
    return f + 16.0


@problem("EDENSCH", Sizes(2000, least=2), "chained Dennis and Schnabel", sif=sif_n)
def edensch(n: int) -> Problem:
    return InPlaceProblem(np.full(n, 8.0), _edensch)


@lean_kernel
def _engval1(x: Vector, g: Vector) -> float:
    """f = sum_{i<n} (x_i² + x_{i+1}²)² + (3 - 4 x_i)"""
    f = carry = 0.0
    for i in range(x.size - 1):
        a, b = x[i], x[i + 1]
        q = a * a + b * b
        f += q * q + (3.0 - 4.0 * a)
        if g.size:
            g[i] = carry + 4.0 * q * a - 4.0
            carry = 4.0 * q * b
    if g.size:
        g[-1] = carry
    return f


@problem("ENGVAL1", Sizes(5000, least=2), "chained Engvall", sif=sif_n)
def engval1(n: int) -> Problem:
    return InPlaceProblem(np.full(n, 2.0), _engval1)


@lean_kernel
def freudenstein_roth(x: Vector, g: Vector, stride: int) -> float:
    """f = sum (a - 2b - 13 + (5 - b) b²)² + (a - 14b - 29 + (1 + b) b²)²

    over (a, b) = (x_i, x_{i+1}), i = 1, 1 + stride, ...
    """
    f = 0.0
    g.fill(0.0)
    for i in range(0, x.size - 1, stride):
        a, b = x[i], x[i + 1]
        r = a - 2.0 * b - 13.0 + (5.0 - b) * (b * b)
        s = a - 14.0 * b - 29.0 + (1.0 + b) * (b * b)
        f += r * r + s * s
        if g.size:
            g[i] += 2.0 * (r + s)
            g[i + 1] = 2.0 * (r * ((10.0 - 3.0 * b) * b - 2.0) + s * ((2.0 + 3.0 * b) * b - 14.0))
    return f


@problem("FREUROTH", Sizes(5000, least=2), "chained Freudenstein and Roth", sif=sif_n)
def freuroth(n: int) -> Problem:
    x0 = np.zeros(n)
    x0[:2] = 0.5, -2.0
    return InPlaceProblem(x0, freudenstein_roth, 1)


@kernel
def _schmvett(x: Vector, g: Vector) -> float:
    """f = -sum 1 / (1 + (a - b)²) + sin((πb + c) / 2) + exp(-((a + c) / b - 2)²)

    over (a, b, c) = x_{i..i+2}, i = 1, ..., n - 2.
    """
    work = np.empty((3, x.size - 2))
    angles, sines, cosines = work[0], work[1], work[2]
    for i in range(angles.size):
        angles[i] = 0.5 * (_SCHMVETT_PI * x[i + 1] + x[i + 2])
    sincos(angles, sines, cosines)
    f = carry_a = carry_b = 0.0
    for i in range(angles.size):
        a, b, c = x[i], x[i + 1], x[i + 2]
        peak, ratio = 1.0 / (1.0 + (a - b) ** 2), (a + c) / b
        bell = math.exp(-((ratio - 2.0) ** 2))
        f -= peak + sines[i] + bell
        if g.size:
            d_peak, d_bell = 2.0 * (a - b) * peak * peak, 2.0 * (ratio - 2.0) * bell / b
            g[i] = carry_a + d_peak + d_bell
            carry_a = carry_b - d_peak - 0.5 * _SCHMVETT_PI * cosines[i] - d_bell * ratio
            carry_b = d_bell - 0.5 * cosines[i]
    if g.size:
        g[-2], g[-1] = carry_a, carry_b
    return f


@problem("SCHMVETT", Sizes(5000, least=3), "Schmidt and Vetters", sif=sif_n)
def schmvett(n: int) -> Problem:
    return InPlaceProblem(np.full(n, 0.5), _schmvett)


@lean_kernel
def _tointgss(x: Vector, g: Vector) -> float:
    """f = sum (10 / (n - 2) + c²) (2 - exp(-(a - b)² / (0.1 + c²)))

    over (a, b, c) = x_{i..i+2}, i = 1, ..., n - 2.
    """
    floor = 10.0 / (x.size - 2)
    f = carry_a = carry_b = 0.0
    for i in range(x.size - 2):
        gap, c = x[i] - x[i + 1], x[i + 2]
        height, ratio = floor + c * c, gap / (_TENTH + c * c)
        bell = math.exp(-gap * ratio)
        f += height * (2.0 - bell)
        if g.size:
            d_gap = 2.0 * height * bell * ratio
            g[i] = carry_a + d_gap
            carry_a = carry_b - d_gap
            carry_b = c * (2.0 * (2.0 - bell) - d_gap * ratio)
    if g.size:
        g[-2], g[-1] = carry_a, carry_b
    return f


@problem("TOINTGSS", Sizes(5000, least=3), "Toint's Gaussian", sif=sif_n)
def tointgss(n: int) -> Problem:
    return InPlaceProblem(np.full(n, 3.0), _tointgss)
