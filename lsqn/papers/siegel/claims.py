"""Buhmann and Siegel's main claims."""

import math
from collections.abc import Callable
from statistics import geometric_mean

import pandas as pd

from lsqn.base.status import Status
from lsqn.papers.claims import Claim, Finding, solved_by_all
from lsqn.papers.siegel.layouts import uses_fitted_scaling

# The paper calls methods comparable whose nfe differ by 1.7 (Table 2) and 1.8 times (Table 3).
_COMPARABLE = 2.0


def _row_ratios(runs: pd.DataFrame, over: str, under: str) -> pd.Series:
    """For each row of the table, one solver's mean nfe over another's."""
    table = solved_by_all(runs[runs.solver.isin([over, under])])
    means = table.groupby(["problem", "n"]).mean()
    return means[over] / means[under]


def _same_as_bfgs(runs: pd.DataFrame) -> Finding:
    ratios = pd.concat([_row_ratios(runs, name, "BFGS") for name in ("A3", "A3HH")])
    measured = f"their nfe is {ratios.min():.2f} to {ratios.max():.2f} of BFGS's"
    return bool(((ratios - 1).abs() <= 0.1).all()), measured


def _a5_saves(runs: pd.DataFrame) -> Finding:
    savings = 1 - _row_ratios(runs, "A5", "BFGS")
    measured = f"median {savings.median():.0%}, range {savings.min():.0%} to {savings.max():.0%}"
    return 0.25 <= savings.median() <= 0.60, measured


def _compare(runs: pd.DataFrame, one: str, other: str) -> tuple[int, float, str]:
    """How many more runs `one` solves, its nfe over the other's (or NaN), and words for both."""
    ratios = _row_ratios(runs, one, other)
    solved = (runs.status == Status.CONVERGED).groupby(runs.solver).sum()
    measured, mean = f"{one} solves {solved[one]} runs and {other} {solved[other]}", math.nan
    if not ratios.empty:
        mean = geometric_mean(ratios)
        measured += f"; where both do, nfe of {one} over {other} is {mean:.2f} (geometric mean)"
    if uses_fitted_scaling(runs[runs.solver.isin([one, other])]):
        measured += "; Nocedal's scaling is a fit"
    return int(solved[one] - solved[other]), mean, measured


def _beats(winner: str, loser: str) -> Callable[[pd.DataFrame], Finding]:
    def measure(runs: pd.DataFrame) -> Finding:
        lead, ratio, measured = _compare(runs, winner, loser)
        return (lead > 0 if math.isnan(ratio) else ratio < 1 and lead >= 0), measured

    return measure


def _comparable(one: str, other: str) -> Callable[[pd.DataFrame], Finding]:
    def measure(runs: pd.DataFrame) -> Finding:
        _, ratio, measured = _compare(runs, one, other)
        measured += f"; we ask for a factor below {_COMPARABLE:g}"
        return 1 / _COMPARABLE < ratio < _COMPARABLE, measured

    return measure


def _scaling_does_not_help_a8(runs: pd.DataFrame) -> Finding:
    helps, measured = _beats("A8-geo", "A8")(runs)
    return not helps, measured


CLAIMS = [
    Claim("A3 and A3HH perform much like BFGS.", "siegel-full", _same_as_bfgs),
    Claim("A5 typically saves 25-60% of BFGS's evaluations.", "siegel-full", _a5_saves),
    Claim("A6 performs poorly.", "siegel-limited", _beats("Nocedal", "A6")),
    Claim("A7 is comparable to Nocedal's method.", "siegel-limited", _comparable("A7", "Nocedal")),
    Claim("A8 clearly beats Nocedal's method.", "siegel-limited", _beats("A8", "Nocedal")),
    Claim("On CUTEst too, A8 beats Nocedal's method.", "siegel-cutest", _beats("A8", "Nocedal")),
    Claim(
        "A8 beats L-BFGS with Liu and Nocedal's scaling (section 5; we test it on CUTEst).",
        "siegel-cutest",
        _beats("A8", "L-BFGS"),
        needs=("L-BFGS",),
    ),
    Claim(
        "Geometric scaling improves Nocedal's method.",
        "siegel-cutest",
        _beats("Nocedal-geo", "Nocedal"),
    ),
    Claim("A9 performs worse than A8.", "siegel-cutest", _beats("A8", "A9")),
    Claim("A9 beats A7.", "siegel-cutest", _beats("A9", "A7"), needs=("A7",)),
    Claim(
        "There is little to choose between scaled Nocedal and A8.",
        "siegel-cutest",
        _comparable("Nocedal-geo", "A8"),
    ),
    Claim("Scaling does not help A8.", "siegel-cutest", _scaling_does_not_help_a8, ("A8-geo",)),
]
