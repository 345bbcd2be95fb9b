"""CUTEst problems with an arrowhead Hessian: every term involves x_1 or x_n."""

import numpy as np

from lsqn.kernels.jit import Vector, kernel, lean_kernel
from lsqn.kernels.vector import add_up, dot
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.common import counting, repeating, sif_n, sincos, single
from lsqn.problems.problem import InPlaceProblem, Problem

_HUNDREDTH = single(0.01)


@lean_kernel
def _arwhead(x: Vector, g: Vector) -> float:
    """f = sum_{i<n} (3 - 4 x_i) + (x_i² + x_n²)²"""
    last = x[-1]
    f = pull = 0.0
    for i in range(x.size - 1):
        q = x[i] * x[i] + last * last
        f += (3.0 - 4.0 * x[i]) + q * q
        if g.size:
            g[i] = 4.0 * q * x[i] - 4.0
            pull += q
    if g.size:
        g[-1] = 4.0 * pull * last
    return f


@problem("ARWHEAD", Sizes(5000, least=2), "quartic with an arrowhead Hessian", sif=sif_n)
def arwhead(n: int) -> Problem:
    return InPlaceProblem(np.ones(n), _arwhead)


@kernel
def _bdqrtic(x: Vector, g: Vector) -> float:
    """f = sum_{i<=n-4} (3 - 4 x_i)² + (x_i² + 2 x_{i+1}² + 3 x_{i+2}² + 4 x_{i+3}² + 5 x_n²)²"""
    count, last = x.size - 4, x[-1]
    padded = np.zeros(count + 6)
    q, linear = padded[3:-3], np.empty(count)
    for i in range(count):
        a, b, c, d = x[i], x[i + 1], x[i + 2], x[i + 3]
        q[i] = a * a + 2.0 * b * b + 3.0 * c * c + 4.0 * d * d + 5.0 * last * last
        linear[i] = 3.0 - 4.0 * a
    if g.size:
        for i in range(count + 3):
            weight = padded[i + 3] + 2.0 * padded[i + 2] + 3.0 * padded[i + 1] + 4.0 * padded[i]
            g[i] = 4.0 * weight * x[i]
        for i in range(count):
            g[i] -= 8.0 * linear[i]
        g[-1] = 20.0 * add_up(q) * last
    return dot(linear, linear) + dot(q, q)


@problem("BDQRTIC", Sizes(1000, least=5), "banded quartic with a full last row", sif=sif_n)
def bdqrtic(n: int) -> Problem:
    return InPlaceProblem(np.ones(n), _bdqrtic)


@kernel
def _eg2(x: Vector, g: Vector) -> float:
    """f = sum_{i<n} sin(x_1 + x_i² - 1) + sin(x_n²) / 2"""
    work = np.empty((3, x.size))
    t, sines, cosines = work[0], work[1], work[2]
    for i in range(x.size - 1):
        t[i] = (x[0] - 1.0) + x[i] * x[i]
    t[-1] = x[-1] * x[-1]
    sincos(t, sines, cosines)
    if g.size:
        for i in range(x.size - 1):
            g[i] = 2.0 * x[i] * cosines[i]
        g[-1] = x[-1] * cosines[-1]
        g[0] += add_up(cosines[:-1])
    return add_up(sines[:-1]) + 0.5 * sines[-1]


@problem("EG2", Sizes(1000, least=2), "sum of sines, from the LANCELOT manual", sif=sif_n)
def eg2(n: int) -> Problem:
    return InPlaceProblem(np.zeros(n), _eg2)


@kernel
def _indef(x: Vector, g: Vector, bounded: bool) -> float:
    """f = sum_i h(x_i) + sum_{1<i<n} cos(2 x_i - x_n - x_1) / 2

    h(x) is 100 sin(x / 100) if `bounded`, and otherwise x.
    """
    n, first, last = x.size, x[0], x[-1]
    work = np.empty((3, n))
    t, sines, cosines = work[0], work[1], work[2]
    if bounded:
        for i in range(n):
            t[i] = _HUNDREDTH * x[i]
        sincos(t, sines, cosines)
    f = 100.0 * add_up(sines) if bounded else add_up(x)
    for i in range(g.size):
        g[i] = cosines[i] if bounded else 1.0
    for i in range(n - 2):
        t[i] = 2.0 * x[i + 1] - last - first
    sincos(t[:-2], sines, cosines)
    if g.size:
        for i in range(n - 2):
            g[i + 1] -= sines[i]
        pull = 0.5 * add_up(sines[:-2])
        g[0] += pull
        g[-1] += pull
    return f + 0.5 * add_up(cosines[:-2])


@problem("INDEF", Sizes(1000, least=3), "indefinite and unbounded below", sif=sif_n)
def indef(n: int) -> Problem:
    return InPlaceProblem(counting(n) / (n + 1), _indef, False)


@problem("INDEFM", Sizes(100_000, least=3), "INDEF, bounded below", sif=sif_n)
def indefm(n: int) -> Problem:
    return InPlaceProblem(counting(n) / (n + 1), _indef, True)


