"""Structured least squares: min |X̂w - y| with X̂ = [X'; I], for a tall and thin X."""

import warnings
from typing import Any

from numpy.typing import ArrayLike

from lsqn.kernels.jit import Vector
from lsqn.lstsq.inputs import checked_problem
from lsqn.lstsq.methods import METHODS, choose_method

__all__ = ["METHODS", "solve"]


def solve(X: ArrayLike, y: ArrayLike, method: str = "nullspace", **options: Any) -> Vector:
    """The w of length n that minimises |[X'; I] w - y|, for X of n x k and y of length k + n.

    `method` is one of METHODS. `newton`, `bfgs` and `lbfgs` take `tol` (on |g|, 1e-6), the last
    two `max_itn` (2048), and `lbfgs` also `m` (8) and `scaling` ("latest" for H0 = γI, or "none").
    If they stop short of `tol` they give a RuntimeWarning, and return their last iterate.

    Bad input, or a method that cannot fit in memory, raises InputError. X and y are not changed.
    """
    chosen, checked = choose_method(method, **options)
    solution = chosen.run(*checked_problem(X, y), checked)
    if solution.warning:
        warnings.warn(f"{chosen.name} has {solution.warning}", RuntimeWarning, stacklevel=2)
    return solution.w
