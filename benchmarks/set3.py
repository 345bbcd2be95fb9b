"""Wall time on Lu's Set III, beside SciPy's L-BFGS-B on the same built-in objectives."""

import subprocess
import sys
import tempfile
from time import perf_counter

from benchmarks.common import plan_of, show, solve
from lsqn.harness.referee import Result
from lsqn.harness.stop import Stop
from lsqn.problems import Problem

ROUNDS = 3
Cases = list[tuple[Problem, Stop]]


def set3(**stop: object) -> Cases:
    plan = plan_of(solvers="lbfgs", problems="lu-set3", stop=stop)
    return [(run.task.problem.build(), run.task.stop) for run in plan]


def best_runs(name: str, cases: Cases, m: int) -> list[Result]:
    return [
        min((solve(name, *case, m=m) for _ in range(ROUNDS)), key=lambda result: result.seconds)
        for case in cases
    ]


def command_seconds(*flags: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "lsqn", "compare", "lsr1", "lbfgs", "-o", folder, *flags]
        started = perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return perf_counter() - started


def main() -> None:
    command_seconds()  # warms the caches
    scipy = sum(result.seconds for result in best_runs("scipy-lbfgsb", set3(), m=5))
    times = {"SciPy's L-BFGS-B alone, solving only": scipy}
    times["lsqn compare lsr1 lbfgs"] = min(command_seconds() for _ in range(ROUNDS))
    times["the same with -j 1"] = min(command_seconds("-j", "1") for _ in range(ROUNDS))
    rows = [[name, f"{seconds:.2f}", f"{seconds / scipy:.2f}"] for name, seconds in times.items()]
    show("Lu's comparison (m = 5, his stop rule)", ["", "seconds", "over SciPy"], rows)

    cases = set3(rule="gmax", tol=1e-6, max_nfe=10_000)
    pairs = zip(best_runs("scipy-lbfgsb", cases, 10), best_runs("swift", cases, 10), strict=True)
    solved = [pair for pair in pairs if all(result.status == "converged" for result in pair)]
    theirs, ours = (sum(result.seconds for result in side) for side in zip(*solved, strict=True))
    rows = [
        ["scipy-lbfgsb", f"{theirs:.2f}", "1"],
        ["swift", f"{ours:.2f}", f"{ours / theirs:.3f}"],
    ]
    title = f"The {len(solved)} problems that both solve (m = 10, max |g_i| <= 1e-6)"
    show(title, ["", "seconds", "over SciPy"], rows)
