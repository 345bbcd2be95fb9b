"""Cosenza and Massidda's tables, figures and claims, from the measurements of `lstsq/study.py`."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from lsqn.report.chart import Chart, Series
from lsqn.report.grid import NEAR, Cells, Grid, Row
from lsqn.report.layouts.layout import published_rows
from lsqn.report.table import Table

_OUR_NAMES = {
    "Numpy QR": "numpy-qr", "QR Numpy": "numpy-qr", "QR*": "structured-qr", "QR": "qr",
    "LLS Numpy": "numpy-lstsq", "Newton": "newton", "LBFGS": "lbfgs", "L-BFGS": "lbfgs",
    "BFGS": "bfgs",
}  # fmt: skip
_INITS = {"gamma": "γI", "identity": "I"}
_STABLE = ["numpy-lstsq", "numpy-qr", "structured-qr", "nullspace"]
_PAPER_RATE = 0.737
_RATIO = "time / numpy-qr"
_RESIDUAL = "|X̂w - y|²"
_TIME_NOTE = (
    "Machines differ, so times are compared as ratios. The paper's methods ran in plain Python; "
    "ours are compiled."
)

# What the paper says, what we measure, and whether it holds.
Claim = tuple[str, str, Any]


@dataclass(frozen=True)
class Measurements:
    n: int
    k: int
    source: str
    kappa: float
    # Those of `times`, `angles`, `rates`, `variants` and `memory` that were measured.
    frames: Mapping[str, pd.DataFrame]


class _Figure(float):
    """A value rounded as it is shown, so that "exact" means the same digits."""

    text: str

    def __new__(cls, value: float | str, form: str) -> Self:
        figure = super().__new__(cls, format(float(value), form))
        figure.text = format(float(value), form)
        return figure

    def __str__(self) -> str:
        return self.text


def tables_of(measured: Measurements) -> list[Table]:
    """Each table beside the published one, and then the claims."""
    about = f"X is {measured.n} x {measured.k}, {measured.source}; κ = {measured.kappa:.4g}."
    tables, claims = [], []
    for name, frame in measured.frames.items():
        if name in _TABLES:
            table = _TABLES[name](frame)
            tables.append(replace(table, notes=[about, *table.notes]))
        if name in _CLAIMS and not frame.empty:
            claims += list(_CLAIMS[name](frame))
    rows = [[says, found, "holds" if holds else "does not hold"] for says, found, holds in claims]
    headings = ["The paper says", "We measure", "Verdict"]
    return [*tables, Table("least-squares-claims", "Claims", headings, rows, 3, prose=True)]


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
    return grid.table(published)


def _table_1(times: pd.DataFrame) -> Table:
    title = "Table I: mean time of a solve by QR, for normal y"
    notes = [f"The paper's QR* is structured-qr; nullspace is not in the paper. {_TIME_NOTE}"]
    grid = Grid("least-squares-I", title, ["method", "seconds", "paper"], notes=notes)
    means = times.groupby("method", sort=False)[["seconds"]].mean()
    return _by_method(grid, "least-squares-1", means, {})


def _middle(angles: pd.DataFrame) -> pd.DataFrame:
    return angles[angles.theta.between(math.pi / 8, 3 * math.pi / 8)]


def _table_2(angles: pd.DataFrame) -> Table:
    runs = _middle(angles).rename(columns={"squared_residual": "residual"})
    title = f"Table II: means over {runs.theta.nunique()} angles θ between π/8 and 3π/8"
    notes = [f"The residual is {_RESIDUAL}, and depends on the random y. {_TIME_NOTE}"]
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
        f"Each row stands after its step, and f is {_RESIDUAL}. The paper's random y and start "
        "are lost, so single cells agree only by chance. The blocks should agree in |g| and f."
    ]
    title = "Table III: one run of each variant, with exact steps"
    grid = Grid("least-squares-III", title, ["variant", "step"], notes=notes)
    for row in variants[variants.seed == 0].to_dict("records"):
        place = key(row["method"], row["init"], row["steps"] - 1)
        grid.cells[place] = cells(row, "squared_residual")
    return grid.table(
        {
            key(_OUR_NAMES[row["method"]], row["init"], row["step"]): cells(row, "f")
            for row in published_rows("least-squares-3")
        }
    )


def _rates(steps: pd.DataFrame, run: list[str]) -> pd.Series:
    """For each run, the least r with f_i - f* <= r^i (f_0 - f*) at every step i."""
    return steps.assign(rate=steps.excess ** (1 / steps.steps)).groupby(run).rate.max()


def _default_variant(variants: pd.DataFrame) -> pd.DataFrame:
    return variants[variants.init == "gamma"]


def _time_claims(times: pd.DataFrame) -> Iterator[Claim]:
    mean = times.groupby("method").seconds.mean()
    gain, lead = mean["qr"] / mean["structured-qr"], mean["numpy-qr"] / mean["structured-qr"]
    yield "QR* is over 20 times as fast as the standard QR.", f"{gain:.3g} times", gain > 20
    lag = mean["qr"] / mean["numpy-qr"]
    says = "NumPy's QR is about 30 times as fast as the standard QR in Python."
    yield says, f"{lag:.3g} times as fast as our compiled one", abs(lag / 30 - 1) <= NEAR
    yield "NumPy's QR also beats QR*.", f"QR* is {lead:.3g} times as fast as it", lead < 1


def _angle_claims(angles: pd.DataFrame) -> Iterator[Claim]:
    stable, lbfgs = angles[angles.method.isin(_STABLE)], angles[angles.method == "lbfgs"]
    share = (stable.error / (stable.bound_x + stable.bound_y)).max()
    found = f"the QR and SVD methods reach {share:.2g} of the sum of the two bounds at ε = 2^-52"
    yield "The error of QR follows the conditioning bounds.", found, share <= 1
    residuals = angles.groupby("theta").squared_residual
    spread = (residuals.max() / residuals.min() - 1).max()
    found = f"they differ by at most {spread:.1e}, relatively"
    yield "All methods reach the same residual at every θ.", found, spread < 1e-6
    steps = _middle(lbfgs).steps
    found = f"{steps.min()} to {steps.max()}, mean {steps.mean():.2f}"
    says = "Between π/8 and 3π/8, L-BFGS takes about 11 steps."
    yield says, found, abs(steps.mean() / 11.2143 - 1) <= NEAR
    if len(steps) >= 6:  # fewer times would show only noise
        times = _middle(angles).pivot(index="theta", columns="method", values="seconds")
        trend = times[times.index > math.pi / 4].median() / times.loc[: math.pi / 4].median()
        found = f"median time above π/4 over that below: {trend.min():.2f} to {trend.max():.2f}"
        yield "There, each method's time is constant.", found, ((trend - 1).abs() <= NEAR).all()
    failed = lbfgs[lbfgs.status != "converged"]
    found = "it converges at every angle"
    if not failed.empty:
        found = (
            f"it first fails at tan θ = {math.tan(failed.theta.min()):.1g}: "
            f"{' or '.join(failed.status.unique())} after at most {failed.steps.max()} steps"
        )
    yield "Near π/2, L-BFGS does not converge within 2048 steps.", found, not failed.empty


def _variant_claims(variants: pd.DataFrame) -> Iterator[Claim]:
    runs, apart = variants.seed.nunique(), variants.distance.max()
    found = f"over {runs} runs their iterates differ by at most {apart:.1e}, relatively"
    yield "The three variants converge in the same way.", found, apart < 1e-6
    plain = variants[(variants.init == "identity") & (variants.seed == 0)]
    alphas = plain.groupby("steps").alpha
    apart = (alphas.max() / alphas.min() - 1).max()
    found = f"in Table III they differ by at most {apart:.1e}, relatively"
    yield "With H0 = I, L-BFGS and BFGS take the same step lengths.", found, apart < 1e-4
    rate = _rates(_default_variant(variants), ["seed"]).mean()
    says = f"L-BFGS converges r-linearly, with r near {_PAPER_RATE}."
    yield says, f"mean r = {rate:.3f}", abs(rate / _PAPER_RATE - 1) <= NEAR


def _memory_claims(memory: pd.DataFrame) -> Iterator[Claim]:
    means = memory.groupby("m")[["squared_residual", "steps", "seconds"]].mean()
    spread = means.squared_residual.max() / means.squared_residual.min() - 1
    found = f"it varies by {spread:.1e}, relatively"
    yield "The memory t does not change the residual.", found, spread < 1e-6
    steps, most = means.steps, means.index[-1]
    found = f"mean steps {steps[1]:.1f} at t = 1, {steps[8]:.1f} at 8, {steps[most]:.1f} at {most}"
    holds = steps[8] < steps[1] and abs(steps[most] / steps[8] - 1) <= NEAR
    yield "A little memory cuts the steps, and more changes nothing.", found, holds
    per_step = means.seconds / steps
    growth = per_step[most] / per_step[8]
    found = f"at t = {most} it is {growth:.2g} times that at 8, with the setting up of the memory"
    yield "The time per step grows with t.", found, growth > 1 + NEAR


_TABLES = {"times": _table_1, "angles": _table_2, "variants": _table_3}
_CLAIMS: dict[str, Callable[[pd.DataFrame], Iterator[Claim]]] = {
    "times": _time_claims,
    "angles": _angle_claims,
    "variants": _variant_claims,
    "memory": _memory_claims,
}


def charts_of(measured: Measurements) -> list[Chart]:
    """Figures 1 to 6, as far as they were measured."""
    drawn = [name for name in _CHARTS if not measured.frames.get(name, pd.DataFrame()).empty]
    charts = [chart for name in drawn for chart in _CHARTS[name](measured.frames[name])]
    return sorted(charts, key=lambda chart: chart.name)


def _chart(number: str, title: str, x: str, y: str, series: list[Series], **details: Any) -> Chart:
    name = f"least-squares-figure-{number}"
    return Chart(name, f"Figure {number}: {title}", x, y, series, **details)


def _series(label: str, values: pd.Series) -> Series:
    return Series(label, values.index.tolist(), values.tolist())


def _each_method(runs: pd.DataFrame, column: str, x: str = "theta") -> list[Series]:
    groups = runs.groupby("method", sort=False)
    return [_series(str(method), group.groupby(x)[column].mean()) for method, group in groups]


def _angle_charts(angles: pd.DataFrame) -> Iterator[Chart]:
    angles = angles.assign(tangent=np.tan(angles.theta))
    notes = ["Errors are measured against the w that y was built from. ε = 2^-52."]
    for number, x, label in (("1a", "theta", "θ"), ("1b", "tangent", "tan θ")):
        bounds = angles.groupby(x)[["bound_x", "bound_y"]].first()
        series = [
            _series("ε (κ + κ² tan θ)", bounds.bound_x),
            _series("ε κ / cos θ", bounds.bound_y),
            *_each_method(angles, "error", x),
        ]
        title, y = "conditioning bounds and measured errors", "relative error in w"
        yield _chart(number, title, label, y, series, log_x=x == "tangent", log_y=True, notes=notes)
    for number, title, runs, column, y in (
        ("3a", "residual against θ", angles, "squared_residual", _RESIDUAL),
        ("3b", "time against θ", angles, "seconds", "seconds"),
        ("3c", "steps against θ", angles, "steps", "steps"),
        ("4", "time between π/8 and 3π/8", _middle(angles), "seconds", "seconds"),
    ):
        yield _chart(number, title, "θ", y, _each_method(runs, column), log_y=True)


def _rate_charts(rates: pd.DataFrame) -> Iterator[Chart]:
    means = _rates(rates, ["theta", "seed"]).groupby("theta").mean()
    notes = ["The gradient does not see the part of y that θ scales, so only rounding can move r."]
    title = "r-linear rate of L-BFGS against θ"
    yield _chart("2", title, "θ", "mean r", [_series("lbfgs", means)], notes=notes)


def _variant_charts(variants: pd.DataFrame) -> Iterator[Chart]:
    runs = _default_variant(variants)
    rate = _rates(runs, ["seed"]).mean()
    # A run that has ended stays at its last value.
    by_run = runs.pivot(index="steps", columns="seed", values="excess").ffill()
    excess = pd.concat([pd.Series({0: 1.0}), by_run.mean(axis=1)])
    series = [_series("lbfgs", excess)] + [
        _series(f"r^i, {whose} r = {r:.3f}", r ** excess.index.to_series())
        for whose, r in (("our", rate), ("the paper's", _PAPER_RATE))
    ]
    y = "(f - f*) / (f0 - f*)"
    yield _chart("5", "mean convergence of L-BFGS", "step i", y, series, log_y=True)


def _memory_charts(memory: pd.DataFrame) -> Iterator[Chart]:
    for number, what, column, y in (
        ("6a", "residual", "squared_residual", _RESIDUAL),
        ("6b", "time", "seconds", "seconds"),
        ("6c", "steps", "steps", "steps"),
    ):
        # Rounded, or the axis of the constant residual would be scaled to its last bits.
        means = memory.groupby("m")[column].mean().map(lambda value: float(f"{value:.9g}"))
        title = f"{what} of L-BFGS against its memory"
        yield _chart(number, title, "memory t", y, [_series("lbfgs", means)], log_x=True)


_CHARTS: dict[str, Callable[[pd.DataFrame], Iterator[Chart]]] = {
    "angles": _angle_charts,
    "rates": _rate_charts,
    "variants": _variant_charts,
    "memory": _memory_charts,
}
