"""Choose the papers' tables to reproduce, and reproduce them."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from lsqn.base.errors import InputError, unknown
from lsqn.experiment.spec.left_out import Plan
from lsqn.experiment.spec.yaml_tree import Node
from lsqn.experiment.store.record import Record
from lsqn.lstsq.loading import Warn, load_matrix
from lsqn.papers.catalogue import PAPERS
from lsqn.papers.least_squares.measurements import NAME as LEAST_SQUARES
from lsqn.papers.least_squares.measurements import PARTS_BY_TABLE
from lsqn.papers.paper import Paper
from lsqn.papers.paper_report import paper_report, with_cuts
from lsqn.papers.planning import checked_plan
from lsqn.papers.shipped_spec import load_what_can_run, tables_in
from lsqn.report.assemble import Choices
from lsqn.report.render.contents import Report


@dataclass(frozen=True)
class Selection:
    # The quasi-Newton papers, each with the tables wanted of its specs, by the spec's name.
    papers: list[tuple[Paper, dict[str, list[Node]]]]
    # The numerals of the least-squares tables.
    least_squares: set[str]


def select(names: Collection[str], tables: Iterable[str]) -> Selection:
    """These tables of these papers. No tables means all."""
    wanted = {table.strip().lower() for table in tables}
    numerals = _least_squares_tables() if LEAST_SQUARES in names else {}
    picked = {numeral for name, numeral in numerals.items() if not wanted or name in wanted}
    papers = [PAPERS[name] for name in names if name in PAPERS]
    return Selection(_choose(papers, wanted, numerals), picked)


def check_data(selection: Selection, data: Path | None, columns: str | None, warn: Warn) -> None:
    if data is None and columns is None:
        return
    if not selection.least_squares:
        raise InputError("--data and --columns are for least-squares, which is not asked for")
    if data is None:
        raise InputError("--columns picks columns of --data, which is not given")
    if selection.papers:  # a bad file is better refused before their runs than after
        load_matrix(data, columns, warn)


def reproduce_paper(
    paper: Paper,
    specs: dict[str, list[Node]],
    quick: bool,
    folder: Path,
    carry_out: Callable[..., Record],
) -> tuple[Report, dict[str, Record]]:
    """The paper's report, and each spec's record. `carry_out` is called as `run_plan` is."""
    records, left_out = {}, []
    for config, tables in specs.items():
        spec, lost = load_what_can_run(config)
        spec = replace(spec, tables=tables)
        plan = Plan(checked_plan(spec))
        if quick and (cut := paper.quick.get(config)):
            plan = Plan(run for run in plan if cut.keeps(run.description()))
            left_out.append(cut.left_out)
        plan.left_out = lost
        records[config] = carry_out(spec, plan, folder / config, published=True)
    report = paper_report(paper, records, Choices())
    return with_cuts(report, "; ".join(left_out)) if quick else report, records


def _least_squares_tables() -> dict[str, str]:
    """Each table's numeral, by the names that --table takes for it."""
    return {
        name.lower(): numeral
        for number, numeral in enumerate(PARTS_BY_TABLE, 1)
        for name in (numeral, f"{LEAST_SQUARES}-{numeral}", f"{LEAST_SQUARES}-{number}")
    }


def _choose(
    papers: list[Paper], wanted: set[str], others: dict[str, str]
) -> list[tuple[Paper, dict[str, list[Node]]]]:
    """Each paper's specs, cut down to the tables asked for: by number, or as in `lu-6.1`."""
    chosen = []
    known: list[str] = []
    for paper in papers:
        specs = {}
        for config in paper.configs:
            kept = []
            for node in tables_in(config):
                names = (node.text("a table"), node.text("a table").removeprefix(f"{paper.name}-"))
                known += names
                if not wanted or not wanted.isdisjoint(names):
                    kept.append(node)
            if kept:
                specs[config] = kept
        if specs:
            chosen.append((paper, specs))
    if missing := wanted - {*known, *others}:
        raise unknown("table", min(missing), [*known[1::2], *dict.fromkeys(others.values())])
    return chosen
