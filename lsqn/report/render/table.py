"""A finished table, and its form as plain text."""

import textwrap
from dataclasses import dataclass, field

from tabulate import tabulate

from lsqn.base.text import printable

_WIDTH = 100
_MOST_SHORT_ROWS = 100


@dataclass(frozen=True)
class Table:
    """Every cell is plain text. Each format escapes it in its own way."""

    # Fit for a file's name.
    name: str
    title: str
    headings: list[str]
    rows: list[list[str]]
    # How many columns at the left hold words. The others hold figures, and are set flush right.
    text_columns: int = 1
    notes: list[str] = field(default_factory=list)
    # Whether the last row is a total, which stays last when the rest are sorted.
    has_total: bool = False
    # Whether the cells are sentences, to be wrapped.
    prose: bool = False
    # Whether nobody asked for it by name, so that a terminal may leave it out if it is long.
    optional: bool = False

    @property
    def is_long(self) -> bool:
        return len(self.rows) > _MOST_SHORT_ROWS

    @property
    def alignments(self) -> list[str]:
        return ["left" if i < self.text_columns else "right" for i in range(len(self.headings))]


def as_text(table: Table) -> str:
    body = tabulate(
        [[printable(cell) for cell in row] for row in table.rows],
        headers=[printable(heading) for heading in table.headings],
        colalign=table.alignments if table.rows else None,
        disable_numparse=True,
        maxcolwidths=42 if table.prose and table.rows else None,
    )
    lines = [printable(table.title), "", *(line.rstrip() for line in body.split("\n"))]
    notes = [textwrap.fill(printable(note), _WIDTH, break_on_hyphens=False) for note in table.notes]
    return "\n".join([*lines, *([""] if notes else []), *notes]) + "\n"


def all_as_text(tables: list[Table]) -> str:
    return "\n\n".join(map(as_text, tables))


def for_terminal(tables: list[Table]) -> list[Table]:
    """Without those that would flood it unasked."""
    return [table for table in tables if not (table.optional and table.is_long)]
