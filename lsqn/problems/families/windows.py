"""CUTEst's banded problems with negative curvature, built on sums over a sliding window."""

import numpy as np

from lsqn.kernels.jit import Vector, kernel, lean_kernel
from lsqn.kernels.lanes import WIDTH, load, store
from lsqn.kernels.vector import add_scaled, add_up, dot
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.common import counting, sif_n
from lsqn.problems.problem import InPlaceProblem, Problem

_NCB_WIDTH = 20
_NCB_EXTRA = 10


@lean_kernel
def _window_sums(v: Vector, width: int, fives: Vector, out: Vector) -> None:
    """out_i = v_i + ... + v_{i+width-1}, by way of the sums of five, which overwrite `fives`.

    A running sum would be cheaper still, but would carry rounding errors along the whole vector.
    """
    for i in range(out.size + width - 5):
        fives[i] = (v[i] + v[i + 1]) + (v[i + 2] + v[i + 3]) + v[i + 4]
    whole, body = width - width % 5, out.size - out.size % WIDTH
    for i in range(0, body, WIDTH):
        lanes = load(fives, i)
        for k in range(1, width // 5):
            lanes += load(fives, i + 5 * k)
        store(out, i, lanes)
    for i in range(body, out.size):
        out[i] = fives[i]
        for k in range(1, width // 5):
            out[i] += fives[i + 5 * k]
    for k in range(whole, width):
        add_scaled(out, 1.0, v[k:], out)


@kernel
def _curly(x: Vector, g: Vector, k: int) -> float:
    """f = sum_i q_i (q_i (q_i² - 20) - 0.1), q_i = x_i + ... + x_{min(i+k, n)}"""
    n = x.size
    work = np.empty((3, n + k))
    padded, fives, sums = work[0], work[1], work[2]
    for i in range(n):
        padded[i] = x[i]
    padded[n:].fill(0.0)
    q = sums[:n]
    _window_sums(padded, k + 1, fives, q)
    for i in range(n):
        fives[i] = q[i] * (q[i] * q[i] - 20.0) - 0.1
    f = dot(q, fives)
    if g.size:
        padded[:k].fill(0.0)
        slopes = padded[k:]
        for i in range(n):
            slopes[i] = 2.0 * q[i] * (2.0 * q[i] * q[i] - 20.0) - 0.1
        _window_sums(padded, k + 1, fives, g)
    return f


def _register_curly(k: int) -> None:
    about = f"quartic with negative curvature, semi-bandwidth {k}"

    @problem(f"CURLY{k}", Sizes(10_000, least=k), about, sif=sif_n)
    def curly(n: int) -> Problem:
        return InPlaceProblem(counting(n) / (n + 1) * 1e-4, _curly, k)


for _k in (10, 20, 30):
    _register_curly(_k)


@kernel
def _ncb(x: Vector, g: Vector, weights: Vector, linear: Vector, quartic: float) -> float:
    """f = sum_i weights_i (sum_{j=i..i+19} x_j / (1 + x_j²))² + sum_j 2 + linear_j x_j + c x_j⁴

    where c is `quartic`.
    """
    n, count, pad = x.size, weights.size, _NCB_WIDTH - 1
    work = np.empty((4, n + pad))
    inverses, values, fives, padded = work[0], work[1], work[2], work[3]
    for i in range(n):
        inverses[i] = 1.0 / (1.0 + x[i] * x[i])
        values[i] = x[i] * inverses[i]
    padded.fill(0.0)
    sums = padded[pad : pad + count]
    _window_sums(values, _NCB_WIDTH, fives, sums)
    for i in range(n):
        values[i] = 2.0 + linear[i] * x[i] + quartic * x[i] ** 4
    for i in range(count):
        weighted = weights[i] * sums[i]
        values[i] += weighted * sums[i]
        sums[i] = 2.0 * weighted
    if g.size:
        _window_sums(padded, _NCB_WIDTH, fives, g)
        for i in range(n):
            slope = (1.0 - 2.0 * x[i] * x[i] * inverses[i]) * inverses[i]
            g[i] = g[i] * slope + linear[i] + 4.0 * quartic * x[i] ** 3
    return add_up(values[:n])


def _ncb_data(n: int, windows: int) -> tuple[Vector, Vector]:
    """Window i has weight 10 / i, and adds -0.2 x_j for each x_j in it."""
    j = counting(n)
    covering = np.minimum(j, windows) - np.maximum(j - _NCB_WIDTH, 0.0)
    return 10.0 / counting(windows), -0.2 * covering


@lean_kernel
def _ncb20(x: Vector, g: Vector, weights: Vector, linear: Vector) -> float:
    """f = _ncb(x) + 2 + 1e-4 sum_{i<=10} (x_i x_{i+10} y_i + 2 y_i²), y the last ten variables"""
    n = linear.size
    f = _ncb(x[:n], g[:n], weights, linear, 1.0)
    coupling = 0.0
    for i in range(_NCB_EXTRA):
        a, b, y = x[i], x[i + _NCB_EXTRA], x[n + i]
        coupling += a * b * y + 2.0 * y * y
        if g.size:
            g[i] += 1e-4 * b * y
            g[i + _NCB_EXTRA] += 1e-4 * a * y
            g[n + i] = 1e-4 * (a * b + 4.0 * y)
    return f + (2.0 + 1e-4 * coupling)


@problem(
    "NCB20",
    Sizes(1010, least=_NCB_WIDTH + _NCB_EXTRA + 1),
    "negative curvature, bandwidth 20",
    sif=lambda n: {"N": n - _NCB_EXTRA},
)
def ncb20(n: int) -> Problem:
    banded = n - _NCB_EXTRA
    x0 = np.zeros(n)
    x0[banded:] = 1.0
    return InPlaceProblem(x0, _ncb20, *_ncb_data(banded, banded - _NCB_WIDTH))


@problem("NCB20B", Sizes(100, least=_NCB_WIDTH), "a simpler NCB20", sif=sif_n)
def ncb20b(n: int) -> Problem:
    return InPlaceProblem(np.zeros(n), _ncb, *_ncb_data(n, n - _NCB_WIDTH + 1), 100.0)
