"""lsqn report"""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lsqn.base.errors import InputError, unknown

if TYPE_CHECKING:
    from lsqn.experiment.store.record import Record
    from lsqn.report.assemble import Choices
    from lsqn.report.document import Report

_FORMATS = {".txt": "text", ".md": "markdown", ".tex": "latex", ".csv": "csv", ".html": "html"}


@click.command()
@click.argument("folders", nargs=-1, required=True, metavar="DIR...", type=Path)
@click.option(
    "-f", "--format", "form", type=click.Choice(list(_FORMATS.values()), case_sensitive=False),
    help="What to print.  [default: text]",
)  # fmt: skip
@click.option(
    "-o", "--output", type=Path, metavar="DIR_OR_FILE",
    help="A folder gets every format and the plots. A file, such as page.html, gets its format.",
)  # fmt: skip
@click.option(
    "--cost", "costs", multiple=True, default=["nfe"], show_default=True,
    type=click.Choice(["nfe", "itn", "nu", "time"], case_sensitive=False),
    help="What the ranking and the plots measure. May be repeated.",
)  # fmt: skip
@click.option(
    "--reference", metavar="SOLVER",
    help="The solver that the others are set against.  [default: lbfgs, or else the first]",
)  # fmt: skip
@click.option(
    "--table", "tables", multiple=True, metavar="NAME",
    help="Only this table, such as ranking. May be repeated.",
)  # fmt: skip
@click.option(
    "-p", "--problem", "problems", multiple=True, metavar="NAME",
    help="Plot convergence on this problem, or on all. May be repeated.  [default: three]",
)  # fmt: skip
@click.option(
    "--tau", type=float, default=1e-5, show_default=True, metavar="T",
    help="The share of the decrease in f that a data profile forgives.",
)  # fmt: skip
def report(
    folders: tuple[Path, ...],
    form: str | None,
    output: Path | None,
    tables: tuple[str, ...],
    costs: tuple[str, ...],
    **choices: Any,
) -> None:
    """Make tables, a ranking, plots and a web page from stored runs.

    DIR is the output folder of run, compare or reproduce. Nothing is solved. Several folders are
    set side by side, to compare branches or machines.

    \b
      lsqn report lsqn-runs/compare -o paper
      lsqn report before after --format markdown
    """
    if not 0 < choices["tau"] < 1:
        raise InputError(f"--tau should lie between 0 and 1, not {choices['tau']}")

    from lsqn.base.files import write_whole
    from lsqn.report.assemble import Choices

    implied = _FORMATS.get(output.suffix.lower()) if output and not output.is_dir() else None
    if implied and form not in (None, implied):
        raise InputError(f"--format {form} does not fit the name {output}")
    form, everything = form or implied or "text", output is not None and not implied
    chosen = Choices(list(dict.fromkeys(costs)), charts=everything or form == "html", **choices)
    made = _only(_read(folders, chosen), tables)
    for caution in made.cautions:
        click.echo(f"Warning: {caution}", err=True)
    if form == "html" and output is None and sys.stdout.isatty():
        output = folders[0] / "report.html"  # a page is of no use on a terminal
    if output is None or (everything and form != "html"):
        text = _render(made, form)
        click.echo(text if form == "text" else text.encode(errors="replace"), nl=False)
    if output is None:
        return
    try:
        if everything:
            from lsqn.report.bundle import save_everything

            save_everything(made, output)
        else:
            write_whole(output, _render(made, form))
    except OSError as error:
        raise InputError(f"cannot write to {output}: {error.strerror}") from None
    click.echo(f"Saved in {output}" + ". Start with report.html." * everything, err=True)


def _render(made: "Report", form: str) -> str:
    from lsqn.report.document import to_csv, to_latex, to_markdown, to_text

    if form == "html":
        from lsqn.report.page import to_html

        return to_html(made)
    if form == "markdown":
        return to_markdown(made)
    return to_latex(made) if form == "latex" else to_csv(made) if form == "csv" else to_text(made)


def _only(made: "Report", names: tuple[str, ...]) -> "Report":
    """A table goes by its name or the end of it: lu-6.1, or 6.1."""
    if not names:
        return made
    kept = []
    for name in names:
        ending = f"-{name.strip().lower()}"
        found = [table for table in made.all_tables if f"-{table.name.lower()}".endswith(ending)]
        if not found:
            raise unknown("table", name, [table.name for table in made.all_tables])
        kept += found
    findings, tables = ([t for t in part if t in kept] for part in (made.findings, made.tables))
    return replace(made, findings=findings, tables=tables)


def _read(folders: tuple[Path, ...], choices: "Choices") -> "Report":
    from lsqn.experiment.store.database import FILE_NAME
    from lsqn.report.assemble import comparison_report, joined, study_report

    paths = [folder.parent if folder.name == FILE_NAME else folder for folder in folders]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("one folder is named twice")
    # For each study, its record in each folder. A folder with a store of its own has one study.
    studies: dict[str, dict[str, Record]] = {}
    for name, path in zip(_short_names(paths), paths, strict=True):
        inner = [] if (path / FILE_NAME).exists() else sorted(path.glob(f"*/{FILE_NAME}"))
        for study, folder in {store.parent.name: store.parent for store in inner}.items():
            studies.setdefault(study, {})[name] = _record(folder)
        if not inner:
            studies.setdefault("", {})[name] = _record(path)
    if "" in studies and len(studies) > 1:
        raise InputError(
            "some of these folders hold one study and some hold several. Name the subfolders to "
            f"compare, from: {', '.join(filter(None, studies))}."
        )
    sections = {} if len(paths) > 1 else _take_papers(studies, choices)
    for study, records in studies.items():
        if len(records) > 1:
            sections[study] = comparison_report(records, choices)
        else:
            sections[study] = study_report(next(iter(records.values())), choices)
    if len(sections) == 1:
        return sections.popitem()[1]
    return joined(" and ".join(_short_names(paths)), sections)


def _take_papers(
    studies: "dict[str, dict[str, Record]]", choices: "Choices"
) -> "dict[str, Report]":
    """Takes the studies that `reproduce` made out of `studies`, and reports them by paper."""
    from lsqn.report.assemble import paper_report
    from lsqn.report.papers import PAPERS

    published = {s: r for s, found in studies.items() for r in found.values() if r.published}
    sections = {}
    for paper in PAPERS.values():
        if records := {name: published[name] for name in paper.configs if name in published}:
            if choices.reference or choices.problems:
                raise InputError(
                    "--reference and --problem apply to one study. Name its subfolder, such as "
                    f"{next(iter(records))}."
                )
            sections[paper.name] = paper_report(paper, records, choices)
            for name in records:
                del studies[name]
    return sections


def _record(folder: Path) -> "Record":
    from lsqn.experiment.store.database import read_store

    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}. Name the output folder of a run.")
    if (folder / "least-squares.html").exists() and not (folder / "runs.sqlite").exists():
        raise InputError(f"least-squares stores no runs. Its report is in {folder} already.")
    record = read_store(folder)
    if record.runs.empty:
        raise InputError(f"{folder} holds no finished run. The command that began it will go on.")
    return record


def _short_names(paths: list[Path]) -> list[str]:
    """The shortest ends of the paths that tell them apart, without what all of them end in."""
    parts = [Path(os.path.abspath(path)).parts for path in paths]
    while len(parts) > 1 and len({each[-1] for each in parts}) == 1:
        parts = [each[:-1] for each in parts]
    for length in range(1, max(map(len, parts))):
        if len(names := dict.fromkeys("/".join(each[-length:]) for each in parts)) == len(parts):
            return list(names)
    return list(map(str, paths))
