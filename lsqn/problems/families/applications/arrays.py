"""Array operations whose bits do not depend on the processor.

NumPy's arithmetic, `sqrt`, `cumsum` and `bincount` have that property. Its sums, matrix products,
`exp` and `log` do not, so these few kernels take their place.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lsqn.kernels.jit import Matrix, Vector, lean_kernel
from lsqn.kernels.vector import add_scaled, add_up, dot
from lsqn.problems.problem import Problem


class ArrayProblem(Problem):
    """A problem given by `function(x, *data) -> (f, g)`. An overflow gives inf or NaN, silently."""

    def __init__(self, x0: Matrix, function: Callable[..., tuple[float, Matrix]], *data: Any):
        super().__init__(function.__name__, x0.ravel(), self._quietly)
        self._function, self.data = function, data

    def _quietly(self, x: Vector) -> tuple[float, Vector]:
        with np.errstate(all="ignore"):
            f, g = self._function(x, *self.data)
        return f, g.ravel()


@lean_kernel
def _add_product(a: Matrix, b: Matrix, out: Matrix) -> None:
    for i in range(a.shape[0]):
        for k in range(a.shape[1]):
            add_scaled(out[i], a[i, k], b[k], out[i])


@lean_kernel
def _inner(a: Matrix, b: Matrix, out: Matrix) -> None:
    for j in range(b.shape[0]):
        for i in range(a.shape[0]):
            out[i, j] = dot(a[i], b[j])


@lean_kernel
def _exp(values: Vector) -> None:
    for i in range(values.size):
        values[i] = math.exp(values[i])


@lean_kernel
def _log(values: Vector) -> None:
    for i in range(values.size):
        values[i] = math.log(values[i])


def _rows(a: Matrix) -> Matrix:
    return np.ascontiguousarray(a).reshape(-1, a.shape[-1])


def product(a: Matrix, b: Matrix) -> Matrix:
    """AB, where A may be a vector. It is quickest if B has long rows."""
    out = np.zeros((*a.shape[:-1], b.shape[1]))
    _add_product(_rows(a), _rows(b), _rows(out))
    return out


def inner(a: Matrix, b: Matrix) -> Matrix:
    """AB', where either may be a vector."""
    left, right = _rows(a), _rows(b)
    out = np.empty((len(left), len(right)))
    _inner(left, right, out)
    return out.reshape(a.shape[:-1] + b.shape[:-1])


def total(a: Matrix) -> float:
    return add_up(a.ravel())


def squares(a: Matrix) -> float:
    return dot(a.ravel(), a.ravel())


def row_sums(a: Matrix) -> Vector:
    return inner(a, np.ones(a.shape[-1]))


def column_sums(a: Matrix) -> Vector:
    return product(np.ones(len(a)), a)


def exp(a: Matrix) -> Matrix:
    out = np.array(a, order="C")
    _exp(out.reshape(-1))
    return out


def log(a: Matrix) -> Matrix:
    out = np.array(a, order="C")
    _log(out.reshape(-1))
    return out


def tanh(a: Matrix) -> Matrix:
    return 1.0 - 2.0 / (1.0 + exp(2.0 * a))


def normalise(scores: Matrix) -> tuple[Matrix, Vector]:
    """exp(scores) scaled so that each column adds up to 1, and the logarithms of the divisors."""
    top = scores.max(axis=0)
    weights = exp(scores - top)
    sums = column_sums(weights)
    weights /= sums
    return weights, top + log(sums)


def squared_distances(a: Matrix, b: Matrix) -> Matrix:
    """Between each column of A and each column of B."""
    out = np.zeros((a.shape[1], b.shape[1]))
    for left, right in zip(a, b, strict=True):
        out += np.square(left[:, None] - right)
    return out
