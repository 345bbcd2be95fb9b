"""A paper's claim, beside what our runs measure."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from lsqn.base.status import Status
from lsqn.report.render.table import Table

# Whether the claim holds, and what was measured.
Finding = tuple[bool, str]


@dataclass(frozen=True)
class Claim:
    text: str
    # The shipped spec whose runs decide it.
    config: str
    measure: Callable[[pd.DataFrame], Finding]
    # Labels of solvers that a study stored by an earlier version may lack.
    needs: tuple[str, ...] = ()


def claims_table(paper: str, claims: list[Claim], runs: dict[str, pd.DataFrame]) -> Table:
    rows = []
    for claim in claims:
        if claim.config in runs and set(claim.needs) <= set(runs[claim.config].solver):
            holds, measured = claim.measure(runs[claim.config])
            verdict = "holds" if holds else "does not hold"
            on_stand_in = " on the stand-in" if runs[claim.config].stand_in.all() else ""
            rows.append([claim.text, measured, verdict + on_stand_in])
    headings = ["The paper says", "We measure", "Verdict"]
    return Table(f"{paper}-claims", "Claims", headings, rows, text_columns=3, prose=True)


def solved_by_all(runs: pd.DataFrame, column: str = "nfe") -> pd.DataFrame:
    """A column for each solver, and a row for each problem that all of them solved."""
    done = runs[runs.status == Status.CONVERGED].fillna({"seed": 0})
    table = done.pivot(index=["problem", "n", "seed"], columns="solver", values=column)
    return table.reindex(columns=runs.solver.unique()).dropna().astype(float)


def named_figures(values: pd.Series, form: str = ",.0f") -> str:
    return ", ".join(f"{name} {value:{form}}" for name, value in values.items())
