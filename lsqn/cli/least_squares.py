"""The part of `lsqn reproduce` that redoes Cosenza and Massidda's study."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from lsqn.base.errors import InputError, unknown
from lsqn.base.files import write_whole
from lsqn.base.text import printable

if TYPE_CHECKING:
    from lsqn.report.chart import Chart
    from lsqn.report.table import Table

TABLES = ("I", "II", "III")
_TITLE = "Cosenza and Massidda, optimization and numerical approaches to linear least squares"
# The study takes minutes at n = 1765, and its dense methods cost n³.
_SLOW_FROM = 3000


def reproduce_least_squares(
    folder: Path, data: Path | None, columns: str | None, quick: bool, tables: set[str]
) -> "tuple[str, list[Table], list[Chart], str]":
    """The title, the tables with the claims last, the charts, and what `quick` left out.

    An empty `tables` means all. Figures 1 to 4 come with Table II, and 5 and 6 with Table III.
    """
    import lsqn.lstsq.study as study
    from lsqn.cli.lstsq import load_matrix, require_safe_output
    from lsqn.lstsq.accuracy import condition_number
    from lsqn.report.least_squares import Measurements, charts_of, tables_of

    if strange := tables - set(TABLES):
        raise unknown("table", strange.pop(), TABLES)
    if columns is not None and data is None:
        raise InputError("--columns picks columns of --data, which is not given")
    X, source = load_matrix(data, columns)
    n, k = X.shape
    parts = [part for table in TABLES if table in (tables or TABLES) for part in study.PARTS[table]]
    files = {part.name: folder / "least-squares" / f"{part.name}.csv" for part in parts}
    require_safe_output(list(files.values()), [data])
    for part in parts:
        part.require_room(n, k)
    _say(f"X is {n} x {k}, {source}")
    if n >= _SLOW_FROM:
        _say(f"the dense methods will take about {(n / 1765) ** 3:,.0f} times as long as usual")

    effort, frames = study.QUICK if quick else study.FULL, {}
    for part in parts:
        _say(part.about)
        frames[part.name] = part.measure(X, effort)
        write_whole(files[part.name], frames[part.name].to_csv(index=False, lineterminator="\n"))
    measured = Measurements(n, k, source, condition_number(X), frames)
    return _TITLE, tables_of(measured), charts_of(measured), effort.left_out


def _say(line: str) -> None:
    click.echo(f"least-squares: {printable(line)}", err=True)
