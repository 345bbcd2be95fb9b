"""The layouts that a spec can name under `tables:`."""

from lsqn.base.errors import unknown
from lsqn.experiment.store.record import Record
from lsqn.report.layouts import al_baali, general, lu, siegel
from lsqn.report.layouts.layout import Layout
from lsqn.report.table import Table

LAYOUTS: dict[str, Layout] = general.LAYOUTS | lu.LAYOUTS | al_baali.LAYOUTS | siegel.LAYOUTS
DEFAULT_TABLES = ("detail", "summary")


def find_layout(name: str) -> Layout:
    if (key := name.strip().lower()) in LAYOUTS:
        return LAYOUTS[key]
    raise unknown("table", name, LAYOUTS, hint="`lsqn list tables` shows them all.")


def tables_of(record: Record) -> list[Table]:
    """The tables that the study's spec asks for."""
    tables: list[Table] = []
    for name in (record.tables or DEFAULT_TABLES) if len(record.runs) else ():
        layout = find_layout(name)
        beside = layout.published() if record.published and layout.published else None
        tables += [grid.table(beside) for grid in layout.grids(record) if grid.cells]
    return tables
