"""What the tables, claims and figures all derive from the measurements."""

import math

import pandas as pd

PAPER_RATE = 0.737
RESIDUAL = "|X̂w - y|²"


def middle_angles(angles: pd.DataFrame) -> pd.DataFrame:
    return angles[angles.theta.between(math.pi / 8, 3 * math.pi / 8)]


def linear_rates(steps: pd.DataFrame, run: list[str]) -> pd.Series:
    """For each run, the least r with f_i - f* <= r^i (f_0 - f*) at every step i."""
    return steps.assign(rate=steps.excess ** (1 / steps.steps)).groupby(run).rate.max()


def default_variant(variants: pd.DataFrame) -> pd.DataFrame:
    return variants[variants.init == "gamma"]
