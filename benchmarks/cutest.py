"""One (f, g) evaluation of each built-in problem of Set III, beside a real CUTEst's."""

from statistics import geometric_mean
from timeit import Timer

import numpy as np

from benchmarks.common import plan_of, show
from lsqn.problems import Problem
from lsqn.problems.pycutest_bridge.decoder import installation


def microseconds(problem: Problem) -> float:
    x = problem.x0 + 0.01 * np.sin(np.arange(problem.n))  # zeros and ones could be special cases
    return 1e6 * min(Timer(lambda: problem.fg(x)).repeat(5, 20)) / 20


def main() -> None:
    if missing := [name for name, place, _ in installation() if place is None]:
        print(f"No comparison with CUTEst. Missing: {', '.join(missing)}\n")
        return
    times = {
        run.problem: [microseconds(r.build()) for r in (recipe, recipe.through_cutest())]
        for run in plan_of(solvers="lbfgs", problems="lu-set3")
        for recipe in [run.task.problem]
    }
    ranked = sorted(times, key=lambda name: times[name][1] / times[name][0])
    shown = {f"{ranked[0]} (least gain)": times[ranked[0]]}
    shown[f"{ranked[-1]} (most gain)"] = times[ranked[-1]]
    shown["geometric mean"] = [geometric_mean(side) for side in zip(*times.values(), strict=True)]
    rows = [[name, f"{a:,.1f}", f"{b:,.1f}", f"{b / a:.1f}"] for name, (a, b) in shown.items()]
    show("Microseconds for one (f, g) on Set III", ["", "built in", "CUTEst", "ratio"], rows)
