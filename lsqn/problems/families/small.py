"""CUTEst problems of two to four variables, with variables (a, b, c, d)."""

import math
from collections.abc import Callable

import numpy as np

from lsqn.kernels.jit import Vector, lean_kernel
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.common import sif_fixed
from lsqn.problems.problem import InPlaceProblem, Problem

_Objective = Callable[[Vector, Vector], float]


def _small(name: str, x0: list[float], about: str) -> Callable[[_Objective], _Objective]:
    """Register a kernel as a CUTEst problem of one size."""

    def register(function: _Objective) -> _Objective:
        @problem(name, Sizes.only(len(x0)), about, sif=sif_fixed)
        def build(n: int) -> Problem:
            return InPlaceProblem(x0, function)

        return function

    return register


@_small("ALLINITU", [0.0, 0.0, 0.0, 0.0], "a little of everything")
@lean_kernel
def _allinitu(x: Vector, g: Vector) -> float:
    """f = c - 1 + a² + b² + (c + d)² + d - 3 + 2 sin²c + a²b² + (d - 1)² + b⁴ + r² + s² + sin⁴d

    with r = c² + (d + a)² and s = a - 4 + sin²d + b²c².
    """
    a, b, c, d = x[0], x[1], x[2], x[3]
    sin_c, sin_d = math.sin(c), math.sin(d)
    r, s = c * c + (d + a) ** 2, a - 4.0 + sin_d**2 + (b * c) ** 2
    if g.size:
        g[0] = 2.0 * a * (1.0 + b * b) + 4.0 * r * (d + a) + 2.0 * s
        g[1] = 2.0 * b * (1.0 + a * a) + 4.0 * b**3 + 4.0 * s * b * c * c
        g[2] = 1.0 + 2.0 * (c + d) + 4.0 * (sin_c * math.cos(c) + r * c + s * b * b * c)
        g[3] = 1.0 + 2.0 * (c + d) + 2.0 * (d - 1.0) + 4.0 * r * (d + a)
        g[3] += 4.0 * (s + sin_d**2) * sin_d * math.cos(d)
    plain = c - 1.0 + a * a + b * b + (c + d) ** 2 + d - 3.0 + 2.0 * sin_c**2 + (a * b) ** 2
    return plain + (d - 1.0) ** 2 + b**4 + r * r + s * s + sin_d**4


_BARD_Y = np.array(
    [0.14, 0.18, 0.22, 0.25, 0.29, 0.32, 0.35, 0.39, 0.37, 0.58, 0.73, 0.96, 1.34, 2.10, 4.39]
)


@_small("BARD", [1.0, 1.0, 1.0], "Bard's rational fit")
@lean_kernel
def _bard(x: Vector, g: Vector) -> float:
    """f = sum_{u=1..15} (a + u / (vb + wc) - y_u)², v = 16 - u, w = min(u, v)"""
    f = 0.0
    g.fill(0.0)
    for u in range(1, 16):
        v, w = 16 - u, min(u, 16 - u)
        z = v * x[1] + w * x[2]
        r = x[0] - _BARD_Y[u - 1] + u / z
        f += r * r
        if g.size:
            g[0] += 2.0 * r
            g[1] -= 2.0 * r * u * v / (z * z)
            g[2] -= 2.0 * r * u * w / (z * z)
    return f


@_small("BEALE", [1.0, 1.0], "Beale")
@lean_kernel
def _beale(x: Vector, g: Vector) -> float:
    """f = sum_{k=1..3} (a (1 - b^k) - y_k)², y = (1.5, 2.25, 2.625)"""
    a, b = x[0], x[1]
    r, s, t = a * (1.0 - b) - 1.5, a * (1.0 - b * b) - 2.25, a * (1.0 - b**3) - 2.625
    if g.size:
        g[0] = 2.0 * (r * (1.0 - b) + s * (1.0 - b * b) + t * (1.0 - b**3))
        g[1] = -2.0 * a * (r + 2.0 * s * b + 3.0 * t * b * b)
    return r * r + s * s + t * t


