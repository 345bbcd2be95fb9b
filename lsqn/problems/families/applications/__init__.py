"""Objectives of the kinds that people give to L-BFGS, on seeded synthetic data.

Each is a function `fg(x, *data)` in NumPy, and a builder that draws its data and its start.
"""

from lsqn.problems.families.applications import (
    dynamics,
    geometry,
    likelihoods,
    regression,
    signals,
    tagging,
)

__all__ = ["dynamics", "geometry", "likelihoods", "regression", "signals", "tagging"]
