import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import iterates, solve

from lsqn import Problem, get_problem
from lsqn.harness.objective import Objective, Point
from lsqn.harness.stop import Stop
from lsqn.kernels.tiles import Tiles
from lsqn.solvers.steps.line import Line
from lsqn.solvers.steps.line_search import Search


def search(phi, **constants):
    """The step along φ from 0, the trials that found it, and the line."""
    trials = []

    def fg(x):
        trials.append(float(x[0]))
        value, slope = phi(trials[-1])
        return value, np.array([slope])

    objective, start = Objective(Problem("phi", [0.0], fg), Stop()), Point(1)
    start.x[:], (start.f, start.g[0]) = 0.0, phi(0.0)
    line = Line(objective, start, Tiles(1))
    line.d[:], line.slope = 1.0, start.g[0]
    trials.clear()
    step = Search(**{"line_search": "tolmin", "c1": 0.01} | constants).step(line, 1.0)
    return step, trials, line


def parabola(least):
    return lambda a: (a * (0.5 * a / least - 1), a / least - 1)


@pytest.mark.parametrize(
    ("least", "c2", "expected"),
    [
        (2.0, 0.9, [1]),
        (0.3, 0.9, [1, 0.3]),  # the spline is exact on a parabola
        (2e-4, 0.9, [1, 0.1, 0.01, 1e-3, 1e-4]),  # it is used once, and then tenths
        (500.0, 0.9, [1, 10, 100]),
        (4.0, 0.1, [1, 4]),  # the secant step
    ],
)
def test_the_trials_on_a_parabola(least, c2, expected):
    step, trials, _ = search(parabola(least), c2=c2)
    assert trials == pytest.approx(expected)
    assert step == trials[-1]


def test_a_flat_but_steep_trial_is_taken_for_too_short():
    step, trials, _ = search(lambda a: (0.0, -1.0) if a < 5 else (-5.0, 0.0))
    assert (step, trials) == (10, [1, 10])


def test_it_gives_up_near_1e_12_where_nothing_is_lower():
    step, trials, _ = search(lambda a: (a, 1.0 if a else -1.0))
    assert step == 0
    assert 1e-12 <= trials[-1] < 1e-10


def test_the_step_is_an_earlier_trial_if_that_is_lower():
    step, trials, line = search(lambda a: (-a, -1.0) if a < 5 else (-0.5, 0.0))
    assert (step, trials) == (1, [1, 10])
    assert (line.trial.x[0], line.trial.f, line.trial.g[0], line.trial_slope) == (1, -1, -1, -1)


@given(scale=st.floats(-3, 3), wiggle=st.floats(0, 0.9), most=st.integers(2, 20))
def test_the_lowest_trial_is_left_in_the_line(scale, wiggle, most):
    def phi(a):
        t = a * 10**scale
        value = 0.01 * t * t - t + wiggle * math.sin(t)
        return value, (0.02 * t - 1 + wiggle * math.cos(t)) * 10**scale

    step, trials, line = search(phi, c2=0.1, max_trials=most)
    assert len(trials) == len(set(trials)) <= most
    assert phi(step)[0] == min(phi(a)[0] for a in [0.0, *trials])
    if step:
        assert (line.trial.x[0], line.trial.f, line.trial_slope) == (step, *phi(step))


@pytest.mark.parametrize("method", ["lbfgs", "bfgs", "siegel-a8", "swift"])
def test_the_first_iteration_also_tries_a_step_of_1(method):
    problem = Problem("bowl", [30.0, 40.0], lambda x: (0.5 * x @ x, x))
    result = solve(method, problem, line_search="tolmin")
    assert (result.status, result.nfe) == ("converged", 2)


@pytest.mark.parametrize("method", ["lbfgs", "siegel-a9", "swift"])
def test_f_falls_in_every_iteration(method):
    problem = get_problem("WOODS", n=4)
    path = iterates(method, problem, 15, line_search="tolmin", c2=0.1)
    assert len(path) == 16
    assert (np.diff([problem.f(x) for x in path]) < 0).all()
