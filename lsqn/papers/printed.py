"""A paper's printed figures, and how well ours agree with them."""

import csv
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

from lsqn.base.shipped import PUBLISHED
from lsqn.report.grid import Cells, Grid, Row, put
from lsqn.report.render.table import Table

NEAR = 0.25

PublishedRow = dict[str, str]


def published_rows(file: str, table: str | None = None) -> list[PublishedRow]:
    with (PUBLISHED / f"{file}.csv").open(encoding="utf-8", newline="") as lines:
        return [row for row in csv.DictReader(lines) if table is None or row["table"] == table]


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


def beside(grid: Grid, published: Cells) -> Table:
    """Our figures next to the paper's, with a note that counts how many agree."""
    table = grid.table(published)
    return replace(table, notes=[*table.notes, _agreement_note(grid, published)])


def agreement(grid: Grid, published: Cells) -> Counter[str]:
    """How many of the paper's figures ours are exact, near or off, or are a stand-in's."""
    counts: Counter[str] = Counter()
    for key, row in grid.cells.items():
        for column, cell in row.items():
            theirs = published.get(key, {}).get(column, {})
            for series in cell.keys() & theirs.keys():
                if isinstance(cell[series], str):  # it says why there is no figure
                    continue
                if cell[series] is not None or theirs[series] is not None:
                    stand_in = key in grid.stand_ins
                    counts["stand-in" if stand_in else _grade(cell[series], theirs[series])] += 1
    return counts


def _agreement_note(grid: Grid, published: Cells) -> str:
    counts = agreement(grid, published)
    note = (
        f"Cells against the paper: {counts['exact']} exact, {counts['near']} near "
        f"(within {NEAR:.0%}), {counts['off']} off."
    )
    if counts["stand-in"]:
        note += f" Not counted: {counts['stand-in']} of stand-ins."
    return note


def _grade(ours: int | None, theirs: int | None) -> str:
    if ours is None or theirs is None:
        return "off"
    return "exact" if ours == theirs else "near" if abs(ours - theirs) <= NEAR * theirs else "off"
