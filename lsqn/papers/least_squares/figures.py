"""Figures 1 to 6."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from lsqn.papers.least_squares.quantities import (
    PAPER_RATE,
    RESIDUAL,
    default_variant,
    linear_rates,
    middle_angles,
)
from lsqn.report.render.chart import Chart, Series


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
        ("3a", "residual against θ", angles, "squared_residual", RESIDUAL),
        ("3b", "time against θ", angles, "seconds", "seconds"),
        ("3c", "steps against θ", angles, "steps", "steps"),
        ("4", "time between π/8 and 3π/8", middle_angles(angles), "seconds", "seconds"),
    ):
        yield _chart(number, title, "θ", y, _each_method(runs, column), log_y=True)


def _rate_charts(rates: pd.DataFrame) -> Iterator[Chart]:
    means = linear_rates(rates, ["theta", "seed"]).groupby("theta").mean()
    notes = ["The gradient does not see the part of y that θ scales, so only rounding can move r."]
    title = "r-linear rate of L-BFGS against θ"
    yield _chart("2", title, "θ", "mean r", [_series("lbfgs", means)], notes=notes)


def _variant_charts(variants: pd.DataFrame) -> Iterator[Chart]:
    runs = default_variant(variants)
    rate = linear_rates(runs, ["seed"]).mean()
    # A run that has ended stays at its last value.
    by_run = runs.pivot(index="steps", columns="seed", values="excess").ffill()
    excess = pd.concat([pd.Series({0: 1.0}), by_run.mean(axis=1)])
    series = [_series("lbfgs", excess)] + [
        _series(f"r^i, {whose} r = {r:.3f}", r ** excess.index.to_series())
        for whose, r in (("our", rate), ("the paper's", PAPER_RATE))
    ]
    y = "(f - f*) / (f0 - f*)"
    yield _chart("5", "mean convergence of L-BFGS", "step i", y, series, log_y=True)


def _memory_charts(memory: pd.DataFrame) -> Iterator[Chart]:
    for number, what, column, y in (
        ("6a", "residual", "squared_residual", RESIDUAL),
        ("6b", "time", "seconds", "seconds"),
        ("6c", "steps", "steps", "steps"),
    ):
        # Rounded, or the axis of the constant residual would be scaled to its last bits.
        means = memory.groupby("m")[column].mean().map(lambda value: float(f"{value:.9g}"))
        title = f"{what} of L-BFGS against its memory"
        yield _chart(number, title, "memory t", y, [_series("lbfgs", means)], log_x=True)


CHARTS: dict[str, Callable[[pd.DataFrame], Iterator[Chart]]] = {
    "angles": _angle_charts,
    "rates": _rate_charts,
    "variants": _variant_charts,
    "memory": _memory_charts,
}
