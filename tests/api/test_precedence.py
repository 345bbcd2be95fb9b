"""A setting that is given in two places: the later wins, however each is spelt."""

import numpy as np
import pytest
import scipy.optimize
from oracles import rosenbrock

import lsqn
from lsqn.lstsq.methods import choose_method

START = [-1.2, 1.0]


def path_of(minimize, method, **call):
    result = minimize(rosenbrock, START, jac=True, method=method, **call)
    return result.nit, result.x.tolist()


@pytest.mark.parametrize(
    ("earlier", "call"),
    [
        ({"tol": 1.0}, {"tol": 1e-9}),
        ({"gtol": 1.0}, {"tol": 1e-9}),
        ({"TOL": 1.0}, {"options": {"gtol": 1e-9}}),
        ({"maxiter": 2}, {"options": {"max_itn": 9}}),
        ({"max_itn": 3, "maxiter": 2}, {"options": {"max_itn": 9}}),
        ({"Max-Nfe": 3}, {"options": {"maxfun": 9}}),
        ({"M": 1}, {"options": {"maxcor": 4}}),
        ({"maxiter": 2}, {"options": {"max_itn": None}}),
    ],
)
def test_the_call_wins(earlier, call):
    expected = path_of(lsqn.minimize, "lbfgs", **call)
    written = "lbfgs:" + ",".join(f"{key}={value}" for key, value in earlier.items())
    assert path_of(lsqn.minimize, written) != expected
    assert path_of(lsqn.minimize, written, **call) == expected
    for method in (lsqn.scipy_method("lbfgs", **earlier), lsqn.scipy_method(written)):
        assert path_of(scipy.optimize.minimize, method, **call) == expected


@pytest.mark.parametrize(("gtol", "used"), [(1.0, 1.0), (None, 1e-3)])
def test_within_a_call_options_win_over_tol_as_in_scipy(gtol, used):
    both = path_of(lsqn.minimize, "lbfgs", tol=1e-3, options={"gtol": gtol})
    assert both == path_of(lsqn.minimize, "lbfgs", tol=used)


def test_a_keyword_wins_over_the_name():
    problem = lsqn.get_problem("ARWHEAD:N=5,scale-f=3", n=7, scale_f=1)
    assert problem.f(np.ones(7)) == 18
    assert choose_method("lbfgs:M=3", m=5)[1] == {"m": 5}
