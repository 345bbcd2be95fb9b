"""Toint's problems (1978 and 1983) that Al-Baali uses."""

import math

import numpy as np

from lsqn.kernels.jit import Indices, Vector, kernel, lean_kernel
from lsqn.kernels.vector import add_up, dot
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.common import counting, sincos
from lsqn.problems.families.discretised import surface_area, surface_start
from lsqn.problems.problem import InPlaceProblem, Problem


@kernel
def _held_surface(x: Vector, g: Vector, p: int, border: Indices, fixed: Vector) -> float:
    """The area of a surface whose border is fixed. The border's x count in n but have no effect."""
    heights = x.copy()
    for k in range(border.size):
        heights[border[k]] = fixed[k]
    f = surface_area(heights, g, p)
    if g.size:
        for k in range(border.size):
            g[border[k]] = 0.0
    return f


@problem("LMS", Sizes(961, least=9, square=True), "minimal surface with a fixed plane border")
def linear_minimal_surface(n: int) -> Problem:
    p = math.isqrt(n)
    x0 = surface_start(p).ravel()
    border = np.flatnonzero(x0)  # the start is 0 inside and at least 1 on the border
    return InPlaceProblem(x0, _held_surface, p, border, x0[border])


@kernel
def _trigonometric(x: Vector, g: Vector, w: Vector) -> float:
    """f = sum_{j<i} (w_i + w_j) sin(u_i + u_j), u_i = (1 + i/10) x_i + i/10

    By the addition theorem this takes O(n): four sums serve every i.
    """
    work = np.empty((3, x.size))
    u, sines, cosines = work[0], work[1], work[2]
    for i in range(x.size):
        u[i] = (1.0 + (i + 1) / 10) * x[i] + (i + 1) / 10
    sincos(u, sines, cosines)
    all_s, all_c, all_ws, all_wc = add_up(sines), add_up(cosines), dot(w, sines), dot(w, cosines)
    for i in range(x.size):
        s, c = sines[i], cosines[i]
        u[i] = s * (all_c - c) + c * (all_s - s)  # sum_{j≠i} sin(u_i + u_j)
    for i in range(g.size):
        s, c = sines[i], cosines[i]
        slope = c * (w[i] * (all_c - 2.0 * c) + all_wc) - s * (w[i] * (all_s - 2.0 * s) + all_ws)
        g[i] = (1.0 + (i + 1) / 10) * slope
    return dot(w, u)


@problem("TRIGT", Sizes(100, least=2), "Toint's trigonometric function")
def trigonometric(n: int) -> Problem:
    # w_i + w_j = 5 (1 + i mod 5 + j mod 5)
    return InPlaceProblem(np.ones(n), _trigonometric, 2.5 + 5.0 * (counting(n) % 5))


_LAMBDA = -3.4
_PHI = np.array([1.0 / math.factorial(k + 1) for k in range(11, -1, -1)])


@lean_kernel
def _phi(d: float) -> tuple[float, float]:
    """φ = (exp d - 1) / d and φ', from the Taylor series where the quotients would cancel."""
    if abs(d) < 0.1:
        value = slope = 0.0
        for coefficient in _PHI:
            value, slope = value * d + coefficient, slope * d + value
        return value, slope
    growth = math.expm1(d)
    return growth / d, (growth + 1.0 - growth / d) / d


@lean_kernel
def _variational(x: Vector, g: Vector) -> float:
    """f = sum_{i=0..n} d_i² / h + 2λh exp(x_i) φ(d_i), d_i = x_{i+1} - x_i, x_0 = x_{n+1} = 0"""
    n, h = x.size, 1.0 / (x.size + 1)
    f = left = carry = 0.0
    for i in range(n + 1):
        right = x[i] if i < n else 0.0
        d, factor = right - left, 2.0 * _LAMBDA * h * math.exp(left)
        value, slope = _phi(d)
        f += d * d / h + factor * value
        if g.size:
            pull = 2.0 * d / h + factor * slope
            if i:
                g[i - 1] = carry - pull + factor * value
            carry = pull
        left = right
    return f


@problem("TOINT-VAR", Sizes(100), "variational problem with λ = -3.4; Al-Baali's VAR(-3.4)")
def variational(n: int) -> Problem:
    i = counting(n)
    return InPlaceProblem(0.1 * i * (1.0 - i) / (n + 1), _variational)


