"""Performance profiles of our runs among the published ones."""

from dataclasses import replace

import pandas as pd

from lsqn.papers.kanzow_steck.counts import FORMS, TRUST_REGION, counts_of
from lsqn.report.analysis.costs import Costs, Measure
from lsqn.report.analysis.profiles import performance_profile
from lsqn.report.render.chart import Chart

_NOTE = (
    "A curve marked as published is drawn from the authors' own counts, which lsqn has not "
    "checked. Every curve is on the same problems: those that lsqn ran. "
    f"{TRUST_REGION} has only a monotone form."
)


def profiles(runs: pd.DataFrame, measure: Measure) -> list[Chart]:
    """One for each form, by a measure that they published."""
    charts = []
    for form in FORMS if measure.name in ("nfe", "itn") else ():
        counts = counts_of(runs, form, measure.name).clip(lower=measure.floor)
        if counts.empty:
            continue
        labels = ["reg-lbfgs", *(f"{name} (published)" for name in counts.columns[1:])]
        costs = Costs(measure, labels, [], counts.to_numpy(), [], [_NOTE])
        chart = performance_profile(costs)
        charts.append(replace(chart, name=f"{form}-{chart.name}", title=f"{chart.title}, {form}"))
    return charts
