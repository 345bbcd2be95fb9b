"""Objectives that integrate a differential equation, and get their gradient from its adjoint."""

import math

import numpy as np

from lsqn.base.options import Seed
from lsqn.base.seeds import random_stream
from lsqn.kernels.jit import Matrix, Vector, lean_kernel
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.applications.arrays import ArrayProblem, squares
from lsqn.problems.problem import Problem

_HORIZON, _FRICTION, _EFFORT, _TORQUE = 10.0, 0.1, 0.1, 0.5
_FORCING, _STEP, _WINDOW, _SPIN_UP = 8.0, 0.05, 10, 200


@lean_kernel
def _swing(u: Vector, angles: Vector, speeds: Vector, g: Vector) -> float:
    """θ'' = u - sin θ - friction θ' by the semi-implicit Euler method, from the first entries.

    f = h sum_t (1 + cos θ_{t+1} + effort (θ'_{t+1}² + u_t²) / 2), which is least when upright.
    """
    h, f = _HORIZON / u.size, 0.0
    for t in range(u.size):
        speeds[t + 1] = speeds[t] + h * (u[t] - math.sin(angles[t]) - _FRICTION * speeds[t])
        angles[t + 1] = angles[t] + h * speeds[t + 1]
        effort = speeds[t + 1] * speeds[t + 1] + u[t] * u[t]
        f += h * (1.0 + math.cos(angles[t + 1]) + 0.5 * _EFFORT * effort)
    by_angle, by_speed = 0.0, 0.0
    for t in range(u.size - 1, -1, -1):
        by_angle -= h * math.sin(angles[t + 1])
        by_speed += h * (_EFFORT * speeds[t + 1] + by_angle)
        g[t] = h * (_EFFORT * u[t] + by_speed)
        by_angle -= h * math.cos(angles[t]) * by_speed
        by_speed *= 1.0 - h * _FRICTION
    return f


def _control(x: Vector, angle: float) -> tuple[float, Vector]:
    g = np.empty(x.size)
    return _swing(x, np.full(x.size + 1, angle), np.zeros(x.size + 1), g), g


@problem("control", Sizes(200, least=20), "swinging up a pendulum with a weak motor", bounded=True)
def control(n: int, *, seed: Seed = 0) -> Problem:
    made = ArrayProblem(np.zeros(n), _control, random_stream(seed, "control").uniform(0.1, 0.5))
    made.set_bounds(-_TORQUE, _TORQUE)
    return made


@lean_kernel
def _advance(x: Vector, stages: Matrix) -> None:
    """One classical Runge-Kutta step of x_i' = (x_{i+1} - x_{i-2}) x_{i-1} - x_i + F, in place.

    `stages` receives the four points at which the derivative was taken.
    """
    n = x.size
    for i in range(n):
        stages[0, i] = x[i]
    for k in range(4):
        weight, reach = _STEP / (3.0 if 0 < k < 3 else 6.0), _STEP * (1.0 if k == 2 else 0.5)
        p = stages[k]
        for i in range(n):  # a negative index wraps round the ring
            rate = (p[i + 1 - n] - p[i - 2]) * p[i - 1] - p[i] + _FORCING
            x[i] += weight * rate
            if k < 3:
                stages[k + 1, i] = stages[0, i] + reach * rate


@lean_kernel
def _retreat(g: Vector, stages: Matrix, work: Matrix) -> None:
    """The adjoint of `_advance`: the gradient after the step becomes the one before it."""
    n, after, by_rate, by_stage = g.size, work[0], work[1], work[2]
    for i in range(n):
        after[i], by_stage[i] = g[i], 0.0
    for k in range(3, -1, -1):
        weight, reach = _STEP / (3.0 if 0 < k < 3 else 6.0), _STEP * (1.0 if k == 2 else 0.5)
        p = stages[k]
        for i in range(n):
            by_rate[i] = weight * after[i] + reach * by_stage[i]
        for i in range(n):
            carried = by_rate[i - 1] * p[i - 2] - by_rate[i + 2 - n] * p[i + 1 - n]
            by_stage[i] = carried + by_rate[i + 1 - n] * (p[i + 2 - n] - p[i - 1]) - by_rate[i]
            g[i] += by_stage[i]


def _forecast(x: Vector, steps: int) -> tuple[Matrix, Matrix]:
    """The state after each step, and the stages of each step."""
    state, states, stages = x.copy(), np.empty((steps, x.size)), np.empty((steps, 4, x.size))
    for t in range(steps):
        _advance(state, stages[t])
        states[t] = state
    return states, stages


def _assimilation(
    x: Vector, background: Vector, observed: Matrix, precisions: Matrix
) -> tuple[float, Vector]:
    """2n f = |x - background|² + sum_t |precisions_t (state_t - observed_t)|²"""
    states, stages = _forecast(x, len(observed))
    errors, g, work = precisions * (states - observed), np.zeros(x.size), np.empty((3, x.size))
    for t in reversed(range(len(observed))):
        g += precisions[t] * errors[t]
        _retreat(g, stages[t], work)
    departure = x - background
    return 0.5 * (squares(departure) + squares(errors)) / x.size, (g + departure) / x.size


@problem(
    "assimilation",
    Sizes(40, least=4),
    "4D-Var: the initial state of the Lorenz-96 model",
    doubles=lambda n: 6 * _SPIN_UP * n,
)
def assimilation(n: int, *, seed: Seed = 0) -> Problem:
    """About half of the sites have an instrument, which reports after every second step."""
    stream = random_stream(seed, f"assimilation {n}")
    truth = _forecast(_FORCING + stream.standard_normal(n), _SPIN_UP + _WINDOW)[0][-_WINDOW - 1 :]
    deviations, precisions = stream.uniform(0.3, 1.0, n), np.zeros((_WINDOW, n))
    precisions[1::2] = (stream.random_sample(n) < 0.5) / deviations
    observed = truth[1:] + deviations * stream.standard_normal((_WINDOW, n))
    background = truth[0] + stream.standard_normal(n)
    return ArrayProblem(background, _assimilation, background, observed, precisions)
