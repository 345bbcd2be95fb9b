"""Problems with bounds. Many of the bounds are active at the solution, and many are not."""

import numpy as np

from lsqn.kernels.jit import Vector, kernel
from lsqn.kernels.vector import add_up, dot
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.blocks import rosenbrock
from lsqn.problems.families.common import counting, repeating
from lsqn.problems.problem import InPlaceProblem, Problem

_LOAD = 8.0


@kernel
def _string(x: Vector, g: Vector) -> float:
    """f = sum_{i=0..n} (x_{i+1} - x_i)² / 2h + 8h sum_i x_i, with x_0 = x_{n+1} = 0"""
    n = x.size
    h = 1.0 / (n + 1)
    steps = np.empty(n + 1)
    steps[0], steps[n] = x[0], -x[-1]
    for i in range(n - 1):
        steps[i + 1] = x[i + 1] - x[i]
    for i in range(g.size):
        g[i] = (steps[i] - steps[i + 1]) / h + _LOAD * h
    return 0.5 * dot(steps, steps) / h + _LOAD * h * add_up(x)


@problem("obstacle", Sizes(100), "a loaded string over a sloping floor", bounded=True)
def obstacle(n: int) -> Problem:
    made = InPlaceProblem(np.zeros(n), _string)
    made.set_bounds(-0.2 - 0.2 * counting(n) / (n + 1), None)
    return made


@problem("boxed-rosenbrock", Sizes(1000, least=2, step=2), "EX-ROSBRK in a box", bounded=True)
def boxed_rosenbrock(n: int) -> Problem:
    made = InPlaceProblem(repeating(n, [-1.2, 1.0]), rosenbrock, 2)
    made.set_bounds(-1.0, 0.5 + counting(n) / n)
    return made
