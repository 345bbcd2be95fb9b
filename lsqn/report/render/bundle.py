"""Save a report's files."""

from pathlib import Path

from lsqn.report.render.contents import Report, distinct
from lsqn.report.render.forms import to_latex, to_markdown, to_text
from lsqn.report.render.latex import as_latex
from lsqn.report.render.manifest import replace_files
from lsqn.report.render.markup import as_csv, as_markdown, chart_csv
from lsqn.report.render.page import to_html
from lsqn.report.render.plot import draw
from lsqn.report.render.table import as_text

_TABLE_FORMS = {"txt": as_text, "md": as_markdown, "csv": as_csv, "tex": as_latex}


def save_documents(report: Report, folder: Path, stem: str) -> None:
    """The report as text, Markdown and a page, and its charts in `plots`."""
    replace_files(folder, stem, _documents(report, stem))


def save_everything(report: Report, folder: Path) -> None:
    """Those documents, one in LaTeX, and each table by itself in every form."""
    files = _documents(report, "report") | {"report.tex": to_latex(report, "plots")}
    for table in distinct(report.all_tables):
        for suffix, form in _TABLE_FORMS.items():
            files[f"tables/{table.name}.{suffix}"] = form(table)
    replace_files(folder, "report", files)


def _documents(report: Report, stem: str) -> dict[str, str | bytes]:
    """Each chart comes as PDF, SVG and PNG, with its numbers as CSV."""
    files: dict[str, str | bytes] = {f"{stem}.txt": to_text(report)}
    drawings = []
    for chart in distinct(report.charts):
        images = draw(chart, style=report.style)
        files |= {f"plots/{chart.name}.{kind}": image for kind, image in images.items()}
        files[f"plots/{chart.name}.csv"] = chart_csv(chart)
        drawings.append(images["svg"])
    return files | {
        f"{stem}.md": to_markdown(report, "plots"),
        f"{stem}.html": to_html(report, drawings),
    }
