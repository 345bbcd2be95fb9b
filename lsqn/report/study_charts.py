"""Decide which plots a study gets, and which solvers they show."""

from collections.abc import Sequence
from dataclasses import replace

from lsqn.report.analysis.costs import Costs
from lsqn.report.analysis.curves import convergence_curves, size_sweeps
from lsqn.report.analysis.profiles import (
    Traces,
    data_profile,
    is_traced,
    log_ratios,
    performance_profile,
)
from lsqn.report.analysis.sweeps import MOST_CURVES, memory_sweep, sweep_charts
from lsqn.report.analysis.tuning import Tuning
from lsqn.report.render.chart import Chart
from lsqn.report.render.wording import UNCHECKED

_THINNED = (
    "Of a sweep's settings, only the best and the reference are drawn. The best was chosen on "
    "these cases, which flatters it."
)


def study_charts(
    costs: Costs, reference: str, tuned: list[Tuning], traces: Traces, rows: list[int], tau: float
) -> list[Chart]:
    """`rows` are the cases whose convergence is drawn."""
    best = [each.best for each in tuned]
    also_ran = {label for each in tuned for label in each.settings} - {*best, reference}
    left_out = also_ran if len(costs.solvers) > MOST_CURVES else set()
    shown = _legend_costs(costs, [label for label in costs.solvers if label not in left_out])
    charts = [performance_profile(shown), *log_ratios(shown)]
    traced = is_traced(shown, traces)
    charts += [data_profile(shown, traces, tau)] if traced else []
    charts += size_sweeps(shown)
    for row in rows if traced else ():
        charts += convergence_curves(shown, traces, row)
    if left_out:
        charts = [replace(chart, notes=[_THINNED, *chart.notes]) for chart in charts]
    imported = not all(run.checked for row in costs.runs for run in row)
    charts = [*sweep_charts(costs, reference, best), *charts, *memory_sweep(costs)]
    return list(map(_with_mark_explained, charts)) if imported else charts


def _legend_costs(costs: Costs, solvers: Sequence[str]) -> Costs:
    """Those of these solvers alone, with a mark after the name of an imported one."""
    columns = [costs.solvers.index(solver) for solver in solvers]
    marks = (UNCHECKED * (not all(run.checked for run in costs.runs_of(s))) for s in solvers)
    return replace(
        costs,
        solvers=[solver + mark for solver, mark in zip(solvers, marks, strict=True)],
        values=costs.values[:, columns],
        runs=[[row[column] for column in columns] for row in costs.runs],
    )


def _with_mark_explained(chart: Chart) -> Chart:
    """In the title, since a plot's file travels without its notes."""
    if any(UNCHECKED in text for text in (chart.title, *(s.label for s in chart.series))):
        return replace(chart, title=f"{chart.title} ({UNCHECKED}\N{NO-BREAK SPACE}unchecked)")
    return chart
