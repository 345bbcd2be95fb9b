"""L-BFGS-B's two steps on its quadratic model: to the Cauchy point, and on in the free variables.

Sections and equations are those of Byrd, Lu, Nocedal and Zhu (1995). The steps share the rows of
`sums`. Row P is W'd, where d is -g on the variables that still move. Row Q is W'a, where a is the
displacement of those that have stopped on a bound.
"""

import math

from lsqn.kernels.block import add_rows, row_dots
from lsqn.kernels.box import Box
from lsqn.kernels.compact_bfgs import BLOCK, Compact, factorise, free_beyond, solve_factorised
from lsqn.kernels.jit import Indices, Matrix, Vector, lean_kernel
from lsqn.kernels.vector import dot

P, Q, _SOLUTION, _ROOM = range(4)
_EPSILON = 2.0**-52
# Once d'd has fallen to this share, subtraction has cost p too many digits.
_CANCELLED = 1e-8


@lean_kernel
def _sift_down(heap: Indices, size: int, place: int, times: Vector) -> None:
    entry = heap[place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and times[heap[child + 1]] < times[heap[child]]:
            child += 1
        if times[entry] <= times[heap[child]]:
            break
        heap[place], place = heap[child], child
    heap[place] = entry


@lean_kernel
def _gather(times: Vector, after: float, until: float, heap: Indices) -> int:
    """Make a heap of the variables with a breakpoint in (after, until]. Returns its size."""
    size = 0
    for lo in range(0, times.size, BLOCK):
        ts, count = times[lo : lo + BLOCK], 0
        for i in range(ts.size):
            count += (after < ts[i]) & (ts[i] <= until)
        for i in range(ts.size if count else 0):
            if (after < ts[i]) & (ts[i] <= until):
                heap[size] = lo + i
                size += 1
    for place in range(size // 2 - 1, -1, -1):
        _sift_down(heap, size, place, times)
    return size


@lean_kernel
def cauchy_point(
    B: Compact,
    theta: float,
    dd: float,
    g: Vector,
    times: Vector,
    heap: Indices,
    sums: Matrix,
    U: Matrix,
    room: Vector,
) -> float:
    """The first minimiser t of the model along P(x - tg) (section 4), or NaN if B is spoilt.

    It takes what `survey` left, and frees the variables that are off their bounds at t. Between
    two breakpoints the model's slope is t (θ d'd - p'Mp) - (d'd + q'Mp).
    """
    W, _, _, free, k, _ = B
    if not (dd < math.inf and factorise(B, theta, False, U)):
        return math.nan
    p, q, Mp = sums[P, : 2 * k], sums[Q, : 2 * k], sums[_SOLUTION, : 2 * k]
    for j in range(2 * k):
        q[j] = 0.0
    first_dd, passed, horizon, size = dd, 0.0, 0.0, 0
    least_curvature = t = 0.0
    while dd > 0.0:
        solve_factorised(U, k, p, Mp, sums[_ROOM])
        curvature = max(theta * dd - dot(p, Mp), least_curvature)
        if passed == 0.0:
            least_curvature = _EPSILON * curvature
        t = (dd + dot(q, Mp)) / curvature
        if not (curvature > 0.0 and abs(t) < 1e300):
            return math.nan
        if size == 0 and t > horizon:  # breakpoints far beyond t are never sorted
            horizon = max(t, 2.0 * horizon)
            size = _gather(times, passed, horizon, heap)
        if size == 0 or t < times[heap[0]]:
            break
        t = passed = times[heap[0]]
        while size and times[heap[0]] == passed:
            i, size = heap[0], size - 1
            heap[0] = heap[size]
            _sift_down(heap, size, 0, times)
            dd -= g[i] * g[i]
            for j in range(2 * k):
                p[j] += g[i] * W[j, i]
                q[j] -= passed * g[i] * W[j, i]
    free_beyond(B, times, passed, sums[_ROOM])
    if dd < _CANCELLED * first_dd:
        for i in range(g.size):
            room[i] = -g[i] if free[i] else 0.0
        row_dots(W, 2 * k, (0, g.size), room, p)
    return max(t, passed)


@lean_kernel
def subspace_step(
    B: Compact,
    theta: float,
    x: Vector,
    g: Vector,
    box: Box,
    project: bool,
    sums: Matrix,
    U: Matrix,
    d: Vector,
) -> float:
    """Set d so that x + d minimises the model, with the held variables as at the Cauchy point.

    This is the direct primal method of section 5.1, taken from x: the free part of d is
    (W v - g) / θ, where K v = q + p / θ. With `project`, x + d is then projected on the box.
    Returns g'd, or NaN if B is spoilt.
    """
    (W, _, _, free, k, _), (lower, upper), v = B, box, sums[_SOLUTION]
    if not factorise(B, theta, True, U):
        return math.nan
    for j in range(2 * k):
        v[j] = (sums[Q, j] + sums[P, j] / theta) / theta
    solve_factorised(U, k, v, v, sums[_ROOM])
    slope = 0.0
    for lo in range(0, x.size, BLOCK):
        hi = min(lo + BLOCK, x.size)
        add_rows(W, 2 * k, (lo, hi), v, -1.0 / theta, g, d)
        xs, gs, low, high = x[lo:hi], g[lo:hi], lower[lo:hi], upper[lo:hi]
        ds, frees = d[lo:hi], free[lo:hi]
        for i in range(xs.size):
            least, most, value = low[i] - xs[i], high[i] - xs[i], ds[i]
            value = least if project & (value < least) else value
            value = most if project & (value > most) else value
            to_bound = least if gs[i] > 0.0 else (most if gs[i] < 0.0 else 0.0)
            ds[i] = value if frees[i] else to_bound
        slope += dot(gs, ds)
    return slope


@lean_kernel
def longest_step(x: Vector, d: Vector, box: Box) -> float:
    """The largest α for which x + αd is in the box."""
    (lower, upper), alpha = box, math.inf
    for i in range(x.size):
        reach = ((lower[i] if d[i] < 0.0 else upper[i]) - x[i]) / d[i]
        alpha = reach if (d[i] != 0.0) & (reach < alpha) else alpha
    return alpha
