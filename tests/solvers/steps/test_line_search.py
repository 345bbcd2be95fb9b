import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import iterates, quadratic, rosenbrock, solve, spd

from lsqn import InputError, Problem, get_problem
from lsqn.harness.stop import Stop
from lsqn.solvers.catalogue import all_solvers
from lsqn.solvers.steps.more_thuente import more_thuente

SEARCHES = ["more-thuente", "approximate-wolfe", "lu", "exact", "tolmin"]
METHODS = [name for name, solver in all_solvers().items() if "line_search" in solver.options]


@given(
    first=st.sampled_from([1e-3, 0.1, 10.0, 1e3]),
    c2=st.sampled_from([0.01, 0.1, 0.9]),
    beta=st.floats(0.5, 5),
    wiggle=st.floats(0, 0.01),
)
def test_more_thuente_meets_the_strong_wolfe_conditions(first, c2, beta, wiggle):
    def phi(a):
        value = -a / (a * a + beta) + wiggle * math.sin(a) ** 2
        return value, (a * a - beta) / (a * a + beta) ** 2 + wiggle * math.sin(2 * a)

    alpha, met = more_thuente(phi, -1 / beta, first, 1e-3, c2, 40)
    value, slope = phi(alpha)
    assert met
    assert value <= -1e-3 * alpha / beta
    assert abs(slope) <= c2 / beta


@pytest.mark.parametrize("search", ["more-thuente", "lu"])
@pytest.mark.parametrize(("c1", "c2"), [(1e-4, 0.9), (0.3, 0.4)])
def test_every_step_meets_the_wolfe_conditions_with_the_given_constants(search, c1, c2):
    problem = get_problem("WOODS", n=4)
    path = iterates("lbfgs", problem, 15, line_search=search, c1=c1, c2=c2)
    assert len(path) == 16
    for x, s in zip(path, np.diff(path, axis=0), strict=False):
        (f, g), (f_new, g_new) = problem.fg(x), problem.fg(x + s)
        assert f_new <= f + c1 * (g @ s)
        assert g_new @ s >= c2 * (g @ s)


def test_the_exact_search_minimises_a_quadratic_along_the_line_in_two_evaluations():
    A = spd(np.random.default_rng(0), 8)
    problem = quadratic(A, np.ones(8))
    path = iterates("lbfgs", problem, 5, line_search="exact")
    slopes = np.sum(np.diff(path, axis=0) * (path[1:] @ A), axis=1)
    assert np.allclose(slopes, 0, atol=1e-12)
    assert solve("lbfgs", problem, Stop(max_itn=5), line_search="exact").nfe == 11


def test_approximate_wolfe_goes_on_where_differences_in_f_drown():
    problem = Problem("high", [-1.2, 1], lambda x: (1e12 + rosenbrock(x)[0], rosenbrock(x)[1]))
    assert solve("lbfgs", get_problem("BDQRTIC")).status == "stalled"
    for hard in (problem, get_problem("BDQRTIC")):
        assert solve("lbfgs", hard, line_search="approximate-wolfe").status == "converged"


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("method", METHODS)
def test_every_search_works_with_every_method(method, search):
    assert solve(method, get_problem("ROSENBR"), line_search=search).status == "converged"


@pytest.mark.parametrize("search", SEARCHES)
def test_every_search_retreats_from_a_non_finite_value(search):
    def barrier(x):
        return (10 * x[0] - math.log(x[0]) if x[0] > 0 else math.nan), 10 - 1 / (x + (x == 0))

    result = solve("lbfgs", Problem("barrier", [0.5], barrier), line_search=search)
    assert result.x == pytest.approx([0.1])


def test_constants_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match=r"c1 = 0\.95 should be less than c2 = 0\.9"):
        solve("lbfgs", get_problem("ROSENBR"), c1=0.95)
