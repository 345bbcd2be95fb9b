"""lsqn list"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from lsqn.base.options import Option

Listing = tuple[list[str], list[list[str]]]


def _defaults(options: Mapping[str, "Option"]) -> str:
    from lsqn.base.options import spell

    shown = (spell("", {name: option.default})[1:] for name, option in options.items())
    return " ".join(text.removesuffix("=None") for text in shown)


def _solvers() -> Listing:
    from lsqn.solvers.catalogue import all_solvers

    return ["solver", "about", "options and defaults"], [
        [name, s.about + ("" if s.installed else " (not installed)"), _defaults(s.options)]
        for name, s in all_solvers().items()
    ]


def _problems() -> Listing:
    from lsqn.problems.catalogue import all_problems

    entries = {entry.name: entry for _, entry in sorted(all_problems().items())}
    return ["problem", "about", "valid n", "options and defaults"], [
        [
            ", ".join((name, *entry.aliases)),
            entry.about + (" (stand-in)" if entry.stand_in else ""),
            str(entry.sizes),
            _defaults(entry.options),
        ]
        for name, entry in entries.items()
    ]


def _files(kind: str, folder: Path) -> Listing:
    from lsqn.base.shipped import yaml_files
    from lsqn.experiment.spec.yaml_tree import read_document

    return [kind, "about"], [
        [name, read_document(path)[0].fields(kind)["about"].text("about")]
        for name, path in yaml_files(folder).items()
    ]


def _tables() -> Listing:
    from lsqn.papers.catalogue import LAYOUTS

    return ["table", "about"], [[name, layout.about] for name, layout in LAYOUTS.items()]


@click.command("list")
@click.argument(
    "what",
    type=click.Choice(["solvers", "problems", "sets", "configs", "tables"], case_sensitive=False),
)
def list_(what: str) -> None:
    """List solvers, problems, sets, configs or tables."""
    from tabulate import tabulate

    from lsqn.base.shipped import CONFIGS, SETS

    headings, rows = {
        "solvers": _solvers,
        "problems": _problems,
        "sets": lambda: _files("set", SETS),
        "configs": lambda: _files("config", CONFIGS),
        "tables": _tables,
    }[what]()
    widths = 48 if len(headings) > 2 else None
    click.echo(
        tabulate(rows, headings, disable_numparse=True, maxcolwidths=widths, break_on_hyphens=False)
    )