@lean_kernel
def _liarwhd(x: Vector, g: Vector) -> float:
    """f = sum_i 4 (x_i² - x_1)² + (x_i - 1)²"""
    first = x[0]
    f = pull = 0.0
    for i in range(x.size):
        r, s = x[i] * x[i] - first, x[i] - 1.0
        f += 4.0 * r * r + s * s
        if g.size:
            g[i] = 16.0 * r * x[i] + 2.0 * s
            pull += r
    if g.size:
        g[0] -= 8.0 * pull
    return f


@problem("LIARWHD", Sizes(5000, least=2), "Li's arrowhead quartic", sif=sif_n)
def liarwhd(n: int) -> Problem:
    return InPlaceProblem(np.full(n, 4.0), _liarwhd)


@lean_kernel
def _nondia(x: Vector, g: Vector) -> float:
    """f = (x_1 - 1)² + sum_{i<n} 100 (x_1 - x_i²)², in which x_n has no part."""
    first = x[0]
    squares = pull = 0.0
    for i in range(x.size - 1):
        r = first - x[i] * x[i]
        squares += r * r
        if g.size:
            g[i] = -400.0 * r * x[i]
            pull += r
    if g.size:
        g[-1] = 0.0
        g[0] += 2.0 * (first - 1.0) + 200.0 * pull
    return (first - 1.0) ** 2 + 100.0 * squares


@problem("NONDIA", Sizes(5000, least=2), "Shanno's nondiagonal Rosenbrock", sif=sif_n)
def nondia(n: int) -> Problem:
    return InPlaceProblem(np.full(n, -1.0), _nondia)


@kernel
def _nondquar(x: Vector, g: Vector) -> float:
    """f = sum_{i<=n-2} (x_i + x_{i+1} + x_n)⁴ + (x_1 - x_2)² + (x_{n-1} - x_n)²"""
    count, last = x.size - 2, x[-1]
    work = np.empty((2, count))
    squares, slopes = work[0], work[1]
    for i in range(count):
        t = x[i] + x[i + 1] + last
        squares[i] = t * t
        slopes[i] = 4.0 * t * (t * t)
    head, tail = x[0] - x[1], x[-2] - last
    if g.size:
        for i in range(count - 1):
            g[i + 1] = slopes[i] + slopes[i + 1]
        g[0] = slopes[0] + 2.0 * head
        g[1] -= 2.0 * head
        g[-2] = slopes[-1] + 2.0 * tail
        g[-1] = add_up(slopes) - 2.0 * tail
    return dot(squares, squares) + head * head + tail * tail


@problem("NONDQUAR", Sizes(5000, least=4, step=2), "quartic, singular at its minimum", sif=sif_n)
def nondquar(n: int) -> Problem:
    return InPlaceProblem(repeating(n, [1.0, -1.0]), _nondquar)


@kernel
def _sinquad(x: Vector, g: Vector, squared: bool) -> float:
    """f = (x_1 - 1)⁴ + sum_{1<i<n} h(x_i² - x_1² + sin(x_i - x_n)) + (x_n² - x_1²)²

    h(r) is r² if `squared`, and otherwise r.
    """
    count, first, last = x.size - 2, x[0], x[-1]
    work = np.empty((3, count))
    r, sines, cosines = work[0], work[1], work[2]
    for i in range(count):
        r[i] = x[i + 1] - last
    sincos(r, sines, cosines)
    for i in range(count):
        r[i] = (x[i + 1] * x[i + 1] - first * first) + sines[i]
    head, tail = first - 1.0, last * last - first * first
    f = head**4 + (dot(r, r) if squared else add_up(r)) + tail * tail
    if g.size:
        for i in range(count):
            r[i] = 2.0 * r[i] if squared else 1.0  # now h'(r)
            g[i + 1] = r[i] * (2.0 * x[i + 1] + cosines[i])
        g[0] = 4.0 * head**3 - 2.0 * first * (add_up(r) + 2.0 * tail)
        g[-1] = 4.0 * tail * last - dot(r, cosines)
    return f


@problem("SINQUAD", Sizes(5000, least=3), "sines and squares, inner terms not squared", sif=sif_n)
def sinquad(n: int) -> Problem:
    return InPlaceProblem(np.full(n, 0.1), _sinquad, False)


@problem("SINQUAD2", Sizes(5000, least=3), "sines and squares; Lu's SINQUAD", sif=sif_n)
def sinquad2(n: int) -> Problem:
    return InPlaceProblem(np.full(n, 0.1), _sinquad, True)


@lean_kernel
def _tquartic(x: Vector, g: Vector) -> float:
    """f = (x_1 - 1)² + sum_{i>1} (x_1² - x_i²)²"""
    first = x[0]
    f, pull = (first - 1.0) ** 2, 0.0
    for i in range(1, x.size):
        r = first * first - x[i] * x[i]
        f += r * r
        if g.size:
            g[i] = -4.0 * r * x[i]
            pull += r
    if g.size:
        g[0] = 2.0 * (first - 1.0) + 4.0 * pull * first
    return f


@problem("TQUARTIC", Sizes(5000, least=2), "Toint's arrowhead quartic", sif=sif_n)
def tquartic(n: int) -> Problem:
    return InPlaceProblem(np.full(n, 0.1), _tquartic)
