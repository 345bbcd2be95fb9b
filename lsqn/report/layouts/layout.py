"""What a layout is, and the parts that several share."""

import csv
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import pandas as pd

from lsqn.base.shipped import PUBLISHED
from lsqn.experiment.store.record import Record
from lsqn.report.grid import Cells, Grid, Row, put
from lsqn.report.outcomes import RunRow, rows_of, solved

PublishedRow = dict[str, str]


@dataclass(frozen=True)
class Layout:
    about: str
    grids: Callable[[Record], list[Grid]]
    # The paper's figures, under the same rows, columns and series as its own spec gives ours.
    published: Callable[[], Cells] | None = None


def published_rows(file: str, table: str | None = None) -> list[PublishedRow]:
    with (PUBLISHED / f"{file}.csv").open(encoding="utf-8", newline="") as lines:
        return [row for row in csv.DictReader(lines) if table in (None, row["table"])]


def published_cells(
    rows: Iterable[PublishedRow],
    key: Callable[[PublishedRow], Row],
    places: Callable[[PublishedRow], Iterable[tuple[str, str, str]]],
) -> Cells:
    """`places` gives, for each figure of a line, its field there and its column and series here."""
    cells: Cells = {}
    for row in rows:
        for name, column, series in places(row):
            put(cells, key(row), column, series, int(row[name]) if row[name] else None)
    return cells


def text(value: Any) -> str:
    return "" if value is None else str(value)


def tolerance(value: float | str) -> str:
    """1e-6, not 1e-06 or 0.000001."""
    mantissa, exponent = f"{float(value):.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}" if float(value) else "0"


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
