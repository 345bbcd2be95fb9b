import math

import numpy as np
import pytest
from oracles import bfgs_update, iterates, quadratic, rosenbrock, solve, spd

import lsqn
from lsqn.harness.stop import Stop
from lsqn.solvers.catalogue import all_solvers

SEARCHING = [name for name, solver in all_solvers().items() if "line_search" in solver.options]
SCALING = [name for name, solver in all_solvers().items() if "scaling" in solver.options]
A = spd(np.random.default_rng(0), 12, 30.0)
BOWL = quadratic(A, np.ones(12))


def backtrack(phi, alpha):
    f0, slope0 = phi(0.0)
    while phi(alpha)[0] > f0 + 1e-4 * alpha * slope0:
        alpha /= 2
    return alpha


class First:
    tau = None

    def __call__(self, s, y):
        self.tau = self.tau or s @ s / (s @ y)
        s[:] = y[:] = np.nan  # they are copies
        return self.tau


@pytest.mark.parametrize("method", SCALING)
def test_a_users_scaling_gives_the_steps_of_the_built_in_one_that_it_spells(method):
    mine, ours = (lambda s, y: s @ y / (y @ y), "M3") if method == "lsr1" else (First, "first")
    memory = {"m": 3} if "m" in all_solvers()[method].options else {}
    paths = [iterates(method, BOWL, 8, scaling=each, **memory) for each in (mine, ours)]
    np.testing.assert_allclose(*paths, atol=1e-7)


@pytest.mark.parametrize("method", ["lbfgs", "bfgs"])
def test_a_vector_is_a_diagonal_h0(method):
    diagonal = 1 / np.diag(A)
    xs = iterates(method, BOWL, 4, scaling=lambda s, y: diagonal, line_search=lambda _, a: a / 2)
    H = np.diag(diagonal)
    for k in range(1, 4):
        H = bfgs_update(H, xs[k] - xs[k - 1], A @ (xs[k] - xs[k - 1]))
        np.testing.assert_allclose(xs[k + 1], xs[k] - 0.5 * H @ A @ xs[k], atol=1e-12)


@pytest.mark.parametrize("method", ["lsr1", "lbfgs-extra", "siegel-a8"])
def test_a_method_that_cannot_use_a_vector_says_so(method):
    with pytest.raises(lsqn.InputError, match=f"returned a vector, but .*{method[:8]}"):
        solve(method, BOWL, scaling=lambda s, y: 1 + s * s)


@pytest.mark.parametrize("method", SEARCHING)
def test_every_line_search_method_takes_a_users_search(method):
    trials = []

    def search(phi, alpha):
        return backtrack(lambda a: trials.append(a) or phi(a), alpha)

    more = {"interpolate": False} if method == "swift" else {}
    result = solve(method, BOWL, line_search=search, **more)
    assert result.status == "converged"
    assert result.nfe == 1 + np.count_nonzero(trials)


def test_phi_gives_f_and_the_slope_and_an_earlier_trial_costs_one_more():
    def search(phi, alpha):
        d = -A @ BOWL.x0
        for a in (0.0, 0.01, 0.02, 0.02):
            f, g = BOWL.fg(BOWL.x0 + a * d)
            assert phi(a) == pytest.approx((f, g @ d))
        return 0.01

    result = solve("lbfgs", BOWL, Stop(max_itn=1), line_search=search)
    assert (result.nfe, result.f) == (4, pytest.approx(BOWL.f(BOWL.x0 - 0.01 * A @ BOWL.x0)))
    assert solve("lbfgs", BOWL, line_search=lambda phi, alpha: 0).status == "stalled"


@pytest.mark.parametrize("option", ["scaling", "line_search"])
@pytest.mark.parametrize(
    "value", [None, -1.0, math.nan, math.inf, "1", True, 1j, (1.0, 2.0, 3.0), [1, [2]], np.eye(2)]
)
def test_a_bad_value_names_the_function(option, value):
    def idea(first, second):
        return value

    with pytest.raises(lsqn.InputError, match=f"^{option}=idea "):
        lsqn.minimize(rosenbrock, [-1.2, 1], jac=True, method="lbfgs", options={option: idea})


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ("mine.py:tua", "Did you mean 'tau'"),
        ("mine.py:three", r"cannot be called with \(s, y\)"),
        ("mine.py:nothing", "should be a function"),
        ("gone.py:tau", "there is no file"),
        ("mine.py", "write file.py:name"),
    ],
)
def test_a_part_that_cannot_be_called_is_refused_before_any_run(tmp_path, part, message):
    (tmp_path / "mine.py").write_text("tau = min\nnothing = None\ndef three(s, y, z): pass")
    (tmp_path / "s.yaml").write_text(f"solvers: lbfgs:scaling={part}\nproblems: ROSENBR")
    with pytest.raises(lsqn.InputError, match=message):
        lsqn.run(tmp_path / "s.yaml", tmp_path / "out", jobs=1)
    assert not (tmp_path / "out").exists()


def test_a_row_is_redone_when_the_parts_file_changes(tmp_path):
    (tmp_path / "s.yaml").write_text("solvers: lbfgs:scaling=mine.py:tau\nproblems: ROSENBR")

    def run(tau):
        (tmp_path / "mine.py").write_text(f"def tau(s, y): return {tau}")
        return lsqn.run(tmp_path / "s.yaml", tmp_path / "out", jobs=1).iloc[0]

    first, again, edited = run(1), run(1), run(0)
    assert first.nfe == solve("lbfgs", lsqn.get_problem("ROSENBR"), scaling="none").nfe
    assert (first.solver, first.seconds) == ("lbfgs:scaling=mine.py:tau", again.seconds)
    assert edited.status == "error"
    assert edited.message.startswith("scaling=mine.py:tau should return")
