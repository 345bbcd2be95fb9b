"""Compare a problem's gradient with differences of its f."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from lsqn.base.seeds import random_stream
from lsqn.kernels.jit import Vector
from lsqn.problems.problem import Problem

# For f in float64 and in float32: the tolerance, the share of f that rounding may change, and the
# usual step.
_DOUBLE, _SINGLE = (1e-5, 1e-15, 1e-5), (1e-3, 1e-6, 1e-2)
_STEPS = (1e-5, 1e-3, 1e-7, 1e-2, 1e-4, 1e-6, 1e-8, 1e-10)
# Up to this n every component is tested alone. Beyond it they go in this many groups.
_MOST_GROUPS = 500


@dataclass(frozen=True)
class Mismatch:
    where: str
    index: int
    given: float
    measured: float


def check_gradient(problem: Problem) -> list[Mismatch]:
    """The wrong components at x0 and at a point near it, where symmetry cannot hide a fault."""
    stream = random_stream(0, "gradient check")
    start = problem.project(problem.x0)
    scale = np.maximum(1.0, np.abs(start))
    nearby = problem.project(start + 0.05 * scale * stream.uniform(-1, 1, problem.n))
    lengths = scale * stream.uniform(0.5, 1, problem.n)
    lower, upper = problem.box()
    free = np.flatnonzero(lower < upper)  # f has no differences along a fixed variable
    found = []
    # At a random point, a value that float32 can hold has been computed in float32.
    limits = _SINGLE if _fits_float32(problem.f(nearby)) else _DOUBLE
    for where, x in (("at x0", start), ("near x0", nearby)):
        above, below = np.minimum(lengths, upper - x), np.minimum(lengths, x - lower)
        weights = np.where(above >= below, above, -below)
        f, g = problem.fg(x)
        if not (math.isfinite(f) and free.size):
            continue
        disagreement = partial(_disagreement, problem, x, g, weights, limits)
        for group in np.array_split(free, min(free.size, _MOST_GROUPS)):
            measured = disagreement(group)
            while measured is not None and group.size > 1:  # halve down to one culprit
                first, second = np.array_split(group, 2)
                group = second if disagreement(first) is None else first
                measured = disagreement(group)
            if measured is not None:
                i = int(group[0])
                found.append(Mismatch(where, i, float(g[i]), measured / weights[i]))
    return found


def _fits_float32(f: float) -> bool:
    return f != 0.0 and (math.frexp(f)[0] * 2.0**24).is_integer()


def _disagreement(
    problem: Problem,
    x: Vector,
    g: Vector,
    weights: Vector,
    limits: tuple[float, float, float],
    group: np.ndarray,
) -> float | None:
    """The measured slope along these components, or None if some step length confirms g's."""
    d = np.zeros(x.size)
    d[group] = weights[group]
    claimed, size = float(np.sum(g[group] * d[group])), float(np.sum(np.abs(g * d)[group]))
    (tolerance, lost, usual), first = limits, None
    for h in _STEPS:
        measured, magnitude = _difference(problem, x, h * d)
        if not math.isfinite(measured):
            continue
        measured /= h
        # Rounding in f excuses a difference only up to what it could be at the usual step.
        rounding = lost * magnitude / max(h, usual)
        if abs(measured - claimed) <= tolerance * size + rounding + 1e-10 * np.abs(g).max():
            return None
        first = measured if first is None else first
    return first


def _difference(problem: Problem, x: Vector, step: Vector) -> tuple[float, float]:
    """g'step to second order, and the size of its terms. In a box it looks only ahead."""
    if problem.bounded:
        terms = [4 * problem.f(x + step), -3 * problem.f(x), -problem.f(x + 2 * step)]
    else:
        terms = [problem.f(x + step), -problem.f(x - step)]
    return sum(terms) / 2, sum(map(abs, terms))
