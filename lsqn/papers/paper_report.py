"""Decide what goes into the report of a paper."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from lsqn.experiment.store.record import Record
from lsqn.papers.catalogue import tables_of
from lsqn.papers.claims import claims_table
from lsqn.papers.paper import Paper
from lsqn.report.analysis.costs import MEASURES, Costs, costs_of
from lsqn.report.analysis.curves import size_sweeps
from lsqn.report.analysis.profiles import performance_profile
from lsqn.report.analysis.sweeps import memory_sweep
from lsqn.report.assemble import Choices, cautions_of
from lsqn.report.render.chart import Chart
from lsqn.report.render.contents import Report, Source, headed
from lsqn.report.render.table import Table
from lsqn.report.render.wording import plural

# A paper's report draws only what can be read: enough cases for a profile, and not too many curves.
_LEAST_PROFILED, _MOST_CURVES = 15, 12


def claims_report(
    title: str, tables: list[Table], charts: list[Chart], sources: list[Source]
) -> Report:
    """A paper's result. The last table is its claims, whose last column is each one's verdict."""
    *tables, claims = tables
    counts = Counter(row[-1] for row in claims.rows)
    tally = ", ".join(
        f"{count} " + (word if count == 1 else word.replace("holds", "hold").replace("does", "do"))
        for word, count in counts.most_common()
    )
    verdict = [f"Of {plural(len(claims.rows), 'claim')} tested, {tally}."]
    verdict += [
        f"{row[-1].capitalize()}: {row[0]}" for row in claims.rows if row[-1].startswith("does not")
    ]
    if not claims.rows:
        return Report(title, ["These tables test none of its claims."], [], tables, charts, sources)
    return Report(title, verdict, [claims], tables, charts, sources)


def paper_report(paper: Paper, records: Mapping[str, Record], choices: Choices) -> Report:
    """`records` are by the name of the shipped spec."""
    tables = [table for record in records.values() for table in tables_of(record)]
    whole = {config: record.runs for config, record in records.items() if not record.missing}
    tables.append(claims_table(paper.name, paper.claims, whole))
    charts = []
    for config, record in records.items() if choices.charts else ():
        for measure in (MEASURES[name] for name in choices.costs):
            if paper.charts:
                charts += headed(config, paper.charts(record.runs, measure))
            elif measure.told_by(record.runs).any():
                charts += headed(config, _paper_charts(costs_of(record.runs, measure)))
    sources = [Source(config, record.spec, record.machines) for config, record in records.items()]
    cautions = [line for record in records.values() for line in cautions_of(record)]
    return replace(claims_report(paper.title, tables, charts, sources), cautions=cautions)


def _paper_charts(costs: Costs) -> list[Chart]:
    if not costs.cases or len(costs.solvers) < 2:
        return []
    profiles = [performance_profile(costs)] if len(costs.cases) >= _LEAST_PROFILED else []
    charts = [*profiles, *memory_sweep(costs), *size_sweeps(costs)]
    return [
        chart
        for chart in charts
        if len(chart.series) <= _MOST_CURVES and max(len(s.x) for s in chart.series) > 2
    ]


def with_cuts(report: Report, left_out: str) -> Report:
    caution = f"--quick left out {left_out or 'nothing'}."
    return replace(report, cautions=[caution, *report.cautions])
