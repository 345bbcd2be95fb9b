"""Convergence curves, and cost against n."""

import math
from collections.abc import Sequence
from itertools import accumulate
from statistics import geometric_mean

import numpy as np

from lsqn.base.errors import unknown
from lsqn.base.text import slug
from lsqn.report.analysis.costs import Costs, case_name
from lsqn.report.analysis.profiles import Traces, progress
from lsqn.report.render.chart import Chart, Series

_TYPICAL = (0.25, 0.6, 0.95)
_MOST_SIZE_SWEEPS = 6


def chosen_cases(costs: Costs, problems: Sequence[str]) -> list[int]:
    """The rows of these problems. With none named, a short run, a middling one and a long one."""
    wanted = {problem.strip().lower() for problem in problems}
    names = [problem for problem, _, _ in costs.cases]
    if missing := wanted - {"all", *map(str.lower, names)}:
        raise unknown("problem", min(missing), names, "Name one of the report's problems, or all.")
    if wanted:
        return [row for row, name in enumerate(names) if wanted & {"all", name.lower()}]
    best = costs.values.min(axis=1)
    by_cost = sorted(np.flatnonzero(np.isfinite(best)), key=best.__getitem__) or range(len(best))
    return list(dict.fromkeys(int(by_cost[int(share * len(by_cost))]) for share in _TYPICAL))


def convergence_curves(costs: Costs, traces: Traces, row: int) -> list[Chart]:
    """The excess of f, and the gradient's norm, on one case."""
    measure, case, runs = costs.measure, costs.cases[row], costs.runs[row]
    found = [traces.get(run.key, {}) for run in runs]
    lowest = min((f for t in found for _, f in progress(t, measure, "f")), default=0.0)
    stem = slug("-".join(str(part) for part in case if part is not None))
    charts = []
    for figure, zero, label in (
        ("f", lowest, "f − lowest f found"),
        ("gnorm", 0.0, "least gradient norm so far"),
    ):
        series = []
        for solver, trace in zip(costs.solvers, found, strict=True):
            path = [(x, y - zero) for x, y in progress(trace, measure, figure) if y > zero]
            heights = [y for _, y in path]
            if figure == "gnorm":  # as it comes, it jumps too much for two curves to be told apart
                heights = list(accumulate(heights, min))
            series.append(Series(solver, [x for x, _ in path], heights))
        if any(each.x for each in series):
            title = f"Convergence on {case_name(case, runs[0].stand_in)}"
            name = f"convergence-{stem}-{figure}-{measure.name}"
            charts.append(Chart(name, title, measure.words, label, series, log_y=True))
    return charts


def size_sweeps(costs: Costs) -> list[Chart]:
    """For the first few problems that ran at several sizes."""
    problems: dict[str, dict[int, list[int]]] = {}
    for row, (problem, n, _) in enumerate(costs.cases):
        if n is not None:
            problems.setdefault(problem, {}).setdefault(n, []).append(row)
    measure, charts = costs.measure, []
    note = "Geometric mean over the seeds that were solved. A size with none has no point."
    for problem, sizes in problems.items():
        series = [_by_size(costs, column, sizes) for column in range(len(costs.solvers))]
        if any(len(each.x) > 1 for each in series):
            stand_in = costs.runs[min(sizes.values())[0]][0].stand_in
            title = f"{measure.words.capitalize()} on {case_name((problem, None, None), stand_in)}"
            name = f"size-{slug(problem)}-{measure.name}"
            charts.append(Chart(name, title, "n", measure.words, series, True, True, notes=[note]))
    return charts[:_MOST_SIZE_SWEEPS]


def _by_size(costs: Costs, column: int, sizes: dict[int, list[int]]) -> Series:
    means = {
        n: geometric_mean(solved)
        for n, rows in sorted(sizes.items())
        if (solved := [cost for cost in costs.values[rows, column] if cost < math.inf])
    }
    return Series(costs.solvers[column], list(means), list(means.values()))
