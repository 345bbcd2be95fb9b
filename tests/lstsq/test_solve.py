"""The public function, with every method."""

import math
import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from numpy.linalg import norm

import lsqn
from lsqn.base.errors import InputError
from lsqn.lstsq import METHODS, solve
from lsqn.lstsq.accuracy import gradient
from lsqn.problems.families.least_squares import default_matrix, right_hand_side


def sample(n, k):
    rng = np.random.default_rng([n, k])
    return rng.standard_normal((n, k)), rng.standard_normal(n + k)


def oracle(X, y):
    return np.linalg.lstsq(np.vstack([X.T, np.eye(len(X))]), y, rcond=None)[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (50, 1), (70, 6), (6, 6), (5, 40)])
def test_every_method_solves_and_leaves_its_arguments_alone(method, shape):
    X, y = sample(*shape)
    w = lsqn.lstsq.solve(X, y, method=method)
    assert norm(w - oracle(X, y)) < (1e-6 if "bfgs" in method else 1e-12)
    assert all(map(np.array_equal, (X, y), sample(*shape)))
    assert not np.shares_memory(w, y)


@pytest.mark.parametrize("method", METHODS)
def test_zeros_give_the_obvious_solutions(method):
    X, y = sample(9, 2)
    assert not solve(X, 0 * y, method).any()
    assert solve(0 * X, y, method) == pytest.approx(y[2:])


def test_the_direct_methods_agree_with_numpy_on_the_papers_spectrum():
    X = default_matrix(300)
    y = right_hand_side(X.T.copy(), 0, None)[0]
    for method in ("nullspace", "structured-qr", "qr", "newton", "numpy-qr"):
        assert norm(solve(X, y, method) - oracle(X, y)) < 1e-10 * norm(oracle(X, y))


def test_lbfgs_takes_a_step_for_each_distinct_eigenvalue():
    X = default_matrix()
    for seed, theta in enumerate(np.linspace(math.pi / 8, 3 * math.pi / 8, 30)):
        y = right_hand_side(X.T.copy(), seed, theta)[0]
        solution = METHODS["lbfgs"].run(X, y, {})
        assert 11 <= solution.steps <= 14
        assert norm(gradient(X, y, solution.w)) < 1.1e-6


@pytest.mark.parametrize("method", ["nullspace", "lbfgs"])
def test_memory_is_linear_in_n(method):
    X, y = sample(50_000, 10)
    METHODS[method].warm_up({})
    tracemalloc.start()
    w = solve(X, y, method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * X.nbytes
    assert norm(gradient(X, y, w)) < 1.1e-6


def test_any_layout_and_real_type_will_do():
    X, y = np.arange(12).reshape(4, 3) % 5, np.arange(7)
    frozen = X.astype(float)
    frozen.flags.writeable = False
    strided = np.repeat(X, 2, axis=0).astype(float)[::2]
    for form in (X, X.tolist(), np.asfortranarray(X, "f4"), X.astype(">f8"), frozen, strided):
        assert solve(form, y[:, None]) == pytest.approx(oracle(X, y))
    assert solve(X[:, 0], y[:5]) == pytest.approx(oracle(X[:, :1], y[:5]))


@pytest.mark.parametrize("scale", [1e-250, 1e250])
def test_the_scale_of_y_does_not_matter(scale):
    X, y = sample(40, 3)
    for method in ("nullspace", "structured-qr"):
        assert solve(X, scale * y, method) / scale == pytest.approx(oracle(X, y))


def test_stopping_short_warns():
    X, y = sample(40, 6)
    with pytest.warns(RuntimeWarning, match="Raise max_itn"):
        solve(X, y, "LBFGS:m=2", max_itn=1)
    with pytest.warns(RuntimeWarning, match="Raise tol"):
        solve(X, y, "newton", tol=0)


@pytest.mark.parametrize(
    ("X", "y", "method", "message"),
    [
        (np.ones((3, 2)), np.ones(3), "qr", r"y has 3 values.*2 \+ 3 = 5 rows"),
        (np.ones((4, 2)), np.ones((3, 2)), "qr", "y must be a vector"),
        (np.ones((2, 2, 2)), np.ones(4), "qr", r"shape \(2, 2, 2\)"),
        (np.ones((3, 0)), np.ones(3), "qr", "n, k >= 1"),
        ([[1, 2], [3]], np.ones(4), "qr", "different lengths"),
        ([[1, 2], [math.inf, 4]], np.ones(4), "qr", r"X is not finite at index \[1, 0\]"),
        ([[1]], [1, None], "qr", r"y is not finite at index \[1\]"),
        ([[1j]], [1, 2], "qr", "real numbers"),
        ([["1"]], [1, 2], "qr", "real numbers"),
        (scipy.sparse.eye(2), np.ones(4), "qr", "dense array"),
        (np.ma.masked_equal([[1, 2]], 2), np.ones(3), "qr", "masked"),
        ([[1]], [1, 2], "nulspace", "Did you mean 'nullspace'"),
        ([[1]], [1, 2], "qr:m=3", "unknown option of qr"),
        ([[1]], [1, 2], "lbfgs:m=0", "m should be greater"),
        (np.full((3, 1), 1e10), np.ones(4), "newton", "singular"),
        (np.full((3, 1), 1e300), np.full(4, 1e300), "lbfgs", "overflows"),
    ],
)
def test_bad_input_is_named(X, y, method, message):
    with pytest.raises(InputError, match=message):
        solve(X, y, method)


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"nullspace", "lbfgs"}))
def test_a_method_that_cannot_fit_is_refused(method):
    with pytest.raises(InputError, match=r"GiB of memory.*nullspace"):
        solve(np.ones(2_000_000), np.ones(2_000_001), method)
