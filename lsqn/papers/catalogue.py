"""The quasi-Newton papers by name, and the layouts that a spec can name under `tables:`."""

from lsqn.base.errors import unknown
from lsqn.experiment.store.record import Record
from lsqn.papers.al_baali import layouts as al_baali_layouts
from lsqn.papers.al_baali.study import PAPER as AL_BAALI
from lsqn.papers.kanzow_steck import layouts as kanzow_steck_layouts
from lsqn.papers.kanzow_steck.study import PAPER as KANZOW_STECK
from lsqn.papers.lu import layouts as lu_layouts
from lsqn.papers.lu.study import PAPER as LU
from lsqn.papers.printed import beside
from lsqn.papers.siegel import layouts as siegel_layouts
from lsqn.papers.siegel.study import PAPER as SIEGEL
from lsqn.report import general_layouts
from lsqn.report.bounded_cases import tables_by_part
from lsqn.report.layout import Layout
from lsqn.report.render.table import Table

PAPERS = {paper.name: paper for paper in (LU, AL_BAALI, SIEGEL, KANZOW_STECK)}
LAYOUTS: dict[str, Layout] = (
    general_layouts.LAYOUTS
    | lu_layouts.LAYOUTS
    | al_baali_layouts.LAYOUTS
    | siegel_layouts.LAYOUTS
    | kanzow_steck_layouts.LAYOUTS
)


def find_layout(name: str) -> Layout:
    if (key := name.strip().lower()) in LAYOUTS:
        return LAYOUTS[key]
    raise unknown("table", name, LAYOUTS, hint="`lsqn list tables` shows them all.")


def tables_of(record: Record) -> list[Table]:
    """The tables that the study's spec asks for."""
    return tables_by_part(record, _tables)


def _tables(record: Record) -> list[Table]:
    if not record.tables or record.runs.empty:
        return general_layouts.default_tables(record)
    tables: list[Table] = []
    for layout in map(find_layout, record.tables):
        printed = layout.published() if record.published and layout.published else None
        grids = [grid for grid in layout.grids(record) if grid.cells]
        tables += [grid.table() if printed is None else beside(grid, printed) for grid in grids]
    return tables
