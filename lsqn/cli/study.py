"""What `run` and `compare` do once they have a spec."""

from pathlib import Path
from typing import Any

import click

from lsqn.base.files import write_whole
from lsqn.base.status import Status
from lsqn.cli.progress import ProgressBar
from lsqn.cli.shared import FAILED
from lsqn.experiment.execution.run import Run
from lsqn.experiment.runner import default_folder, run_plan
from lsqn.experiment.spec.plan import make_plan
from lsqn.experiment.spec.reading import Spec
from lsqn.experiment.store.record import Record
from lsqn.report.costs import MEASURES, costs_of
from lsqn.report.layouts import find_layout, tables_of
from lsqn.report.layouts.layout import text, tolerance
from lsqn.report.ranking import find_reference, rank, ranking_table
from lsqn.report.table import Table, all_as_text, as_text


def checked_plan(spec: Spec) -> list[Run]:
    for node in spec.tables:
        with node.blamed():
            find_layout(node.text("a table"))
    return make_plan(spec)


def carry_out(spec: Spec, plan: list[Run], folder: Path, **how: Any) -> Record:
    """`run_plan`, with a progress bar."""
    with ProgressBar(spec.name) as bar:
        return run_plan(spec, plan, folder, observer=bar, **how)


def count_broken(record: Record, folder: Path) -> int:
    """How many runs ended in `error` or `crashed`. If any did, says so on stderr."""
    count = int(record.runs.status.isin([Status.ERROR, Status.CRASHED]).sum())
    if count:
        click.echo(
            f"{count} of {len(record.runs)} runs ended in an error or a crash. See the `message` "
            f"column of {folder / 'runs.csv'}, and {folder / 'logs'}.",
            err=True,
        )
    return count


def conduct(spec: Spec, output: Path | None, dry_run: bool, **how: Any) -> None:
    """Run the study, print its tables, and exit with the right code."""
    plan, folder = checked_plan(spec), output or default_folder(spec)
    if dry_run:
        click.echo(as_text(_plan_table(spec, plan, folder)), nl=False)
        return
    record = carry_out(spec, plan, folder, **how)
    costs = costs_of(record.runs, MEASURES["nfe"])
    ranking = ranking_table(costs, rank(costs, find_reference(costs)))
    report = all_as_text([*tables_of(record), ranking])
    write_whole(folder / "tables.txt", report)
    click.echo(report, nl=False)
    click.echo(f"Saved in {folder}. `lsqn report` makes plots and a page from it.", err=True)
    if count_broken(record, folder):
        raise SystemExit(FAILED)


def _plan_table(spec: Spec, plan: list[Run], folder: Path) -> Table:
    columns = ["problem", "solver", "n", "seed", "m", "rule", "tol"]
    described = (run.description() | {"tol": tolerance(run.task.stop.tolerance)} for run in plan)
    rows = [[text(row[column]) for column in columns] for row in described]
    notes = [f"{len(plan):,} runs would be stored in {folder}."]
    return Table("plan", spec.name, columns, rows, text_columns=2, notes=notes)
