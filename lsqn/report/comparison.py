"""The report of several sources side by side."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from lsqn.experiment.store.record import CASE, Record
from lsqn.report.analysis.costs import MEASURES, costs_of
from lsqn.report.analysis.ranking import standings
from lsqn.report.assemble import NO_RANKING, Choices, cautions_of, study_report
from lsqn.report.bounded_cases import comparable_parts, tables_by_part, under
from lsqn.report.general_layouts import default_tables
from lsqn.report.ranking_tables import standings_table
from lsqn.report.render.contents import Report, Source
from lsqn.report.render.wording import plural


def comparison_report(records: Mapping[str, Record], choices: Choices) -> Report:
    """Several folders as one study. Each solver is also set against itself in the first folder."""
    merged = _merged(records)
    (first, base), *others = records.items()
    if choices.reference in set(base.runs.solver):
        choices = replace(choices, reference=f"{first}/{choices.reference}")
    report = study_report(merged, tables_by_part(merged, default_tables), choices)
    twins = {
        f"{name}/{solver}": f"{first}/{solver}"
        for name, record in others
        for solver in record.runs.solver.unique()
    }
    verdict, findings = report.verdict, report.findings
    for heading, part in reversed(comparable_parts(merged).items()):
        costs = costs_of(part.runs, MEASURES[choices.costs[0]])
        present = {new: old for new, old in twins.items() if {new, old} <= set(costs.solvers)}
        if not (present and costs.cases):
            continue
        found = standings(costs, present)
        title = f"Each solver against itself in {first}: {costs.measure.words}"
        findings = [*under(heading, [standings_table("folders", title, costs, found)]), *findings]
        counts = Counter(each.finding for each in found)
        line = (
            f"Against {first}, of {plural(len(found), 'solver')} run again: "
            f"{counts['cheaper']} clearly cheaper, {counts['costlier']} clearly costlier."
        )
        verdict = [f"{heading}: {line}" if heading else line, *verdict]
    cautions = [
        line for name, record in records.items() for line in cautions_of(replace(record, name=name))
    ]
    cautions += [NO_RANKING] * (not report.findings)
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
