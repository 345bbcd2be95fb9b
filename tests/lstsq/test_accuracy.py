"""Solutions beside the exact one, which is worked out in rational arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm

from lsqn.lstsq import solve
from lsqn.lstsq.accuracy import EPSILON, assess, condition_number
from lsqn.lstsq.methods import stacked
from lsqn.lstsq.nullspace import Nullspace
from lsqn.problems.families.least_squares import right_hand_side

rational = np.vectorize(Fraction, otypes=[object])


def exact_solution(X, y):
    """w = b + Xz, where (I + X'X) z = a - X'b for y = [a; b]."""
    k = X.shape[1]
    X, a, b = rational(X), rational(y[:k]), rational(y[k:])
    system = np.column_stack([X.T @ X + rational(np.eye(k)), a - X.T @ b])
    for i in range(k):
        pivot_row = system[i] / system[i, i]
        system -= np.outer(system[:, i], pivot_row)
        system[i] = pivot_row
    return (b + X @ system[:, k]).astype(float)


def allowed_error(X, y, w):
    """Trefethen and Bau's Theorem 18.1, with the factor η that the paper drops."""
    A = stacked(X)
    size, kappa, r = norm(A, 2), condition_number(X), norm(y - A @ w)
    return EPSILON * kappa * (norm(w) + (norm(y) + kappa * r) / size)


KINDS = {
    "plain": lambda X, rng: X,
    "tiny": lambda X, rng: X * 1e-200,
    "large": lambda X, rng: X * 1e9,
    "scaled columns": lambda X, rng: X * 10 ** rng.uniform(-10, 10, X.shape[1]),
    "scaled rows": lambda X, rng: X * 10 ** rng.uniform(-10, 10, (len(X), 1)),
    "zero columns": lambda X, rng: X * rng.integers(0, 2, X.shape[1]),
    "rank one": lambda X, rng: np.outer(X[:, 0], X[0]),
    "large, repeated columns": lambda X, rng: 1e7 * X[:, np.arange(X.shape[1]) // 2],
    "large, nearly rank one": lambda X, rng: 1e10 * np.outer(X[:, 0], X[0]) + X,
}


@pytest.mark.parametrize("kind", KINDS)
@given(
    n=st.integers(1, 40),
    k=st.integers(1, 6),
    theta=st.sampled_from([None, 0.0, 1e-8, 0.8, math.pi / 2 - 1e-6]),
    seed=st.integers(0, 2**32 - 1),
)
def test_the_qr_methods_are_as_accurate_as_the_conditioning_allows(kind, n, k, theta, seed):
    rng = np.random.default_rng(seed)
    X = KINDS[kind](rng.standard_normal((n, k)), rng).copy()
    y = right_hand_side(X.T.copy(), seed, theta)[0]
    w = exact_solution(X, y)
    for method in ("nullspace", "structured-qr", "qr"):
        assert norm(solve(X, y, method) - w) <= 10 * allowed_error(X, y, w), method


def test_refinement_rescues_a_large_x_of_low_rank():
    rng = np.random.default_rng(0)
    X = KINDS["large, nearly rank one"](rng.standard_normal((50, 4)), rng)
    y = right_hand_side(X.T.copy(), 0, 0.0)[0]
    w = exact_solution(X, y)
    assert norm(Nullspace(X).solve_once(y) - w) > 1e3 * allowed_error(X, y, w)
    assert norm(Nullspace(X).solve(y) - w) < allowed_error(X, y, w)


@pytest.mark.parametrize("n", [1031, 1032, 1033, 2064, 3000])
def test_nullspace_is_right_across_the_borders_of_its_slabs(n):
    rng = np.random.default_rng(n)
    X, y = rng.integers(-9, 10, (n, 2)).astype(float), rng.standard_normal(n + 2)
    assert solve(X, y) == pytest.approx(exact_solution(X, y), rel=0, abs=1e-14)


@pytest.mark.parametrize("shape", [(30, 4), (4, 4), (3, 9), (1, 1)])
def test_the_assessment_equals_its_dense_form(shape):
    rng = np.random.default_rng(1)
    X, y = 5 * rng.standard_normal(shape), rng.standard_normal(sum(shape))
    A, w = stacked(X), exact_solution(X, y)
    fit = assess(X, y, w)
    assert fit.kappa == pytest.approx(np.linalg.cond(A))
    assert fit.residual == pytest.approx(norm(A @ w - y))
    assert math.cos(fit.theta) == pytest.approx(norm(A @ w) / norm(y))
    assert assess(X, y, 2 * w).gradient == pytest.approx(norm(A.T @ (A @ (2 * w) - y)))
