"""Kanzow and Steck's published counts, and ours on the same problems."""

import math

import pandas as pd

from lsqn.papers.printed import PublishedRow, published_rows
from lsqn.report.analysis.outcomes import rows_of, solved

# The labels of the shipped spec's two solvers.
MONOTONE, NONMONOTONE = FORMS = ("monotone", "nonmonotone")
REGULARISED = "regLBFGS"
# They ran this trust-region method in one form only, and it is a rival to both.
TRUST_REGION = "lmtr"
_TOLERANCE = 1e-4


def published_runs(form: str) -> list[PublishedRow]:
    flag = "yes" if form == NONMONOTONE else "no"
    rows = published_rows("kanzow-steck")
    return [row for row in rows if row["nonmonotone"] == flag or row["method"] == TRUST_REGION]


def published_count(row: PublishedRow, column: str = "nfe") -> int | None:
    """None for a failure. Their files have no status, so the last gradient decides."""
    return int(row[column]) if float(row["gmax"]) <= _TOLERANCE else None


def counts_of(runs: pd.DataFrame, form: str, column: str = "nfe") -> pd.DataFrame:
    """A row for each problem that we ran in this form. A failure costs inf.

    The first column, named after the form, is ours. The others are their solvers' in that form.
    """
    ours = rows_of(runs[runs.solver == form])
    table = {form: {run.problem: getattr(run, column) if solved(run) else math.inf for run in ours}}
    for row in published_runs(form):
        if row["problem"] in table[form]:
            count = published_count(row, column)
            table.setdefault(row["method"], {})[row["problem"]] = count or math.inf
    return pd.DataFrame(table, dtype=float)