# A network of 50 arcs and 33 nodes. Each node lists its arcs, negative for those that count as -x.
# fmt: off
_ALPHA = np.array([
    1.25, 1.4, 2.4, 1.4, 1.75, 1.2, 2.25, 1.2, 1, 1.1, 1.5, 1.6, 1.25, 1.25, 1.2, 1.2, 1.4,
    0.5, 0.5, 1.25, 1.8, 0.75, 1.25, 1.4, 1.6, 2, 1, 1.6, 1.25, 2.75, 1.25, 1.25, 1.25, 3,
    1.5, 2, 1.25, 1.4, 1.8, 1.5, 2.2, 1.4, 1.5, 1.25, 2, 1.5, 1.25, 1.4, 0.6, 1.5,
])
_BETA = np.array([
    1, 1.5, 1, 0.1, 1.5, 2, 1, 1.5, 3, 2, 1, 3, 0.1, 1.5, 0.15, 2, 1,
    0.1, 3, 0.1, 1.2, 1, 0.1, 2, 1.2, 3, 1.5, 3, 2, 1, 1.2, 2, 1,
])
_DEMAND = np.array([
    5, 5, 5, 2.5, 6, 6, 5, 6, 10, 6, 5, 9, 2, 7, 2.5, 6, 5,
    2, 9, 2, 5, 5, 2.5, 5, 6, 10, 7, 10, 6, 5, 4, 4, 4,
])
_NODES = (
    (-31, 1), (-1, 2, 3), (-2, 4, 5), (-4, 6, 7), (-6, 8, 9), (-8, 10, 11), (-10, 12, 13),
    (-12, 14, 15), (-11, -13, -14, 16, 17), (-16, 18, 19), (-9, -18, 20), (-5, -20, -21),
    (-19, 22, 23, 24), (-23, 25, 26), (-7, -25, 27, 28), (-28, 29, 30), (-29, 31, 32),
    (-32, 33, 34), (-3, -33, 35), (-35, 21, 36), (-36, 37, 38), (-30, -37, 39), (-38, -39, 40),
    (-40, 41, 42), (-41, 43, 44, 50), (-44, 45, 46, 47), (-46, 48), (-42, -45, -48, -50, 49),
    (-26, -34, -43), (-15, -17, -24, -47), (-49,), (-22,), (-27,),
)
# fmt: on
_ARCS = np.array([arc for arcs in _NODES for arc in arcs])
_FIRST_ARC = np.cumsum([0, *map(len, _NODES)])
_QOR, _GOR, _PSP = range(3)


@lean_kernel
def _arc_cost(t: float, kind: int) -> tuple[float, float]:
    """c(t) and c'(t)."""
    if kind == _GOR:
        log = math.log1p(abs(t))
        return abs(t) * log, math.copysign(log + abs(t) / (1.0 + abs(t)), t)
    offset = t - 5.0 if kind == _PSP else t
    return offset * offset, 2.0 * offset


@lean_kernel
def _node_cost(t: float, kind: int) -> tuple[float, float]:
    """b(t) and b'(t)."""
    if kind == _PSP:
        return (1.0 / t, -1.0 / (t * t)) if t >= 0.1 else (20.0 - 100.0 * t, -100.0)
    if kind == _GOR and t >= 0.0:
        log = math.log1p(t)
        return t * t * log, t * (2.0 * log + t / (1.0 + t))
    return t * t, 2.0 * t


@kernel
def _network(x: Vector, g: Vector, kind: int) -> float:
    """f = sum_i α_i c(x_i) + sum_j β_j b(y_j), y_j = demand_j + the signed flows at node j"""
    f = 0.0
    for i in range(x.size):
        value, slope = _arc_cost(x[i], kind)
        f += _ALPHA[i] * value
        if g.size:
            g[i] = _ALPHA[i] * slope
    for j in range(_BETA.size):
        arcs, y = _ARCS[_FIRST_ARC[j] : _FIRST_ARC[j + 1]], _DEMAND[j]
        for arc in arcs:
            y += np.sign(arc) * x[abs(arc) - 1]
        value, slope = _node_cost(y, kind)
        f += _BETA[j] * value
        if g.size:
            for arc in arcs:
                g[abs(arc) - 1] += np.sign(arc) * _BETA[j] * slope
    return f


@problem("QOR", Sizes.only(50), "network with quadratic costs")
def qor(n: int) -> Problem:
    return InPlaceProblem(np.zeros(n), _network, _QOR)


@problem("GOR", Sizes.only(50), "network with logarithmic costs")
def gor(n: int) -> Problem:
    return InPlaceProblem(np.zeros(n), _network, _GOR)


@problem("PSP", Sizes.only(50), "network with a pseudo-penalty")
def psp(n: int) -> Problem:
    return InPlaceProblem(np.zeros(n), _network, _PSP)
