"""The tables of Al-Baali's paper. Their cells are nfe/nu."""

from functools import partial
from typing import Any

from lsqn.experiment.store.record import Record
from lsqn.papers.printed import PublishedRow, published_cells, published_rows
from lsqn.report.analysis.outcomes import RunRow
from lsqn.report.grid import Cells, Grid
from lsqn.report.layout import Layout, mean_solved, over_seeds
from lsqn.report.render.wording import text, tolerance

_FIGURES = ("nfe", "nu")
_MEMORIES = {"1": 5, "2": 10, "3": 20, "4": 40}


def extra_updates(run: RunRow) -> int:
    """A run's p. Any solver but lbfgs-extra has none."""
    if run.method != "lbfgs-extra":
        return 0
    return 2 * run.m + 1 if run.options["p"] is None else run.options["p"]


def _multiple(p: int, m: int | None) -> str:
    return str(p) if not p or not m or p % m else "m" if p == m else f"{p // m}m"


def _by_p_and_eps(number: str, record: Record) -> list[Grid]:
    """Tables 1 to 4. A study that has none of the paper's m gets all of its own."""
    runs = record.runs[record.runs.method == "lbfgs-extra"]
    if runs.m.isin(_MEMORIES.values()).any():
        runs = runs[runs.m == _MEMORIES[number]]
    parts = runs.groupby(["problem", "n", "m"], sort=False)
    grids = []
    for index, ((problem, n, m), part) in enumerate(parts, 1):
        name = f"al-baali-{number}" + (f"-{index}" if len(parts) > 1 else "")
        title = f"Table {number}: nfe/nu required to solve {problem} (n = {n}), using m = {m}"
        grid = Grid(name, title, ["p \\ ε"])
        for key, _, group in over_seeds(grid, part, lambda r: (_multiple(extra_updates(r), r.m),)):
            for figure in _FIGURES:
                grid.put(
                    key, tolerance(group[0].options["eps"]), figure, mean_solved(group, figure)
                )
        grids.append(grid)
    return grids


def _published_by_p_and_eps(number: str) -> Cells:
    return published_cells(
        published_rows("al-baali-1-4", number),
        lambda row: (_multiple(int(row["p"]), int(row["m"])),),
        lambda row: [(figure, row["epsilon"], figure) for figure in _FIGURES],
    )


def _by_problem(record: Record) -> list[Grid]:
    """Table 5."""
    memories = record.runs.m.dropna().unique()
    title = "Table 5: nfe/nu" + (f", using m = {memories[0]}" if len(memories) == 1 else "")
    grid = Grid("al-baali-5", title, ["Problem", "n"])
    for key, solver, group in over_seeds(grid, record.runs, lambda r: (r.problem, text(r.n))):
        for figure in _FIGURES:
            grid.put(key, solver, figure, mean_solved(group, figure))
    return [grid]


def published_by_problem() -> Cells:
    def places(row: PublishedRow) -> Any:
        label = f"p={row['p']}" + (f" eps={row['epsilon']}" if row["epsilon"] else "")
        return [(figure, label, figure) for figure in _FIGURES]

    return published_cells(published_rows("al-baali-5"), lambda r: (r["problem"], r["n"]), places)


def _by_memory(record: Record) -> list[Grid]:
    """His text has one such run: plain L-BFGS with m = 200, which holds every pair."""
    grid = Grid("al-baali-m200", "nfe/nu by memory", ["Problem", "n", "m"])
    runs = record.runs[record.runs.method == "lbfgs"] if record.published else record.runs
    groups = over_seeds(grid, runs, lambda run: (run.problem, text(run.n), text(run.m)))
    for key, solver, group in groups:
        for figure in _FIGURES:
            grid.put(key, solver, figure, mean_solved(group, figure))
    return [grid]


def _published_by_memory() -> Cells:
    return published_cells(
        published_rows("al-baali-m200"),
        lambda row: (row["problem"], row["n"], row["m"]),
        lambda row: [(figure, f"m={row['m']}", figure) for figure in _FIGURES],
    )


LAYOUTS = {
    **{
        f"al-baali-{number}": Layout(
            f"nfe/nu of lbfgs-extra by p and eps, for m = {m}",
            partial(_by_p_and_eps, number),
            partial(_published_by_p_and_eps, number),
        )
        for number, m in _MEMORIES.items()
    },
    "al-baali-5": Layout("nfe/nu for each problem and solver", _by_problem, published_by_problem),
    "al-baali-m200": Layout("nfe/nu for each problem and m", _by_memory, _published_by_memory),
}
