from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize
from oracles import OUR_METHODS, rosenbrock
from scipy.optimize import rosen, rosen_der

import lsqn

START = [-1.2, 1.0]


def test_the_default_method_is_swift_and_the_result_is_scipys():
    result = lsqn.minimize(rosenbrock, START, jac=True)
    assert isinstance(result, scipy.optimize.OptimizeResult)
    assert (result.success, result.status, result.reason) == (True, 0, "converged")
    assert (result.fun, result.jac.tolist()) == (rosen(result.x), rosenbrock(result.x)[1].tolist())
    assert result.nfev == lsqn.minimize(rosenbrock, START, jac=True, method="SWIFT").nfev


@pytest.mark.parametrize("method", ["swift", "lsr1", "scipy-lbfgsb"])
@pytest.mark.parametrize("joined", [True, False])
@pytest.mark.parametrize("through_scipy", [True, False])
def test_the_counts_are_the_calls_that_were_made(method, joined, through_scipy):
    values, gradients = [], []

    def f(x, factor):
        values.append(1)
        return factor * rosen(x)

    def g(x, factor):
        gradients.append(1)
        return factor * rosen_der(x)

    fun, jac = (lambda *args: (f(*args), g(*args)), True) if joined else (f, g)
    minimize = scipy.optimize.minimize if through_scipy else lsqn.minimize
    method = lsqn.scipy_method(method) if through_scipy else method
    result = minimize(fun, START, args=(2.0,), jac=jac, method=method, tol=1e-8)
    assert result.success
    assert np.abs(result.jac).max() <= 1e-8
    assert (result.nfev, result.njev) == (len(values), len(gradients))


@pytest.mark.parametrize(
    ("options", "field", "reason"),
    [
        ({"max_itn": 5}, "nit", "max_itn"),
        ({"maxiter": 5}, "nit", "max_itn"),
        ({"max_nfe": 5, "m": 3}, "nfev", "max_nfe"),
        ({"maxfun": 5, "maxcor": 3, "disp": False}, "nfev", "max_nfe"),
    ],
)
def test_budgets_are_kept_exactly(options, field, reason):
    result = lsqn.minimize(rosenbrock, START, jac=True, options=options)
    assert (result[field], result.reason, result.success) == (5, reason, False)
    assert result.fun == rosen(result.x) < rosen(START)


def test_a_callback_can_stop_the_run():
    def stop_at_three(intermediate_result):
        assert intermediate_result.fun == pytest.approx(rosen(intermediate_result.x))
        if intermediate_result.nit == 3:
            raise StopIteration

    method = lsqn.scipy_method("lbfgs", m=3)
    result = scipy.optimize.minimize(
        rosenbrock, START, jac=True, method=method, callback=stop_at_three
    )
    assert (result.nit, result.status, result.success) == (3, 99, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"jac": None}, "pass jac=True"),
        ({"fun": rosen, "jac": None, "options": {"eps": [1, 2, 3]}}, "eps should be one finite"),
        ({"fun": rosen, "jac": None, "options": {"workers": 0}}, "workers should be"),
        ({"options": {"maxls": 0}}, "maxls should be"),
        ({"options": {"ftol": -1}}, "ftol should be"),
        ({"bounds": [(0, 1), (2, 1)]}, "bounds at index 1 allow no value"),
        ({"bounds": [(0, 1), (0, np.nan)]}, "upper bound at index 1 is NaN"),
        ({"bounds": [(0, 1)] * 3}, "there is no index 2"),
        ({"bounds": [(0, 1)] * 2, "x0": [0, 0, 0]}, "index 2 has none"),
        ({"bounds": [(0, 1), (0, 1, 2)]}, "index 1 should be a pair"),
        ({"bounds": (0, 1)}, "index 0 should be a pair"),
        ({"bounds": 1}, "bounds should be a Bounds"),
        ({"constraints": {"type": "eq", "fun": sum}}, "cannot honour constraints"),
        ({"options": {"max_iter": 3}}, "Did you mean 'max_itn'"),
        ({"options": {"m": 0}}, "m should be greater than or equal to 1"),
        ({"tol": -1}, "tol should be"),
        ({"fun": rosen}, "must return the pair"),
        ({"x0": [1, np.nan]}, "x0 is not finite at index 1"),
        ({"x0": [1j, 1]}, "x0 must be real"),
    ],
)
@pytest.mark.parametrize("through_scipy", [True, False])
def test_bad_arguments_get_a_clear_error(arguments, message, through_scipy):
    minimize = scipy.optimize.minimize if through_scipy else lsqn.minimize
    method = lsqn.scipy_method() if through_scipy else "swift"
    with pytest.raises(lsqn.InputError, match=message):
        minimize(**{"fun": rosenbrock, "x0": START, "jac": True, "method": method, **arguments})


@pytest.mark.parametrize("method", [*OUR_METHODS, "scipy-lbfgsb"])
@pytest.mark.parametrize("kind", [ZeroDivisionError, StopIteration, KeyboardInterrupt])
def test_an_exception_from_the_objective_reaches_the_caller(method, kind):
    calls, error = [], kind("mine")

    def failing(x):
        calls.append(1)
        if len(calls) == 4:
            raise error
        return rosenbrock(x)

    with pytest.raises(kind) as raised:
        lsqn.minimize(failing, START, jac=True, method=method)
    assert raised.value is error


@pytest.mark.parametrize("method", ["swift", "lbfgs", "lsr1", "siegel-a8"])
def test_calls_are_reentrant_and_thread_safe(method):
    problem = lsqn.get_problem("DIXMAANE", n=3000)

    def run(fun=problem.fg):
        return lsqn.minimize(fun, problem.x0, jac=True, method=method, options={"max_itn": 30}).x

    def nesting(x):
        lsqn.minimize(rosenbrock, START, jac=True, method=method, options={"max_itn": 3})
        return problem.fg(x)

    alone = run()
    assert np.array_equal(run(nesting), alone)
    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(x, alone) for x in pool.map(lambda _: run(), range(8)))