@_small("BOX3", [0.0, 10.0, 1.0], "Box's exponential fit")
@lean_kernel
def box3(x: Vector, g: Vector) -> float:
    """f = sum_{i=1..10} (exp(-ta) - exp(-tb) - c (exp(-t) - exp(-i)))², t = i / 10"""
    f = 0.0
    g.fill(0.0)
    for i in range(1, 11):
        t = 0.1 * i
        first, second = math.exp(-t * x[0]), math.exp(-t * x[1])
        weight = math.exp(-i) - math.exp(-t)
        r = weight * x[2] + first - second
        f += r * r
        if g.size:
            g[0] -= 2.0 * r * t * first
            g[1] += 2.0 * r * t * second
            g[2] += 2.0 * r * weight
    return f


@_small("BRKMCC", [2.0, 2.0], "Bracken and McCormick")
@lean_kernel
def _brkmcc(x: Vector, g: Vector) -> float:
    """f = (a - 2)² + (b - 1)² + 0.04 / (1 - a²/4 - b²) + 5 (a - 2b + 1)²"""
    a, b = x[0], x[1]
    z, r = 1.0 - 0.25 * a * a - b * b, a - 2.0 * b + 1.0
    if g.size:
        g[0] = 2.0 * (a - 2.0) + 0.02 * a / (z * z) + 10.0 * r
        g[1] = 2.0 * (b - 1.0) + 0.08 * b / (z * z) - 20.0 * r
    return (a - 2.0) ** 2 + (b - 1.0) ** 2 + 0.04 / z + 5.0 * r * r


@_small("BROWNBS", [1.0, 1.0], "Brown's badly scaled function")
@lean_kernel
def _brownbs(x: Vector, g: Vector) -> float:
    """f = (a - 1e6)² + (b - 2e-6)² + (ab - 2)²"""
    a, b = x[0], x[1]
    r, s, t = a - 1e6, b - 2e-6, a * b - 2.0
    if g.size:
        g[0], g[1] = 2.0 * (r + t * b), 2.0 * (s + t * a)
    return r * r + s * s + t * t


@_small("BROWNDEN", [25.0, 5.0, -5.0, -1.0], "Brown and Dennis")
@lean_kernel
def _brownden(x: Vector, g: Vector) -> float:
    """f = sum_{i=1..20} ((a + tb - exp t)² + (c + d sin t - cos t)²)², t = i / 5"""
    f = 0.0
    g.fill(0.0)
    for i in range(1, 21):
        t = 0.2 * i
        u, v = x[0] + t * x[1] - math.exp(t), x[2] + math.sin(t) * x[3] - math.cos(t)
        r = u * u + v * v
        f += r * r
        if g.size:
            g[0] += 4.0 * r * u
            g[1] += 4.0 * r * u * t
            g[2] += 4.0 * r * v
            g[3] += 4.0 * r * v * math.sin(t)
    return f


@_small("DENSCHNA", [1.0, 1.0], "Dennis and Schnabel, A")
@lean_kernel
def _denschna(x: Vector, g: Vector) -> float:
    """f = a⁴ + (a + b)² + (exp b - 1)²"""
    a, b, e = x[0], x[1], math.exp(x[1])
    if g.size:
        g[0], g[1] = 4.0 * a**3 + 2.0 * (a + b), 2.0 * (a + b) + 2.0 * (e - 1.0) * e
    return a**4 + (a + b) ** 2 + (e - 1.0) ** 2


@_small("DENSCHNC", [2.0, 3.0], "Dennis and Schnabel, C")
@lean_kernel
def _denschnc(x: Vector, g: Vector) -> float:
    """f = (a² + b² - 2)² + (exp(a - 1) + b³ - 2)²"""
    a, b, e = x[0], x[1], math.exp(x[0] - 1.0)
    r, s = a * a + b * b - 2.0, e + b**3 - 2.0
    if g.size:
        g[0], g[1] = 4.0 * r * a + 2.0 * s * e, 4.0 * r * b + 6.0 * s * b * b
    return r * r + s * s


