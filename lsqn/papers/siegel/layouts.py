"""The tables of Buhmann and Siegel's paper: a column for each method, and means over starts."""

from functools import partial

from lsqn.experiment.store.record import Record
from lsqn.papers.printed import published_cells, published_rows
from lsqn.report.analysis.outcomes import RunRow, without_tolerance
from lsqn.report.grid import Cells, Grid, Row
from lsqn.report.layout import Layout, failed_percent, mean_solved, over_seeds
from lsqn.report.render.wording import text, tolerance

_TITLES = {
    "1": "Mean nfe/itn",
    "2": "Mean nfe/itn, and the percentage of runs unsolved",
    "3": "nfe/itn",
}


def _key(run: RunRow) -> Row:
    return without_tolerance(run.problem), text(run.n), tolerance(run.tol)


def _by_method(number: str, record: Record) -> list[Grid]:
    memories = record.runs.m.dropna().unique()
    title = f"Table {number}: {_TITLES[number]}" + (
        f", m = {memories[0]}" if len(memories) == 1 else ""
    )
    grid = Grid(f"siegel-{number}", title, ["Problem", "n", "ε"])
    unsolved = []
    for key, solver, group in over_seeds(grid, record.runs, _key):
        for figure in ("nfe", "itn"):
            grid.put(key, solver, figure, mean_solved(group, figure))
        failed = failed_percent(group)
        if number == "2":
            grid.put(key, solver, "fail_percent", failed)
        elif failed and len(group) > 1:
            unsolved.append(f"{solver} {failed:.0f}% at n = {key[1]}, ε = {key[2]}")
    if unsolved:
        grid.notes.append(f"Unsolved: {'; '.join(unsolved)}.")
    return [grid]


def _published(number: str) -> Cells:
    return published_cells(
        published_rows(f"siegel-{number}"),
        lambda row: (row.get("problem", "siegel"), row["n"], row["epsilon"]),
        lambda row: [(f, row["method"], f) for f in ("nfe", "itn", "fail_percent") if f in row],
    )


LAYOUTS = {
    f"siegel-{number}": Layout(
        f"{title[0].lower()}{title[1:]}, by problem, size and tolerance",
        partial(_by_method, number),
        partial(_published, number),
    )
    for number, title in _TITLES.items()
}
