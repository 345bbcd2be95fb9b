"""The study's report, from its measurements."""

from dataclasses import replace
from pathlib import Path

from lsqn.base.errors import InputError
from lsqn.papers.least_squares.claims import CLAIMS
from lsqn.papers.least_squares.figures import CHARTS
from lsqn.papers.least_squares.measurements import NAME, Measurements
from lsqn.papers.least_squares.storage import REMEDY, read_measurements
from lsqn.papers.least_squares.tables import TABLES
from lsqn.papers.paper_report import claims_report, with_cuts
from lsqn.report.render.chart import Chart
from lsqn.report.render.contents import Report, Source
from lsqn.report.render.table import Table

_TITLE = "Cosenza and Massidda, optimization and numerical approaches to linear least squares"


def tables_of(measured: Measurements) -> list[Table]:
    """Each table beside the published one, and then the claims."""
    tables, claims = [], []
    for name, frame in measured.frames.items():
        if name in TABLES:
            table = TABLES[name](frame)
            tables.append(replace(table, notes=[measured.matrix, *table.notes]))
        if name in CLAIMS and not frame.empty:
            claims += list(CLAIMS[name](frame))
    rows = [[says, found, "holds" if holds else "does not hold"] for says, found, holds in claims]
    headings = ["The paper says", "We measure", "Verdict"]
    return [*tables, Table("least-squares-claims", "Claims", headings, rows, 3, prose=True)]


def charts_of(measured: Measurements) -> list[Chart]:
    """Figures 1 to 6, as far as they were measured."""
    drawn = {name: rows for name, rows in measured.frames.items() if name in CHARTS and len(rows)}
    charts = [chart for name, rows in drawn.items() for chart in CHARTS[name](rows)]
    return sorted(charts, key=lambda chart: chart.name)


def report_of(measured: Measurements, charts: bool = True) -> Report:
    sources = [Source(NAME, "", list(measured.machines))] if measured.machines else []
    drawn = charts_of(measured) if charts else []
    report = claims_report(_TITLE, tables_of(measured), drawn, sources)
    if missing := [part for part in measured.planned if part not in measured.frames]:
        caution = f"{NAME} is unfinished: it lacks {', '.join(missing)}. {REMEDY}"
        report = replace(report, cautions=[caution])
    return with_cuts(report, measured.left_out) if measured.left_out else report


def stored_report(folder: Path, charts: bool) -> Report:
    measured = read_measurements(folder)
    try:
        return report_of(measured, charts)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"the CSV files in {folder} lack rows or columns that the tables need ({error}). "
            + REMEDY
        ) from None
