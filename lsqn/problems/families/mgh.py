"""Problems of Moré, Garbow and Hillstrom (1981) that are not among our CUTEst ones."""

import math

import numpy as np

from lsqn.kernels.jit import Vector, kernel, lean_kernel
from lsqn.kernels.vector import add_up, dot
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.common import counting, sincos
from lsqn.problems.families.small import box3
from lsqn.problems.problem import InPlaceProblem, Problem


@lean_kernel
def _biggs(x: Vector, g: Vector) -> float:
    """f = sum_{i=1..13} (x_3 exp(-t x_1) - x_4 exp(-t x_2) + x_6 exp(-t x_5) - y)²

    with t = i / 10 and y = exp(-t) - 5 exp(-10t) + 3 exp(-4t).
    """
    f = 0.0
    g.fill(0.0)
    for i in range(1, 14):
        t = 0.1 * i
        a, b, c = math.exp(-t * x[0]), math.exp(-t * x[1]), math.exp(-t * x[4])
        y = math.exp(-t) - 5.0 * math.exp(-10.0 * t) + 3.0 * math.exp(-4.0 * t)
        r = x[2] * a - x[3] * b + x[5] * c - y
        f += r * r
        if g.size:
            g[0] -= 2.0 * r * t * x[2] * a
            g[1] += 2.0 * r * t * x[3] * b
            g[2] += 2.0 * r * a
            g[3] -= 2.0 * r * b
            g[4] -= 2.0 * r * t * x[5] * c
            g[5] += 2.0 * r * c
    return f


@problem("MGH-BIGGS", Sizes.only(6), "Biggs EXP6, MGH 18")
def biggs(n: int) -> Problem:
    return InPlaceProblem([1.0, 2.0, 1.0, 1.0, 1.0, 1.0], _biggs)


@problem("MGH-BOX3", Sizes.only(3), "BOX3 from (0, 10, 20), MGH 12")
def box(n: int) -> Problem:
    return InPlaceProblem([0.0, 10.0, 20.0], box3)


@kernel
def _chebyquad(x: Vector, g: Vector) -> float:
    """f = sum_{k=1..n} (mean_j T_k(x_j) - integral of T_k)², T_k being Chebyshev's on [0, 1]"""
    n = x.size
    before, value, slope_before, slope = np.ones(n), np.empty(n), np.zeros(n), np.empty(n)
    for j in range(n):
        value[j], slope[j] = 2.0 * x[j] - 1.0, 2.0
    f = 0.0
    g.fill(0.0)
    for k in range(1, n + 1):
        r = add_up(value) / n + (0.0 if k & 1 else 1.0 / (k * k - 1.0))
        f += r * r
        for j in range(g.size):
            g[j] += 2.0 * r / n * slope[j]
            slope_before[j] = 4.0 * value[j] + (4.0 * x[j] - 2.0) * slope[j] - slope_before[j]
        for j in range(n):
            before[j] = (4.0 * x[j] - 2.0) * value[j] - before[j]
        before, value, slope_before, slope = value, before, slope, slope_before
    return f


@problem("MGH-CHEBYQUAD", Sizes(9), "Chebyquad, O(n²) to evaluate, MGH 35")
def chebyquad(n: int) -> Problem:
    return InPlaceProblem(counting(n) / (n + 1), _chebyquad)


# The values for t = 0, ±0.5, ..., ±3.5.
_GAUSSIAN_Y = np.array([0.3989, 0.3521, 0.2420, 0.1295, 0.0540, 0.0175, 0.0044, 0.0009])


@lean_kernel
def _gaussian(x: Vector, g: Vector) -> float:
    """f = sum_t (x_1 exp(-x_2 (t - x_3)² / 2) - y_t)², t = -3.5, -3, ..., 3.5"""
    f = 0.0
    g.fill(0.0)
    for i in range(-7, 8):
        offset = 0.5 * i - x[2]
        bell = math.exp(-0.5 * x[1] * offset * offset)
        r = x[0] * bell - _GAUSSIAN_Y[abs(i)]
        f += r * r
        if g.size:
            g[0] += 2.0 * r * bell
            g[1] -= r * x[0] * bell * offset * offset
            g[2] += 2.0 * r * x[0] * bell * x[1] * offset
    return f


@problem("MGH-GAUSSIAN", Sizes.only(3), "fit of a Gaussian, MGH 9")
def gaussian(n: int) -> Problem:
    return InPlaceProblem([0.4, 1.0, 0.0], _gaussian)


