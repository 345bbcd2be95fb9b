"""Householder QR of a matrix held in panels of 32 columns, each panel row after row.

Reflector i is I - τ_i v v' with v = V[i] and v[0] = 1. It acts on V.shape[1] rows from row i on,
or on as many as are left. A panel meets all earlier reflectors while it is in cache.
"""

import math

from lsqn.kernels.jit import Matrix, Vector, lean_kernel
from lsqn.kernels.lanes import WIDTH, load, splat, store
from lsqn.kernels.vector import add_scaled, dot, norm

PANEL = 4 * WIDTH


@lean_kernel
def make_reflector(head: float, tail: Vector) -> tuple[float, float]:
    """β and τ of the reflector that maps [head; tail] to [β; 0]. `tail` becomes v[1:]."""
    length = norm(tail)
    if length == 0.0:
        return head, 0.0
    beta = -math.copysign(math.hypot(head, length), head)  # the sign that avoids cancellation
    pivot = head - beta
    for i in range(tail.size):
        tail[i] /= pivot
    return beta, -pivot / beta


@lean_kernel
def _reflect_panel(panel: Matrix, first: int, last: int, V: Matrix, tau: Vector) -> None:
    """Apply reflectors first to last - 1 to all columns of the panel."""
    for i in range(first, last):
        length = min(V.shape[1], panel.shape[0] - i)
        p = q = r = s = splat(0.0)
        for j in range(length):
            v, at = splat(V[i, j]), (i + j) * PANEL
            p += v * load(panel, at)
            q += v * load(panel, at + WIDTH)
            r += v * load(panel, at + 2 * WIDTH)
            s += v * load(panel, at + 3 * WIDTH)
        t = splat(tau[i])
        p, q, r, s = t * p, t * q, t * r, t * s
        for j in range(length):
            v, at = splat(V[i, j]), (i + j) * PANEL
            store(panel, at, load(panel, at) - v * p)
            store(panel, at + WIDTH, load(panel, at + WIDTH) - v * q)
            store(panel, at + 2 * WIDTH, load(panel, at + 2 * WIDTH) - v * r)
            store(panel, at + 3 * WIDTH, load(panel, at + 3 * WIDTH) - v * s)


@lean_kernel
def factor_panel(panel: Matrix, first: int, V: Matrix, tau: Vector) -> None:
    """Turn the columns from `first` on into R's, and store their reflectors."""
    _reflect_panel(panel, 0, first, V, tau)
    for i in range(first, min(first + PANEL, tau.size)):
        length, column = min(V.shape[1], panel.shape[0] - i), i - first
        for j in range(1, length):
            V[i, j] = panel[i + j, column]
        V[i, 0] = 1.0
        beta, tau[i] = make_reflector(panel[i, column], V[i, 1:length])
        _reflect_panel(panel, i, i + 1, V, tau)
        panel[i, column] = beta
        for j in range(1, length):
            panel[i + j, column] = 0.0


@lean_kernel
def reflect_vector(V: Matrix, tau: Vector, y: Vector, transposed: bool) -> None:
    """y = Q'y, or y = Qy."""
    for step in range(tau.size):
        i = step if transposed else tau.size - 1 - step
        part = y[i : i + V.shape[1]]
        v = V[i, : part.size]
        add_scaled(part, -tau[i] * dot(v, part), v, part)


@lean_kernel
def substitute_panel(panel: Matrix, first: int, w: Vector) -> None:
    """Back substitution: solve for this panel's unknowns, and take them out of the rows above."""
    last = min(first + PANEL, w.size)
    for i in range(last - 1, first - 1, -1):
        known = dot(panel[i, i - first + 1 : last - first], w[i + 1 : last])
        w[i] = (w[i] - known) / panel[i, i - first]
    solved = w[first:last]
    for i in range(first):
        w[i] -= dot(panel[i, : solved.size], solved)
