"""The seeded data, and the objective as a built-in problem."""

import math

import numpy as np
import pytest
import scipy.stats
from numpy.linalg import norm

import lsqn
from lsqn.base.seeds import random_stream
from lsqn.lstsq.methods import stacked
from lsqn.problems.families.least_squares import (
    SINGULAR_VALUES,
    default_matrix,
    normal_draws,
    right_hand_side,
)


@pytest.mark.parametrize(("n", "k"), [(1765, 20), (30, 4), (3, 12), (10, 10)])
def test_the_default_matrix_has_the_papers_singular_values(n, k):
    expected = [*SINGULAR_VALUES, *[0] * 10][: min(n, k)]
    assert np.linalg.svd(default_matrix(n, k))[1] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("theta", [0.0, 0.3, math.pi / 4, 1.57])
def test_y_stands_at_the_chosen_angle_and_the_planted_w_solves_it(theta):
    X = default_matrix(40, 5)
    y, planted = right_hand_side(X.T.copy(), 3, theta)
    A = stacked(X)
    w = np.linalg.lstsq(A, y, rcond=None)[0]
    assert math.atan2(norm(y - A @ w), norm(A @ w)) == pytest.approx(theta, abs=1e-12)
    assert w == pytest.approx(planted, abs=1e-7)


def test_the_draws_are_normal():
    draws = normal_draws(random_stream(0, "test"), 200_000)
    assert scipy.stats.kstest(draws, "norm").pvalue > 0.01
    assert draws.var() == pytest.approx(1, abs=0.01)


def test_the_problem_is_half_the_squared_residual():
    problem = lsqn.get_problem("least-squares", n=37, k=6, theta=0.5, seed=2)
    X = default_matrix(37, 6, seed=2)
    r = stacked(X) @ problem.x0 - right_hand_side(X.T.copy(), 2, 0.5)[0]
    f, g = problem.fg(problem.x0)
    assert f == pytest.approx(r @ r / 2, rel=1e-13)
    assert g == pytest.approx(stacked(X).T @ r, rel=1e-11)


@pytest.mark.parametrize(
    ("options", "pinned"),
    [({}, 16313.335781142616), ({"n": 50, "k": 3, "theta": 1.2, "seed": 7}, 64543.22255143801)],
)
def test_a_seed_fixes_every_bit(options, pinned):
    problem = lsqn.get_problem("least-squares", **options)
    assert problem.f(problem.x0) == pinned
