"""Bounds as SciPy takes them, and results whose active variables lie exactly on them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from lsqn.base.errors import InputError
from lsqn.base.status import Status
from lsqn.harness.referee import Result
from lsqn.harness.stop import Stop
from lsqn.kernels.jit import Vector
from lsqn.problems.problem import Problem

_ROUNDING = 1e-12


def read_bounds(bounds: Any) -> tuple[Any, Any]:
    """The lower and the upper side, for a Problem to check. One pair serves every variable."""
    if isinstance(bounds, Bounds):
        return bounds.lb, bounds.ub
    if isinstance(bounds, str) or not np.iterable(bounds):
        raise InputError(
            f"bounds should be a Bounds or a sequence of (min, max) pairs, not {repr(bounds)[:80]}"
        )
    lower, upper = [], []
    for index, pair in enumerate(bounds):
        try:
            low, high = (None if end is None else float(np.asarray(end).item()) for end in pair)
        except (TypeError, ValueError):
            raise InputError(
                f"the bounds at index {index} should be a pair (min, max) of numbers or None, "
                f"not {repr(pair)[:80]}"
            ) from None
        lower.append(low)
        upper.append(high)
    return (lower, upper) if lower else (None, None)


def projected_size(problem: Problem, x: Vector, g: Vector) -> float:
    """The largest component of x - P(x - g)."""
    lower, upper = problem.box()
    return float(np.abs(np.clip(g, x - upper, x - lower)).max())


def onto_bounds(
    problem: Problem, stop: Stop, result: Result, go_on: Callable[[Stop, int], Result]
) -> Result:
    """The stop test passes a variable that is within tol of the bound it presses against.

    Put those on their bounds, and `go_on(budget, iterations so far)` from there. That takes one
    evaluation if the test still holds. If it fails, as where f is undefined on a bound, or if f
    is higher there, the earlier point stands.
    """
    lower, upper = problem.box()
    tried = np.zeros(problem.n, dtype=bool)
    while result.status in (Status.CONVERGED, Status.STALLED):
        x, g, itn = result.x, result.g, result.itn or 0
        bound = np.where(g > 0, lower, upper)
        short = (x != bound) & (np.abs(x - bound) <= np.minimum(np.abs(g), stop.tolerance))
        seconds = stop.seconds and stop.seconds - result.seconds
        spent = result.nfe >= stop.max_nfe or (seconds is not None and seconds <= 0)
        if spent or not (short & ~tried).any():
            break
        tried |= short
        problem.x0 = np.where(short, bound, x)
        left = replace(
            stop, max_itn=stop.max_itn - itn, max_nfe=stop.max_nfe - result.nfe, seconds=seconds
        )
        later = go_on(left, itn)
        no_worse = later.f <= result.f + _ROUNDING * abs(result.f)
        stands = later.status is Status.ERROR or (later.status is Status.CONVERGED and no_worse)
        result = replace(
            later if stands else result,
            itn=None if None in (result.itn, later.itn) else itn + (later.itn or 0),
            nfe=result.nfe + later.nfe,
            nge=result.nge + later.nge,
            seconds=result.seconds + later.seconds,
        )
    return result
