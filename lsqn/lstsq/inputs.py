"""Checks on the arrays that a caller or a .npy file gives."""

import math
from typing import Any

import numpy as np

from lsqn.base.errors import InputError
from lsqn.base.memory import require_memory
from lsqn.kernels.jit import Matrix, Vector
from lsqn.kernels.vector import max_abs


def real_array(values: Any, name: str) -> Matrix:
    """`values` as finite, contiguous float64. It is copied only if it has to be."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    require_memory(array.size, name)
    try:
        if array.dtype.kind not in "fiubO":
            raise TypeError
        with np.errstate(over="ignore"):
            array = np.require(array, np.float64, ["C", "A", "W"])
    except (TypeError, ValueError, OverflowError):
        kind = array.dtype if array.ndim else type(values).__name__
        raise InputError(f"{name} must be a dense array of real numbers, not of {kind}") from None
    if not math.isfinite(max_abs(array.reshape(-1))):
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        raise InputError(f"{name} is not finite at index {place}")
    return array


def checked_problem(X: Any, y: Any) -> tuple[Matrix, Vector]:
    """X as n x k, and y as a vector of k + n. A vector for X is one column."""
    X, y = real_array(X, "X"), real_array(y, "y")
    if X.ndim not in (1, 2) or not X.size:
        raise InputError(f"X must be an n x k matrix with n, k >= 1, not of shape {X.shape}")
    X = X.reshape(len(X), -1)
    if y.ndim != 1 and (y.ndim != 2 or 1 not in y.shape):
        raise InputError(f"y must be a vector, not of shape {y.shape}")
    if y.size != sum(X.shape):
        raise InputError(wrong_length("y", y.size, *X.shape))
    return X, y.reshape(-1)


def wrong_length(name: str, size: int, n: int, k: int) -> str:
    return (
        f"{name} has {size} value{'s' * (size != 1)}, but X is {n} x {k}, so [X'; I] has "
        f"{k} + {n} = {k + n} rows and y needs one value for each."
    )
