"""What a layout is, and the parts that several share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import fmean

import pandas as pd

from lsqn.experiment.store.record import Record
from lsqn.report.analysis.outcomes import RunRow, rows_of, solved
from lsqn.report.grid import Cells, Grid, Row


@dataclass(frozen=True)
class Layout:
    about: str
    grids: Callable[[Record], list[Grid]]
    # The paper's figures, under the same rows, columns and series as its own spec gives ours.
    published: Callable[[], Cells] | None = None


def over_seeds(
    grid: Grid, runs: pd.DataFrame, key: Callable[[RunRow], Row]
) -> Iterator[tuple[Row, str, list[RunRow]]]:
    """Each row and solver with its runs. Marks the grid's stand-ins on the way."""
    groups: dict[tuple[Row, str], list[RunRow]] = {}
    for run in rows_of(runs):
        groups.setdefault((key(run), run.solver), []).append(run)
        if run.stand_in:
            grid.stand_ins.add(key(run))
    if any(len(group) > 1 for group in groups.values()):
        grid.notes.append("Figures are means over the seeds that were solved.")
    return ((row, solver, group) for (row, solver), group in groups.items())


def mean_solved(runs: list[RunRow], column: str) -> float | None:
    values = [getattr(run, column) for run in runs if solved(run)]
    return fmean(values) if values and None not in values else None


def failed_percent(runs: list[RunRow]) -> float:
    return 100 * fmean(not solved(run) for run in runs)