@lean_kernel
def _gulf(x: Vector, g: Vector, y: Vector) -> float:
    """f = sum_{i=1..99} (exp(-|y_i - x_2|^x_3 / x_1) - t_i)², t_i = i / 100"""
    f = 0.0
    g.fill(0.0)
    for i in range(y.size):
        gap = y[i] - x[1]
        exponent = abs(gap) ** x[2] / x[0]
        e = math.exp(-exponent)
        r = e - (i + 1) / 100
        f += r * r
        if g.size and gap:
            shared = 2.0 * r * e * exponent
            g[0] += shared / x[0]
            g[1] += shared * x[2] / gap
            g[2] -= shared * math.log(abs(gap))
    return f


@problem("MGH-GULF", Sizes.only(3), "Gulf research and development, MGH 11")
def gulf(n: int) -> Problem:
    y = np.array([25.0 + math.pow(-50.0 * math.log(i / 100), 2 / 3) for i in range(1, 100)])
    return InPlaceProblem([5.0, 2.5, 0.15], _gulf, y)


@lean_kernel
def _helical(x: Vector, g: Vector) -> float:
    """f = 100 (x_3 - 10θ)² + 100 (|(x_1, x_2)| - 1)² + x_3²

    θ is the angle of (x_1, x_2) in turns, between -1/4 and 3/4.
    """
    a, b, c = x[0], x[1], x[2]
    theta, radius = math.atan2(b, a) / (2.0 * math.pi), math.sqrt(a * a + b * b)
    r, s = c - 10.0 * (theta + 1.0 if theta < -0.25 else theta), radius - 1.0
    if g.size:
        angular, radial = 1000.0 * r / (math.pi * radius * radius), 200.0 * s / radius
        g[0], g[1], g[2] = radial * a + angular * b, radial * b - angular * a, 200.0 * r + 2.0 * c
    return 100.0 * (r * r + s * s) + c * c


@problem("MGH-HELICAL", Sizes.only(3), "helical valley, MGH 7")
def helical(n: int) -> Problem:
    return InPlaceProblem([-1.0, 0.0, 0.0], _helical)


@kernel
def _trigonometric(x: Vector, g: Vector) -> float:
    """f = sum_i r_i², r_i = n - sum_j cos x_j + i (1 - cos x_i) - sin x_i"""
    work = np.empty((3, x.size))
    r, sines, cosines = work[0], work[1], work[2]
    sincos(x, sines, cosines)
    shared = x.size - add_up(cosines)
    for i in range(x.size):
        r[i] = shared + (i + 1) * (1.0 - cosines[i]) - sines[i]
    if g.size:
        residuals = add_up(r)
        for i in range(x.size):
            g[i] = 2.0 * (residuals * sines[i] + r[i] * ((i + 1) * sines[i] - cosines[i]))
    return dot(r, r)


@problem("MGH-TRIG", Sizes(1000), "Spedicato's trigonometric, MGH 26", aliases=("TRIGS",))
def trigonometric(n: int) -> Problem:
    return InPlaceProblem(np.full(n, 1.0 / n), _trigonometric)


@lean_kernel
def _vardim(x: Vector, g: Vector) -> float:
    """f = sum_i (x_i - 1)² + s² + s⁴, s = sum_i i (x_i - 1)"""
    squares = s = 0.0
    for i in range(x.size):
        squares += (x[i] - 1.0) ** 2
        s += (i + 1) * (x[i] - 1.0)
    for i in range(g.size):
        g[i] = 2.0 * (x[i] - 1.0) + (i + 1) * (2.0 * s + 4.0 * s**3)
    return squares + s * s + s**4


@problem("MGH-VARDIM", Sizes(1000), "variably dimensioned, MGH 25", aliases=("VAR-DIM",))
def vardim(n: int) -> Problem:
    return InPlaceProblem(1.0 - counting(n) / n, _vardim)


@lean_kernel
def _watson(x: Vector, g: Vector) -> float:
    """f = sum_{i=1..29} (p'(t) - p(t)² - 1)² + x_1² + (x_2 - x_1² - 1)²

    with t = i / 29 and p(t) = sum_j x_j t^(j-1).
    """
    last = x[1] - x[0] * x[0] - 1.0
    f = x[0] * x[0] + last * last
    if g.size:
        g.fill(0.0)
        g[0], g[1] = 2.0 * x[0] - 4.0 * last * x[0], 2.0 * last
    for i in range(1, 30):
        t, p, slope = i / 29, 0.0, 0.0
        for j in range(x.size - 1, -1, -1):
            p, slope = p * t + x[j], slope * t + p
        r = slope - p * p - 1.0
        f += r * r
        power = 1.0
        for j in range(g.size):
            g[j] += 2.0 * r * power * (j / t - 2.0 * p)
            power *= t
    return f


@problem("MGH-WATSON", Sizes(9, least=2, most=31), "Watson, MGH 20")
def watson(n: int) -> Problem:
    return InPlaceProblem(np.zeros(n), _watson)