@_small("DENSCHNE", [2.0, 3.0, -8.0], "Dennis and Schnabel, E")
@lean_kernel
def _denschne(x: Vector, g: Vector) -> float:
    """f = a² + (b + b²)² + (exp c - 1)²"""
    a, b, e = x[0], x[1], math.exp(x[2])
    r = b + b * b
    if g.size:
        g[0], g[1], g[2] = 2.0 * a, 2.0 * r * (1.0 + 2.0 * b), 2.0 * (e - 1.0) * e
    return a * a + r * r + (e - 1.0) ** 2


@_small("EXPFIT", [0.0, 0.0], "exponential fit to a line")
@lean_kernel
def _expfit(x: Vector, g: Vector) -> float:
    """f = sum_{i=1..10} (a exp(bt) - t)², t = i / 4"""
    f = 0.0
    g.fill(0.0)
    for i in range(1, 11):
        t = 0.25 * i
        e = math.exp(x[1] * t)
        r = x[0] * e - t
        f += r * r
        if g.size:
            g[0] += 2.0 * r * e
            g[1] += 2.0 * r * x[0] * t * e
    return f


@_small("HIMMELBB", [-1.2, 1.0], "Himmelblau's problem 27")
@lean_kernel
def _himmelbb(x: Vector, g: Vector) -> float:
    """f = (ab (1 - a) (1 - b - a (1 - a)⁵))²"""
    a, b = x[0], x[1]
    u, v = a * b, 1.0 - a
    w = 1.0 - b - a * v**5
    r = u * v * w
    if g.size:
        g[0] = 2.0 * r * (b * v * w - u * w - u * v**5 * (1.0 - 6.0 * a))
        g[1] = 2.0 * r * (a * v * w - u * v)
    return r * r


@_small("HIMMELBG", [0.5, 0.5], "Himmelblau's problem 33")
@lean_kernel
def _himmelbg(x: Vector, g: Vector) -> float:
    """f = exp(-a - b) (2a² + 3b²)"""
    a, b = x[0], x[1]
    e, q = math.exp(-a - b), 2.0 * a * a + 3.0 * b * b
    if g.size:
        g[0], g[1] = e * (4.0 * a - q), e * (6.0 * b - q)
    return e * q


@_small("S308", [3.0, 0.1], "Schittkowski's problem 308")
@lean_kernel
def _s308(x: Vector, g: Vector) -> float:
    """f = (a² + ab + b²)² + sin²a + cos²b"""
    a, b = x[0], x[1]
    r, s, t = a * a + a * b + b * b, math.sin(a), math.cos(b)
    if g.size:
        g[0] = 2.0 * (r * (2.0 * a + b) + s * math.cos(a))
        g[1] = 2.0 * (r * (2.0 * b + a) - t * math.sin(b))
    return r * r + s * s + t * t


@_small("SISSER", [1.0, 0.1], "Sisser's quartic, singular at its minimum")
@lean_kernel
def _sisser(x: Vector, g: Vector) -> float:
    """f = (a⁴ + b⁴) / 0.3333333 + 2 a²b², with CUTEst's seven digits"""
    a, b, three = x[0], x[1], 1.0 / 0.3333333
    if g.size:
        g[0], g[1] = 4.0 * a * (three * a * a + b * b), 4.0 * b * (three * b * b + a * a)
    return three * a**4 + 2.0 * (a * b) ** 2 + three * b**4


@_small("SNAIL", [10.0, 10.0], "spiral valley")
@lean_kernel
def _snail(x: Vector, g: Vector) -> float:
    """f = r² / (1 + r²) (1 + 1.5 r - 0.5 r cos(r - θ)) in polar coordinates"""
    a, b = x[0], x[1]
    squared = a * a + b * b
    r, damping = math.sqrt(squared), 1.0 / (1.0 + squared)
    phase = r - math.atan2(b, a)
    s, c = 0.5 * math.sin(phase), 0.5 * math.cos(phase)
    v = 1.0 + 1.5 * r - r * c
    if g.size:
        # (∂f/∂r) / r and (∂f/∂θ) / r², written so that they are finite at the origin.
        radial = damping * (2.0 * damping * v + r * (1.5 - c + r * s))
        angular = -damping * r * s
        g[0], g[1] = radial * a - angular * b, radial * b + angular * a
    return squared * damping * v
