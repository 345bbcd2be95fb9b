"""Decide what goes into the report of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from lsqn.experiment.store.record import Record
from lsqn.report.analysis.costs import MEASURES, costs_of
from lsqn.report.analysis.curves import chosen_cases
from lsqn.report.analysis.outcomes import broken_runs
from lsqn.report.analysis.profiles import DEFAULT_TAU
from lsqn.report.analysis.ranking import find_reference, rank
from lsqn.report.analysis.tuning import tunings
from lsqn.report.bounded_cases import bounds_cautions, comparable_parts, tables_by_part, under
from lsqn.report.corrections import stored_miscounts
from lsqn.report.per_problem import per_problem_table
from lsqn.report.picking import Pick, picked, picked_reference
from lsqn.report.ranking_tables import ranking_table, ranking_verdict
from lsqn.report.render.chart import Chart
from lsqn.report.render.contents import Report, Source
from lsqn.report.render.table import Table
from lsqn.report.render.wording import plural
from lsqn.report.study_charts import study_charts
from lsqn.report.tuning_tables import tuning_tables, tuning_verdict

NO_RANKING = "No case was run by every solver, so there is no ranking."


@dataclass(frozen=True)
class Choices:
    # Names of MEASURES. The first gives the verdict.
    costs: Sequence[str] = ("nfe",)
    reference: str | None = None
    # Those whose convergence is drawn.
    problems: Sequence[str] = ()
    tau: float = DEFAULT_TAU
    charts: bool = True
    # Whether no cost was asked for, so that one which all solvers tell may be taken.
    any_cost: bool = False
    # Each is LABEL or LABEL=NAME. With none, the report has all solvers.
    solvers: Sequence[str] = ()


def narrowed_to(
    picks: Mapping[str, Pick], record: Record, choices: Choices
) -> tuple[Record, Choices]:
    """The study and the choices in terms of the solvers that were picked."""
    reference = picked_reference(choices.reference, picks)
    return picked(record, picks), replace(choices, reference=reference)


def study_report(record: Record, tables: list[Table], choices: Choices) -> Report:
    """`tables` are those that its spec asks for."""
    verdict: list[str] = []
    findings: list[Table] = []
    charts: list[Chart] = []
    parts = comparable_parts(record)
    for heading, part in parts.items():
        own = _choices_within(part, record, choices) if heading else choices
        lines, ranked, drawn = _analysis(part, own)
        verdict += [f"{heading}: {line}" if heading else line for line in lines]
        findings += under(heading, ranked)
        charts += under(heading, drawn)
    measures = [MEASURES[name] for name in choices.costs]
    # The only optional ones are the default `detail`, which the per-problem table says better.
    tables = [replace(table, redundant=table.optional) for table in tables]
    tables = tables_by_part(record, lambda part: [per_problem_table(part.runs, measures)]) + tables
    source = Source(record.name, record.spec, record.machines)
    cautions = cautions_of(record) + [NO_RANKING] * (not findings)
    return Report(record.name, verdict, findings, tables, charts, [source], cautions)


def _choices_within(part: Record, whole: Record, choices: Choices) -> Choices:
    """Without the names that only the other part has. An unknown name stays, to be refused."""

    def is_elsewhere(name: str, column: str) -> bool:
        here, anywhere = (set(each.runs[column].str.lower()) for each in (part, whole))
        return name.strip().lower() in anywhere - here

    problems = [name for name in choices.problems if not is_elsewhere(name, "problem")]
    reference = None if is_elsewhere(choices.reference or "", "solver") else choices.reference
    return replace(choices, problems=problems, reference=reference)


def _analysis(record: Record, choices: Choices) -> tuple[list[str], list[Table], list[Chart]]:
    """The verdict, rankings and charts of runs that can all be compared."""
    verdict: list[str] = []
    findings: list[Table] = []
    charts: list[Chart] = []
    for name in choices.costs:
        costs = costs_of(record.runs, MEASURES[name])
        if not costs.cases:
            continue
        reference = find_reference(costs, choices.reference)
        ranked, tuned = rank(costs, reference), tunings(costs, reference)
        verdict = verdict or tuning_verdict(costs, tuned) + ranking_verdict(costs, ranked)
        tables = [ranking_table(costs, ranked), *tuning_tables(costs, tuned)]
        prefix = f"{name}-" * bool(findings)
        findings += [replace(table, name=prefix + table.name) for table in tables]
        rows = chosen_cases(costs, choices.problems)
        if choices.charts:
            charts += study_charts(costs, reference, tuned, record.traces, rows, choices.tau)
    # Each cost draws the same plot of the cases that a sweep solved.
    return verdict, findings, [chart for i, chart in enumerate(charts) if chart not in charts[:i]]


def cautions_of(record: Record) -> list[str]:
    cautions = stored_miscounts(record) + bounds_cautions(record)
    if record.missing:
        cautions.append(
            f"{record.name} is unfinished: it lacks {plural(record.missing, 'run')}. "
            "The command that began it will do the rest."
        )
    if broken := broken_runs(record.runs):
        cautions.append(
            f"{plural(broken, 'run')} of {record.name} ended in an error or a crash. "
            "Such runs count as failures."
        )
    return cautions
