"""The problems of Al-Baali (2000) that vary a classic function or its start.

The paper gives only a name and n for each, so the formulas and starts are inferred.
"""

import numpy as np

from lsqn.kernels.jit import Vector, kernel
from lsqn.kernels.vector import dot
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.blocks import powellsg, rosenbrock, woods
from lsqn.problems.families.chained import freudenstein_roth
from lsqn.problems.families.common import counting, repeating, sincos
from lsqn.problems.families.quadratics import tridiagonal
from lsqn.problems.problem import InPlaceProblem, Problem

_PAIRS = Sizes(1000, least=2, step=2)
_FOURS = Sizes(1000, least=4, step=4)


@problem("EX-ROSBRK", _PAIRS, "SROSENBR from (-1.2, 1)")
def extended_rosenbrock(n: int) -> Problem:
    return InPlaceProblem(repeating(n, [-1.2, 1.0]), rosenbrock, 2)


@problem("EX-ROSBRKx1", _PAIRS, "EX-ROSBRK with 1/i added to the start", stand_in=True)
def shifted_rosenbrock(n: int) -> Problem:
    made = extended_rosenbrock(n)
    made.x0 += 1.0 / counting(n)
    return made


@problem("CH-ROSBRK", Sizes(100, least=2), "Fletcher's chained Rosenbrock")
def chained_rosenbrock(n: int) -> Problem:
    return InPlaceProblem(np.zeros(n), rosenbrock, 1)


@problem("EX-FRDRTH", _PAIRS, "Freudenstein and Roth in separate pairs")
def extended_freudenstein_roth(n: int) -> Problem:
    return InPlaceProblem(repeating(n, [0.5, -2.0]), freudenstein_roth, 2)


@problem("CH-FRDRTH", Sizes(1000, least=2), "FREUROTH from all -2")
def chained_freudenstein_roth(n: int) -> Problem:
    return InPlaceProblem(np.full(n, -2.0), freudenstein_roth, 1)


@problem("EX-POW-SRx1", _FOURS, "POWELLSG with 0.1 sin i added to the start", stand_in=True)
def shifted_powell(n: int) -> Problem:
    made, sines = powellsg(n), np.empty(n)
    sincos(counting(n), sines, np.empty(n))
    made.x0 += 0.1 * sines
    return made


@problem("WR-EX-WOOD", _FOURS, "WOODS, for the wrong extended Wood function", stand_in=True)
def wrong_wood(n: int) -> Problem:
    return woods(n)


@problem("TRIDT", Sizes(1000, least=2), "TRIDIA with Toint's coefficients, from all -1")
def toint_tridiagonal(n: int) -> Problem:
    return InPlaceProblem(np.full(n, -1.0), tridiagonal, 1.0, 2.0, 2.0)


@kernel
def _broyden_tridiagonal(x: Vector, g: Vector) -> float:
    """f = sum_i ((3 - 2 x_i) x_i - x_{i-1} - 2 x_{i+1} + 1)², x_0 = x_{n+1} = 0"""
    n = x.size
    r = np.zeros(n + 2)
    for i in range(n):
        left, right = x[i - 1] if i else 0.0, x[i + 1] if i + 1 < n else 0.0
        r[i + 1] = (3.0 - 2.0 * x[i]) * x[i] - left - 2.0 * right + 1.0
    for i in range(g.size):
        g[i] = 2.0 * ((3.0 - 4.0 * x[i]) * r[i + 1] - 2.0 * r[i] - r[i + 2])
    return dot(r, r)


@problem("TRIDB", Sizes(1000), "Broyden's tridiagonal system, MGH 30", stand_in=True)
def broyden_tridiagonal(n: int) -> Problem:
    return InPlaceProblem(np.full(n, -1.0), _broyden_tridiagonal)
