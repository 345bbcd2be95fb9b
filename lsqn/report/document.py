"""A whole report, and its forms as text, Markdown, CSV and LaTeX."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from lsqn.base.text import printable, slug
from lsqn.report.chart import Chart
from lsqn.report.latex import PREAMBLE, as_latex, latex_text
from lsqn.report.markup import as_csv, as_markdown, csv_lines, markdown_paragraph, markdown_text
from lsqn.report.table import Table, all_as_text

_Named = TypeVar("_Named", Table, Chart)


@dataclass(frozen=True)
class Source:
    """Where some of a report's runs came from."""

    name: str
    spec: str
    machines: list[dict[str, Any]]


@dataclass(frozen=True)
class Report:
    """Every string is plain text."""

    title: str
    # The answer in a few sentences, and the tables that it rests on.
    verdict: list[str]
    findings: list[Table]
    tables: list[Table]
    charts: list[Chart] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    # What a reader must know before trusting the verdict, such as that runs are missing.
    cautions: list[str] = field(default_factory=list)

    @property
    def all_tables(self) -> list[Table]:
        return [*self.findings, *self.tables]


def distinct(items: Iterable[_Named]) -> list[_Named]:
    """With names that can be files side by side, also where letter case is ignored."""
    renamed, taken = [], set()
    for item in items:
        name, copy = slug(item.name), 1
        while name.lower() in taken:
            copy += 1
            name = f"{slug(item.name)}-{copy}"
        taken.add(name.lower())
        renamed.append(replace(item, name=name))
    return renamed


def headed(section: str, items: Iterable[_Named]) -> list[_Named]:
    return [replace(i, name=f"{section}-{i.name}", title=f"{section}: {i.title}") for i in items]


def to_text(report: Report) -> str:
    """The findings come last, where a terminal leaves them in view."""
    title = printable(report.title)
    cautions = "".join(f"{printable(line)}\n\n" for line in report.cautions)
    tables = all_as_text([*report.tables, *report.findings])
    return f"{title}\n{'=' * len(title)}\n\n{cautions}{tables}"


def to_markdown(report: Report, plots: str | None = None) -> str:
    """`plots` is the folder of the saved charts, relative to this document."""
    blocks = [f"# {markdown_text(report.title)}\n"]
    blocks += [markdown_paragraph(line) + "\n" for line in (*report.cautions, *report.verdict)]
    blocks += map(as_markdown, report.findings)
    for chart in distinct(report.charts) if plots else ():
        blocks.append(f"![{markdown_text(chart.title)}]({plots}/{chart.name}.svg)\n")
        blocks += [markdown_paragraph(" ".join(chart.notes)) + "\n"] * bool(chart.notes)
    return "\n".join([*blocks, *map(as_markdown, report.tables)])


def to_csv(report: Report) -> str:
    """One table is plain CSV. Several follow each other, each under a line with its title."""
    tables = report.all_tables
    if len(tables) == 1:
        return as_csv(tables[0])
    return "\n".join(csv_lines([[table.title]]) + as_csv(table) for table in tables)


def to_latex(report: Report, plots: str | None = None) -> str:
    blocks = [PREAMBLE + r"\begin{document}", rf"\section*{{{latex_text(report.title)}}}"]
    blocks += map(latex_text, (*report.cautions, *report.verdict))
    blocks += map(as_latex, report.findings)
    for chart in distinct(report.charts) if plots else ():
        image = rf"\includegraphics[scale=0.85]{{{plots}/{chart.name}.pdf}}"
        notes = rf"\caption{{\footnotesize {latex_text(' '.join(chart.notes))}}}"
        blocks.append(
            "\n".join([r"\begin{figure}\centering", image, *[notes] * bool(chart.notes)])
            + "\n\\end{figure}"
        )
    return "\n\n".join([*blocks, *map(as_latex, report.tables), "\\end{document}\n"])
