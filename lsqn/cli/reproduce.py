"""lsqn reproduce"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lsqn.cli.shared import FAILED, force_flag, jobs_flag, output_flag
from lsqn.errors import unknown

if TYPE_CHECKING:
    from lsqn.experiment.spec import Spec
    from lsqn.report.papers import Paper

_PAPERS = ("lu", "al-baali", "siegel")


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
@output_flag
@jobs_flag
@force_flag
def reproduce(
    papers: tuple[str, ...], tables: tuple[str, ...], quick: bool, output: Path | None, **how: Any
) -> None:
    """Redo the papers' tables, beside the published figures.

    Without a name, all papers are reproduced.
    """
    from lsqn.experiment.runner import DEFAULT_ROOT
    from lsqn.report.papers import PAPERS

    folder = output or DEFAULT_ROOT / "reproduce"
    chosen = _choose([PAPERS[name] for name in dict.fromkeys(papers or _PAPERS)], tables)
    broken = sum(_reproduce(paper, specs, quick, folder, how) for paper, specs in chosen)
    click.echo(f"Saved in {folder}", err=True)
    if broken:
        raise SystemExit(FAILED)


def _choose(
    papers: "list[Paper]", tables: tuple[str, ...]
) -> "list[tuple[Paper, dict[str, Spec]]]":
    """Each paper's specs, cut down to the tables asked for: by number, or as in `lu-6.1`."""
    from lsqn.experiment.spec import load_spec
    from lsqn.shipped import CONFIGS

    wanted, chosen = {table.strip().lower() for table in tables}, []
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
    if missing := wanted - set(known):
        raise unknown("table", missing.pop(), known[1::2])
    return chosen


def _reproduce(
    paper: "Paper", specs: "dict[str, Spec]", quick: bool, folder: Path, how: dict[str, Any]
) -> int:
    """Print and save one paper's tables and claims. Returns the number of broken runs."""
    from lsqn.cli.study import carry_out, checked_plan, count_broken
    from lsqn.files import write_whole
    from lsqn.report.claims import claims_table
    from lsqn.report.layouts import tables_of
    from lsqn.report.table import all_as_text

    records, left_out = {}, []
    for config, spec in specs.items():
        plan = checked_plan(spec)
        if quick and (cut := paper.quick.get(config)):
            plan = [run for run in plan if cut.keeps(run.description())]
            left_out.append(cut.left_out)
        records[config] = carry_out(spec, plan, folder / config, published=True, **how)
    broken = sum(count_broken(record, folder / config) for config, record in records.items())
    tables = [table for record in records.values() for table in tables_of(record)]
    claims = claims_table(paper.name, paper.claims, {c: r.runs for c, r in records.items()})
    tables += [claims] if claims.rows else []
    cuts = f"--quick left out {'; '.join(left_out) or 'nothing'}.\n\n" if quick else ""
    report = f"{paper.title}\n{'=' * len(paper.title)}\n\n{cuts}{all_as_text(tables)}\n"
    write_whole(folder / f"{paper.name}.txt", report)
    click.echo(report)
    return broken
