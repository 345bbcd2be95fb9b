"""Comparing two points when f has too few digits to tell them apart."""

from lsqn.harness.objective import Objective, Point
from lsqn.harness.precision import SINGLE
from lsqn.kernels.vector import dot


def judged_f(objective: Objective, origin: Point, trial: Point) -> float:
    """The trial's f. If its change drowns in float32's rounding, the slopes give the change.

    A float64 f is taken as it is, since the papers' methods take it so.
    """
    noise = SINGLE.drowned * abs(origin.f)
    if objective.precision is not SINGLE or not abs(trial.f - origin.f) <= noise:
        return trial.f
    objective.g(trial)
    s = trial.x - origin.x
    estimate = 0.5 * (dot(origin.g, s) + dot(trial.g, s))
    return origin.f + estimate if abs(estimate) <= noise else trial.f
