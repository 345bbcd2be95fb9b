"""Peak memory of one solve, in vectors of length n."""

import tracemalloc
from collections.abc import Callable

from benchmarks.common import show, solve
from lsqn import get_problem
from lsqn.harness.stop import Stop
from lsqn.problems import Problem

M, N = 10, 1_000_000
SOLVERS = ("scipy-lbfgsb", "lbfgs", "lsr1", "swift", "siegel-a8")


def tridia(n: int) -> Problem:
    return get_problem("TRIDIA", n=n)


def peak_vectors(name: str, n: int, build: Callable[[int], Problem] = tridia) -> float:
    """Less what one evaluation of the objective needs."""
    problem = build(n)
    solve(name, build(100), Stop(max_itn=15))
    tracemalloc.start()
    problem.f(problem.x0)
    objective = tracemalloc.get_traced_memory()[1]
    solve(name, problem, Stop(max_itn=M + 5), m=M)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - objective) / (8 * n)


def main() -> None:
    peaks = {name: peak_vectors(name, N) for name in SOLVERS}
    rows = [
        [name, f"{peak:.1f}", f"{peak / peaks[SOLVERS[0]]:.2f}"] for name, peak in peaks.items()
    ]
    rows.append(["swift at n = 10,000,000", f"{peak_vectors('swift', 10 * N):.1f}", ""])
    show(f"Peak memory at n = {N:,}, m = {M}", ["", "doubles / n", "over SciPy"], rows)
