"""Decide what goes into the report of a study, of several side by side, or of a paper."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from lsqn.base.status import Status
from lsqn.experiment.store.record import CASE, Record
from lsqn.report.chart import Chart
from lsqn.report.claims import claims_table
from lsqn.report.costs import MEASURES, Costs, costs_of, plural
from lsqn.report.curves import chosen_cases, convergence_curves, memory_sweep, size_sweeps
from lsqn.report.document import Report, Source, headed
from lsqn.report.layouts import tables_of
from lsqn.report.papers import Paper
from lsqn.report.profiles import DEFAULT_TAU, data_profile, performance_profile
from lsqn.report.ranking import (
    find_reference,
    rank,
    ranking_table,
    ranking_verdict,
    standings,
    standings_table,
)
from lsqn.report.table import Table

# A paper's report draws only what can be read: enough cases for a profile, and not too many curves.
_LEAST_PROFILED, _MOST_CURVES = 15, 12
_NO_RANKING = "No case was run by every solver, so there is no ranking."


@dataclass(frozen=True)
class Choices:
    # Names of MEASURES. The first gives the verdict.
    costs: Sequence[str] = ("nfe",)
    reference: str | None = None
    # Those whose convergence is drawn.
    problems: Sequence[str] = ()
    tau: float = DEFAULT_TAU
    charts: bool = True


def study_report(record: Record, choices: Choices) -> Report:
    verdict: list[str] = []
    findings: list[Table] = []
    charts: list[Chart] = []
    for name in choices.costs:
        costs = costs_of(record.runs, MEASURES[name])
        if not costs.cases:
            continue
        ranked = rank(costs, find_reference(costs, choices.reference))
        verdict = verdict or ranking_verdict(costs, ranked)
        table = ranking_table(costs, ranked)
        findings.append(replace(table, name=f"{name}-ranking") if findings else table)
        rows = chosen_cases(costs, choices.problems)
        if choices.charts:
            charts += [performance_profile(costs), data_profile(costs, record.traces, choices.tau)]
            charts += memory_sweep(costs) + size_sweeps(costs)
            charts += [c for row in rows for c in convergence_curves(costs, record.traces, row)]
    source = Source(record.name, record.spec, record.machines)
    cautions = _cautions(record) + [_NO_RANKING] * (not findings)
    return Report(record.name, verdict, findings, tables_of(record), charts, [source], cautions)


def _cautions(record: Record) -> list[str]:
    cautions = []
    if record.missing:
        cautions.append(
            f"{record.name} is unfinished: it lacks {plural(record.missing, 'run')}. "
            "The command that began it will do the rest."
        )
    if broken := int(record.runs.status.isin([Status.ERROR, Status.CRASHED]).sum()):
        cautions.append(
            f"{plural(broken, 'run')} of {record.name} ended in an error or a crash. "
            "Such runs count as failures."
        )
    return cautions


def comparison_report(records: Mapping[str, Record], choices: Choices) -> Report:
    """Several folders as one study. Each solver is also set against itself in the first folder."""
    merged = _merged(records)
    (first, base), *others = records.items()
    if choices.reference in set(base.runs.solver):
        choices = replace(choices, reference=f"{first}/{choices.reference}")
    report = study_report(merged, choices)
    costs = costs_of(merged.runs, MEASURES[choices.costs[0]])
    twins = {
        f"{name}/{solver}": f"{first}/{solver}"
        for name, record in others
        for solver in record.runs.solver.unique()
        if {f"{name}/{solver}", f"{first}/{solver}"} <= set(costs.solvers)
    }
    verdict, findings = report.verdict, report.findings
    if twins and costs.cases:
        found = standings(costs, twins)
        title = f"Each solver against itself in {first}: {costs.measure.words}"
        findings = [standings_table("folders", title, costs, found), *findings]
        counts = Counter(each.finding for each in found)
        verdict = [
            f"Against {first}, of {plural(len(found), 'solver')} run again: "
            f"{counts['cheaper']} clearly cheaper, {counts['costlier']} clearly costlier.",
            *verdict,
        ]
    cautions = [
        line for name, record in records.items() for line in _cautions(replace(record, name=name))
    ]
    cautions += [_NO_RANKING] * (not report.findings)
    stops = merged.runs.drop_duplicates([*CASE, "rule", "tol", "max_itn", "max_nfe"])
    if stops.duplicated(CASE).any():
        cautions.append("The folders have different stop rules or budgets for the same problems.")
    sources = [Source(name, record.spec, record.machines) for name, record in records.items()]
    return replace(report, verdict=verdict, findings=findings, sources=sources, cautions=cautions)


def _merged(records: Mapping[str, Record]) -> Record:
    """Equal keys may stand for runs on different machines, so keys get the folder's name too."""
    frames = [
        record.runs.assign(solver=f"{name}/" + record.runs.solver, key=f"{name}/" + record.runs.key)
        for name, record in records.items()
    ]
    traces = {
        f"{name}/{key}": trace
        for name, record in records.items()
        for key, trace in record.traces.items()
    }
    return Record(" and ".join(records), "", [], pd.concat(frames, ignore_index=True), traces)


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
            if record.runs[measure.column].notna().any():
                charts += headed(config, _paper_charts(costs_of(record.runs, measure)))
    sources = [Source(config, record.spec, record.machines) for config, record in records.items()]
    cautions = [line for record in records.values() for line in _cautions(record)]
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


def joined(title: str, sections: Mapping[str, Report]) -> Report:
    """Reports that have nothing to do with each other, under one cover."""
    parts = sections.items()
    return Report(
        title,
        [f"{name}: {line}" for name, part in parts for line in part.verdict],
        [table for name, part in parts for table in headed(name, part.findings)],
        [table for name, part in parts for table in headed(name, part.tables)],
        [chart for name, part in parts for chart in headed(name, part.charts)],
        [source for _, part in parts for source in part.sources],
        [line for _, part in parts for line in part.cautions],
    )
