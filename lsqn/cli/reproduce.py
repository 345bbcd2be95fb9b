"""lsqn reproduce"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lsqn.base.errors import InputError, unknown
from lsqn.cli.shared import FAILED, force_flag, jobs_flag, output_flag

if TYPE_CHECKING:
    from lsqn.experiment.spec.reading import Spec
    from lsqn.report.document import Report
    from lsqn.report.papers import Paper

_LEAST_SQUARES = "least-squares"
_PAPERS = ("lu", "al-baali", "siegel", _LEAST_SQUARES)


@click.command()
@click.argument("papers", nargs=-1, type=click.Choice(_PAPERS, case_sensitive=False))
@click.option(
    "--table",
    "tables",
    multiple=True,
    metavar="T",
    help="Only this table, such as 6.1. Repeatable.",
)
@click.option("--quick", is_flag=True, help="Leave out the slowest rows.")
@click.option(
    "--data", type=Path, metavar="FILE",
    help="For least-squares: the matrix X, as for lstsq.  [default: a seeded stand-in]",
)  # fmt: skip
@click.option("--columns", metavar="LIST", help="Columns of --data, from 1 or by name: 2-21.")
@output_flag
@jobs_flag
@force_flag
def reproduce(
    papers: tuple[str, ...],
    tables: tuple[str, ...],
    quick: bool,
    data: Path | None,
    columns: str | None,
    output: Path | None,
    **how: Any,
) -> None:
    """Redo the papers' tables, beside the published figures.

    Without a name, all papers are reproduced. Each is saved as text, Markdown and a web page.
    """
    from lsqn.experiment.runner import DEFAULT_ROOT
    from lsqn.report.papers import PAPERS

    folder, names = output or DEFAULT_ROOT / "reproduce", dict.fromkeys(papers or _PAPERS)
    wanted = {table.strip().lower() for table in tables}
    numerals = _least_squares_tables() if _LEAST_SQUARES in names else {}
    picked = {numeral for name, numeral in numerals.items() if not wanted or name in wanted}
    chosen = _choose([PAPERS[name] for name in names if name in PAPERS], wanted, numerals)
    if data is not None or columns is not None:
        _require_data(data, columns, used=bool(picked), waits=bool(chosen))
    broken = 0
    for paper, specs in chosen:
        report, count = _quasi_newton(paper, specs, quick, folder, how)
        _publish(report, folder, paper.name)
        broken += count
    if picked:
        _publish(_least_squares(folder, data, columns, quick, picked), folder, _LEAST_SQUARES)
    click.echo(f"Saved in {folder}", err=True)
    if broken:
        raise SystemExit(FAILED)


def _least_squares_tables() -> dict[str, str]:
    """Each table's numeral, by the names that --table takes for it."""
    from lsqn.cli.least_squares import TABLES

    return {
        name.lower(): numeral
        for number, numeral in enumerate(TABLES, 1)
        for name in (numeral, f"{_LEAST_SQUARES}-{numeral}", f"{_LEAST_SQUARES}-{number}")
    }


def _require_data(data: Path | None, columns: str | None, used: bool, waits: bool) -> None:
    if not used:
        raise InputError("--data and --columns are for least-squares, which is not asked for")
    if data is None:
        raise InputError("--columns picks columns of --data, which is not given")
    if waits:  # a bad file is better refused before the other papers' runs than after
        from lsqn.cli.lstsq import load_matrix

        load_matrix(data, columns)


def _choose(
    papers: "list[Paper]", wanted: set[str], others: dict[str, str]
) -> "list[tuple[Paper, dict[str, Spec]]]":
    """Each paper's specs, cut down to the tables asked for: by number, or as in `lu-6.1`."""
    from lsqn.base.shipped import CONFIGS
    from lsqn.experiment.spec.reading import load_spec

    chosen = []
    known: list[str] = []
    for paper in papers:
        specs = {}
        for config in paper.configs:
            spec, kept = load_spec(CONFIGS / f"{config}.yaml"), []
            for node in spec.tables:
                names = (node.text("a table"), node.text("a table").removeprefix(f"{paper.name}-"))
                known += names
                if not wanted or not wanted.isdisjoint(names):
                    kept.append(node)
            if kept:
                specs[config] = replace(spec, tables=kept)
        if specs:
            chosen.append((paper, specs))
    if missing := wanted - {*known, *others}:
        raise unknown("table", min(missing), [*known[1::2], *dict.fromkeys(others.values())])
    return chosen


def _quasi_newton(
    paper: "Paper", specs: "dict[str, Spec]", quick: bool, folder: Path, how: dict[str, Any]
) -> "tuple[Report, int]":
    """The paper's report, and the number of broken runs."""
    from lsqn.cli.study import carry_out, checked_plan, count_broken
    from lsqn.report.assemble import Choices, paper_report

    records, left_out = {}, []
    for config, spec in specs.items():
        plan = checked_plan(spec)
        if quick and (cut := paper.quick.get(config)):
            plan = [run for run in plan if cut.keeps(run.description())]
            left_out.append(cut.left_out)
        records[config] = carry_out(spec, plan, folder / config, published=True, **how)
    broken = sum(count_broken(record, folder / config) for config, record in records.items())
    report = paper_report(paper, records, Choices())
    return _with_cuts(report, "; ".join(left_out)) if quick else report, broken


def _least_squares(
    folder: Path, data: Path | None, columns: str | None, quick: bool, tables: set[str]
) -> "Report":
    from lsqn.cli.least_squares import reproduce_least_squares
    from lsqn.experiment.execution.machine import describe_machine
    from lsqn.report.assemble import claims_report
    from lsqn.report.document import Source

    title, made, charts, left_out = reproduce_least_squares(folder, data, columns, quick, tables)
    report = claims_report(title, made, charts, [Source(_LEAST_SQUARES, "", [describe_machine()])])
    return _with_cuts(report, left_out) if quick else report


def _with_cuts(report: "Report", left_out: str) -> "Report":
    caution = f"--quick left out {left_out or 'nothing'}."
    return replace(report, cautions=[caution, *report.cautions])


def _publish(report: "Report", folder: Path, name: str) -> None:
    from lsqn.report.bundle import save_documents
    from lsqn.report.document import to_text

    click.echo(to_text(report) + "\n")
    save_documents(report, folder, name)
