"""The least-squares methods beside NumPy's, and `nullspace` as n grows."""

import math
import tracemalloc
from time import perf_counter

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import show
from lsqn.kernels.jit import Matrix, Vector
from lsqn.lstsq import METHODS, solve
from lsqn.problems.families.least_squares import default_matrix, right_hand_side

_ROUNDS, _SECONDS_PER_ROUND = 3, 0.2
_SIZES = (1_000, 10_000, 100_000, 1_000_000)


def _best_time(X: Matrix, y: Vector, method: str) -> tuple[float, Vector]:
    """Of the public call, with its checks on the input."""
    best, deadline = math.inf, perf_counter() + _SECONDS_PER_ROUND
    while True:
        started = perf_counter()
        w = solve(X, y, method)
        best = min(best, perf_counter() - started)
        if perf_counter() > deadline:
            return best, w


def _error(w: Vector, reference: Vector) -> str:
    return f"{np.linalg.norm(w - reference) / np.linalg.norm(reference):.0e}"


def _ratio(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def _methods() -> None:
    X = default_matrix()
    y = right_hand_side(X.T.copy(), 0, None)[0]
    seconds, solutions = dict.fromkeys(METHODS, math.inf), {}
    for _ in range(_ROUNDS):  # in turns, so that a busy spell slows all alike
        for name in METHODS:
            best, solutions[name] = _best_time(X, y, name)
            seconds[name] = min(seconds[name], best)
    rows = [
        [
            name,
            f"{1e3 * time:,.2f}",
            _ratio(seconds["numpy-qr"] / time),
            _ratio(seconds["numpy-lstsq"] / time),
            _error(solutions[name], solutions["numpy-lstsq"]),
        ]
        for name, time in sorted(seconds.items(), key=lambda item: item[1])
    ]
    headings = ["method", "ms", "speed / numpy-qr", "speed / numpy-lstsq", "w against numpy-lstsq"]
    show(f"Least squares, X of {X.shape[0]} x {X.shape[1]}: best time, one thread", headings, rows)


def _growth() -> None:
    rows = []
    for n in _SIZES:
        X = default_matrix(n)
        y, planted = right_hand_side(X.T.copy(), 0, math.pi / 4)
        seconds = min(_best_time(X, y, "nullspace")[0] for _ in range(_ROUNDS))
        tracemalloc.start()
        w = solve(X, y)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        figures = [f"{1e3 * seconds:,.2f}", f"{1e9 * seconds / n:.0f}", f"{peak / X.nbytes:.2f}"]
        rows.append([f"{n:,}", *figures, _error(w, planted)])
    headings = ["n", "ms", "ns per row", "peak memory / X", "error in w"]
    show("nullspace at k = 20 and θ = π/4", headings, rows)


def main() -> None:
    for method in METHODS.values():
        method.warm_up({})
    with threadpool_limits(1):
        _methods()
        _growth()


if __name__ == "__main__":
    main()
