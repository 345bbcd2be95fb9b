"""Save a report's files."""

from pathlib import Path

from lsqn.base.files import write_whole
from lsqn.report.render.chart import Chart
from lsqn.report.render.contents import Report, distinct
from lsqn.report.render.forms import to_latex, to_markdown, to_text
from lsqn.report.render.latex import as_latex
from lsqn.report.render.markup import as_csv, as_markdown, chart_csv
from lsqn.report.render.page import to_html
from lsqn.report.render.plot import draw
from lsqn.report.render.table import as_text

_TABLE_FORMS = {"txt": as_text, "md": as_markdown, "csv": as_csv, "tex": as_latex}


def save_charts(charts: list[Chart], folder: Path) -> list[bytes]:
    """Each as PDF, SVG and PNG, with its numbers as CSV. Returns the SVGs."""
    drawings = []
    for chart in distinct(charts):
        images = draw(chart)
        for kind, content in {**images, "csv": chart_csv(chart).encode()}.items():
            write_whole(folder / f"{chart.name}.{kind}", content)
        drawings.append(images["svg"])
    return drawings


def save_documents(report: Report, folder: Path, stem: str) -> None:
    """The report as text, Markdown and a page, and its charts in `plots`."""
    write_whole(folder / f"{stem}.txt", to_text(report))
    drawings = save_charts(report.charts, folder / "plots")
    write_whole(folder / f"{stem}.md", to_markdown(report, "plots"))
    write_whole(folder / f"{stem}.html", to_html(report, drawings))


def save_everything(report: Report, folder: Path) -> None:
    """Those documents, one in LaTeX, and each table by itself in every form."""
    save_documents(report, folder, "report")
    write_whole(folder / "report.tex", to_latex(report, "plots"))
    for table in distinct(report.all_tables):
        for suffix, form in _TABLE_FORMS.items():
            write_whole(folder / "tables" / f"{table.name}.{suffix}", form(table))
