"""Buhmann and Siegel's main claims."""

from collections.abc import Callable
from statistics import geometric_mean

import pandas as pd

from lsqn.base.status import Status
from lsqn.papers.claims import Claim, Finding, solved_by_all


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


def _beats(winner: str, loser: str) -> Callable[[pd.DataFrame], Finding]:
    def measure(runs: pd.DataFrame) -> Finding:
        ratios = _row_ratios(runs, winner, loser)
        solved = (runs.status == Status.CONVERGED).groupby(runs.solver).sum()
        measured = f"{winner} solves {solved[winner]} runs and {loser} {solved[loser]}"
        if ratios.empty:
            return solved[winner] > solved[loser], measured
        mean = geometric_mean(ratios)
        measured += f"; where both do, nfe of {winner} over {loser} is {mean:.2f} (geometric mean)"
        return mean < 1 and solved[winner] >= solved[loser], measured

    return measure


CLAIMS = [
    Claim("A3 and A3HH perform much like BFGS.", "siegel-full", _same_as_bfgs),
    Claim("A5 typically saves 25-60% of BFGS's evaluations.", "siegel-full", _a5_saves),
    Claim("A6 performs poorly.", "siegel-limited", _beats("Nocedal", "A6")),
    Claim("A8 clearly beats Nocedal's method.", "siegel-limited", _beats("A8", "Nocedal")),
    Claim("On CUTEst too, A8 beats Nocedal's method.", "siegel-cutest", _beats("A8", "Nocedal")),
    Claim(
        "Geometric scaling improves Nocedal's method.",
        "siegel-cutest",
        _beats("Nocedal-geo", "Nocedal"),
    ),
    Claim("A9 performs worse than A8.", "siegel-cutest", _beats("A8", "A9")),
]
