"""The tables of Buhmann and Siegel's paper: a column for each method, and means over starts."""

from dataclasses import replace
from functools import partial

import pandas as pd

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
_PRINTED = ("Nocedal", "Nocedal-geo", "A8", "A9")


def uses_fitted_scaling(runs: pd.DataFrame) -> bool:
    return any(options.get("scaling") == "latest-step" for options in runs.options)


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


def _table(number: str, record: Record) -> list[Grid]:
    if not (record.published and number == "3"):
        return _by_method(number, record)
    printed = record.runs[record.runs.solver.isin(_PRINTED)]
    (grid,) = _by_method(number, replace(record, runs=printed))
    grid.notes.append(
        "The stop rule, |g| < ε max(1, |f|), is an inference from the printed counts."
    )
    if uses_fitted_scaling(printed):
        grid.notes.append(
            "Nocedal's H0 = (s's / s'y) I of the newest pair is a fit to the printed column."
        )
    return [grid]


def _unprinted(record: Record) -> list[Grid]:
    """The methods that the paper's conclusions speak of, but its Table 3 leaves out."""
    others = record.runs[~record.runs.solver.isin(_PRINTED)]
    (grid,) = _by_method("3", replace(record, runs=others))
    grid.name, grid.title = "siegel-unprinted", "nfe/itn of methods that Table 3 leaves out"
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
        partial(_table, number),
        partial(_published, number),
    )
    for number, title in _TITLES.items()
} | {"siegel-unprinted": Layout("as siegel-3, for the methods that it leaves out", _unprinted)}
