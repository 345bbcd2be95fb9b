"""Tables I to III, each beside the published one."""

from collections.abc import Mapping
from typing import Any, Self

import pandas as pd

from lsqn.papers.least_squares.quantities import RESIDUAL, middle_angles
from lsqn.papers.printed import beside, published_rows
from lsqn.report.grid import Cells, Grid, Row
from lsqn.report.render.table import Table

_OUR_NAMES = {
    "Numpy QR": "numpy-qr", "QR Numpy": "numpy-qr", "QR*": "structured-qr", "QR": "qr",
    "LLS Numpy": "numpy-lstsq", "Newton": "newton", "LBFGS": "lbfgs", "L-BFGS": "lbfgs",
    "BFGS": "bfgs",
}  # fmt: skip
_INITS = {"gamma": "γI", "identity": "I"}
_RATIO = "time / numpy-qr"
_TIME_NOTE = (
    "Machines differ, so times are compared as ratios. The paper's methods ran in plain Python; "
    "ours are compiled."
)


class _Figure(float):
    """A value rounded as it is shown, so that "exact" means the same digits."""

    text: str

    def __new__(cls, value: float | str, form: str) -> Self:
        figure = super().__new__(cls, format(float(value), form))
        figure.text = format(float(value), form)
        return figure

    def __str__(self) -> str:
        return self.text


def _cells(values: Mapping[str, Any], forms: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    return {column: {"": _Figure(values[column], form)} for column, form in forms.items()}


def _by_method(grid: Grid, file: str, ours: pd.DataFrame, forms: dict[str, str]) -> Table:
    """A row for each method. The seconds stand in the row's key, where they are not graded."""
    paper = pd.DataFrame(published_rows(file)).rename(columns={"time_s": "seconds"})
    paper = paper.set_index(paper.method.map(_OUR_NAMES)).astype({"seconds": float})
    published: Cells = {}
    for frame in (ours, paper):
        frame[_RATIO] = frame.seconds / frame.seconds["numpy-qr"]
    for method, values in ours.iterrows():
        theirs = f"{paper.seconds[method]:.3g}" if method in paper.index else ""
        key = (str(method), f"{values.seconds:.3g}", theirs)
        grid.cells[key] = _cells(values, {_RATIO: ".3g"} | forms)
        if theirs:  # the unit of time would agree with itself
            graded = forms if method == "numpy-qr" else {_RATIO: ".3g"} | forms
            published[key] = _cells(paper.loc[method], graded)
    return beside(grid, published)


def _table_1(times: pd.DataFrame) -> Table:
    title = "Table I: mean time of a solve by QR, for normal y"
    notes = [f"The paper's QR* is structured-qr; nullspace is not in the paper. {_TIME_NOTE}"]
    grid = Grid("least-squares-I", title, ["method", "seconds", "paper"], notes=notes)
    means = times.groupby("method", sort=False)[["seconds"]].mean()
    return _by_method(grid, "least-squares-1", means, {})


def _table_2(angles: pd.DataFrame) -> Table:
    runs = middle_angles(angles).rename(columns={"squared_residual": "residual"})
    title = f"Table II: means over {runs.theta.nunique()} angles θ between π/8 and 3π/8"
    notes = [f"The residual is {RESIDUAL}, and depends on the random y. {_TIME_NOTE}"]
    grid = Grid("least-squares-II", title, ["method", "seconds", "paper"], notes=notes)
    means = runs.groupby("method", sort=False)[["seconds", "residual", "steps"]].mean()
    return _by_method(grid, "least-squares-2", means, {"residual": ".6g", "steps": ".6g"})


def _table_3(variants: pd.DataFrame) -> Table:
    def cells(values: Any, f: str) -> dict[str, dict[str, Any]]:
        named = {"α": values["alpha"], "|g|": values["grad_norm"], "f": values[f]}
        return _cells(named, dict.fromkeys(named, ".4e"))

    def key(method: str, init: str, step: object) -> Row:
        return f"{method}, H0 = {_INITS[init]}", str(step)

    notes = [
        f"Each row stands after its step, and f is {RESIDUAL}. The paper's random y and start "
        "are lost, so single cells agree only by chance. The blocks should agree in |g| and f."
    ]
    title = "Table III: one run of each variant, with exact steps"
    grid = Grid("least-squares-III", title, ["variant", "step"], notes=notes)
    for row in variants[variants.seed == 0].to_dict("records"):
        place = key(row["method"], row["init"], row["steps"] - 1)
        grid.cells[place] = cells(row, "squared_residual")
    return beside(
        grid,
        {
            key(_OUR_NAMES[row["method"]], row["init"], row["step"]): cells(row, "f")
            for row in published_rows("least-squares-3")
        },
    )


# By the measurements that each is made from.
TABLES = {"times": _table_1, "angles": _table_2, "variants": _table_3}
