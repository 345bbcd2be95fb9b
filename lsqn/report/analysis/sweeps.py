"""Find the options that a study sweeps, and plot cost and success against them."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from statistics import fmean, geometric_mean

import numpy as np

from lsqn.base.options import spell, unspell
from lsqn.report.analysis.costs import Costs
from lsqn.report.analysis.outcomes import RunRow
from lsqn.report.analysis.ranking import paired_logs
from lsqn.report.render.chart import Chart, Series
from lsqn.report.render.wording import UNCHECKED, plural, with_options

# More than this cannot be told apart in one plot.
MOST_CURVES = 8
# Values that span this factor get a logarithmic axis.
_WIDE = 50


@dataclass(frozen=True)
class Curve:
    """Settings of one solver that differ in one option alone."""

    solver: str
    # The solver with its other options, for a legend.
    label: str
    option: str
    # For each value, the setting's own label.
    settings: dict[str, str]


def swept_curves(costs: Costs) -> list[Curve]:
    """An option is swept if two of a solver's labels give it. For m, one label is enough."""
    by_solver: dict[str, list[tuple[RunRow, dict[str, str]]]] = {}
    for run in costs.runs[0] if costs.runs else ():
        solver, given = unspell(_setting(run))
        by_solver.setdefault(solver, []).append((run, given))
    curves: dict[tuple[str, str, frozenset[tuple[str, str]]], Curve] = {}
    for solver, settings in by_solver.items():
        counts = Counter(option for _, given in settings for option in given)
        for option in (option for option, count in counts.items() if option == "m" or count > 1):
            for run, given in settings:
                others = {key: value for key, value in given.items() if key != option}
                name = (spell if _setting(run) == run.solver else with_options)(solver, others)
                empty = Curve(solver, name + _mark(run), option, {})
                curve = curves.setdefault((solver, option, frozenset(others.items())), empty)
                if value := given.get(option) or _default(run, option):
                    curve.settings.setdefault(value, run.solver)
    return [curve for curve in curves.values() if len(curve.settings) > 1]


def _setting(run: RunRow) -> str:
    """A solver that was renamed has its options in a column of their own."""
    return getattr(run, "setting", run.solver)


def _default(run: RunRow, option: str) -> str | None:
    value = run.m if option == "m" else (run.options or {}).get(option)
    return None if value is None else unspell(spell("", {option: value}))[1].get(option)


def _mark(run: RunRow) -> str:
    return UNCHECKED * (not run.checked)


def sweep_charts(costs: Costs, reference: str, best: Collection[str]) -> list[Chart]:
    """Two for each swept option. `best` are the settings that a crowded plot must still show."""
    charts, found, words = [], swept_curves(costs), costs.measure.words
    counts = dict(zip(costs.solvers, np.isfinite(costs.values).sum(axis=0).tolist(), strict=True))
    ratios = {
        label: math.exp(fmean(logs.values()))
        for label in {*_labels(found), reference}
        if (logs := paired_logs(costs, label, reference))
    }
    ratio_note = (
        f"The ranking's ratio to {reference}: a geometric mean over the problems that both solved "
        "with the same minimum. A setting that fails on the hard problems can look cheap, so read "
        "it with the cases solved."
    )
    for option in dict.fromkeys(curve.option for curve in found):
        curves, notes = [curve for curve in found if curve.option == option], costs.notes
        through_best = [curve for curve in curves if set(best) & set(curve.settings.values())]
        if len(curves) > MOST_CURVES and through_best:
            curves, notes = through_best, ["The other options are at their best setting.", *notes]
        legend = reference + _mark(costs.runs_of(reference)[0])
        level = {} if reference in _labels(curves) else {reference: legend}
        cost = _chart(f"sweep-{option}-{costs.measure.name}", words, curves, ratios, level)
        solved = _chart(f"sweep-{option}-solved", "cases solved", curves, counts, level)
        total = f"Out of {plural(len(costs.cases), 'case')}."
        if any(series.x for series in cost.series):
            charts.append(replace(cost, y_label=f"ratio of {words}", notes=[ratio_note, *notes]))
        charts.append(replace(solved, counts=True, notes=[total, *notes]))
    return charts


def memory_sweep(costs: Costs) -> list[Chart]:
    """The cost itself against m, with no reference."""
    curves = [curve for curve in swept_curves(costs) if curve.option == "m"]
    labels, words = _labels(curves), costs.measure.words
    values = costs.values[:, [costs.solvers.index(label) for label in labels]]
    values = values[np.isfinite(values).all(axis=1)]
    if not values.size:
        return []
    means = dict(zip(labels, map(geometric_mean, values.T), strict=True))
    chart = _chart(f"memory-{costs.measure.name}", words, curves, means, {})
    note = f"Geometric mean over the {plural(len(values), 'case')} that every run shown solved."
    return [
        replace(chart, title=f"{words.capitalize()} against memory", notes=[note, *costs.notes])
    ]


def _labels(curves: list[Curve]) -> list[str]:
    return [label for curve in curves for label in curve.settings.values()]


def _chart(
    name: str, words: str, curves: list[Curve], heights: Mapping[str, float], level: dict[str, str]
) -> Chart:
    """`level` gives the legend of each solver that is drawn as a level line."""
    option = curves[0].option
    values = list(dict.fromkeys(value for curve in curves for value in curve.settings))
    places, names, log_x = _axis(values)
    series = []
    for curve in curves:
        settings = curve.settings.items()
        points = sorted((places[x], heights[label]) for x, label in settings if label in heights)
        series.append(Series(curve.label, [x for x, _ in points], [y for _, y in points]))
    ends = [min(places.values()), max(places.values())]
    for label in level.keys() & heights.keys():
        series.append(Series(level[label], ends, [heights[label]] * 2, level=True))
    title = f"{words.capitalize()} against {option}"
    return Chart(name, title, option, words, series, log_x, x_names=names)


def _axis(values: list[str]) -> tuple[dict[str, float], list[str], bool]:
    """Where each value lies, the names along the axis if it has any, and whether it is in logs."""
    try:
        numbers = {value: float(value) for value in values}
    except ValueError:
        return {value: place for place, value in enumerate(values)}, values, False
    sizes = [abs(number) for number in numbers.values() if number] or [1.0]
    wide = max(sizes) >= _WIDE * min(sizes)
    if all(map(math.isfinite, sizes)) and (not wide or min(numbers.values()) > 0):
        return numbers, [], wide
    values = sorted(values, key=numbers.__getitem__)  # such as 0, 1e-8, 1e-4: no scale holds them
    return {value: place for place, value in enumerate(values)}, values, False
