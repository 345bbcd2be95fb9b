"""Keep the cases with bounds apart from the rest, where not all solvers ran them."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from lsqn.experiment.store.record import Record
from lsqn.report.render.chart import Chart
from lsqn.report.render.table import Table
from lsqn.report.render.wording import listed, plural

_Named = TypeVar("_Named", Table, Chart)
WITHOUT, WITH = "Without bounds", "With bounds"


def comparable_parts(record: Record) -> dict[str, Record]:
    """By their headings. A study that needs no dividing is one part, with none."""
    free, boxed = record.runs[~record.runs.bounded], record.runs[record.runs.bounded]
    if free.empty or boxed.empty or set(free.solver) == set(boxed.solver):
        return {"": record}
    return {
        heading: replace(record, runs=runs.reset_index(drop=True))
        for heading, runs in ((WITHOUT, free), (WITH, boxed))
    }


def under(heading: str, items: Iterable[_Named]) -> list[_Named]:
    """The part without bounds keeps the usual names of its files."""
    if not heading:
        return list(items)
    prefix = "bounded-" * (heading == WITH)
    return [replace(i, name=prefix + i.name, title=f"{heading}: {i.title}") for i in items]


def tables_by_part(record: Record, make: Callable[[Record], list[Table]]) -> list[Table]:
    parts = comparable_parts(record).items()
    return [table for heading, part in parts for table in under(heading, make(part))]


def bounds_cautions(record: Record) -> list[str]:
    strays = record.runs.solver[record.runs.outside.fillna(False)].value_counts(sort=False)
    if strays.empty:
        return list(record.left_out)
    who = listed(f"{solver} in {plural(count, 'run')}" for solver, count in strays.items())
    return [*record.left_out, f"Evaluated outside the bounds: {who}. See the column `outside`."]
