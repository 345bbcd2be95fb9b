import numpy as np
import pytest

import lsqn
from lsqn.experiment.execution.warming import WarmedProblem
from lsqn.kernels.compiler import waiting

# Slow calls move lsqn's clock on by hours, so that nothing here rests on a real time.
CODE = """
import functools, numpy as np, lsqn
from lsqn.kernels.compiler.waiting import move_clock

@functools.cache
def compile_once(*what):
    move_clock(1e6)

def jitted(n=2):
    def value(x, name="f"):
        compile_once(name, n)
        move_clock(1e3)
        return np.sum(x**4 + x**2)
    return lsqn.Problem("p", np.ones(n), lambda x: (value(x, "fg"), 4 * x**3 + 2 * x), value)

def solve(fg, x0):
    while True:
        g = fg(x0)[1]
        compile_once("step", x0.size)
        x0 = x0 - 0.1 * g

def telling(fg, x0, callback):  # the second call of the objective is lsqn's own check
    while True:
        x0 = x0 - 0.1 * fg(x0)[1]
        callback(x0)

np.random.seed(1)
draws = np.random.default_rng(2)
noisy = lsqn.Problem("noisy", [1.0], lambda x: (x @ x + 1e-9 * draws.random(), 2 * x))

def wander(fg, x0):
    while True:
        x0 = x0 - 0.3 * np.random.random() * fg(x0)[1]
"""


def test_a_study_charges_each_solver_for_its_evaluations_and_not_for_compiling(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)
    (tmp_path / "s.yaml").write_text(
        "solvers: [lbfgs, mine.py:solve, mine.py:telling]\n"
        "problems: {python: 'mine.py:jitted', n: [2, 3]}"
    )
    runs = lsqn.run(tmp_path / "s.yaml", jobs=1)
    assert set(runs.status) == {"converged"}
    assert (runs.seconds // 1e3).tolist() == runs.nfe.tolist()
    assert runs.solver_seconds.between(0, 1e3).all()


def test_each_function_of_a_problem_has_a_first_call_of_its_own(monkeypatch):
    monkeypatch.setattr(waiting, "_seconds_waited", 0.0)
    costs = {"f": iter([1e6, 1e3, 1e3]), "fg": iter([1e6, 2e3, 2e3])}

    def value(x, name="f"):
        waiting.move_clock(next(costs[name]))
        return 0.0

    problem = WarmedProblem(lsqn.Problem("p", [1.0], lambda x: (value(x, "fg"), x), value), bool)
    started = waiting.clock()
    for _ in range(3):
        problem.fg(np.ones(1))
        problem.f(np.ones(1))
    assert (waiting.clock() - started + problem.seconds_owed) // 1e3 == 9


def test_warming_up_takes_no_random_number(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)
    (tmp_path / "s.yaml").write_text("solvers: mine.py:wander\nproblems: mine.py:noisy")
    run = lsqn.run(tmp_path / "s.yaml", jobs=1).iloc[0]
    steps, noise = np.random.RandomState(1), np.random.default_rng(2)
    x, nfe = 1.0, 1
    while abs(2 * x) > 1e-6:
        x, nfe = x - 0.3 * steps.random() * 2 * x, nfe + 1
    assert run.nfe == nfe
    assert run.f == pytest.approx(x * x + 1e-9 * noise.random(nfe)[-1], rel=1e-9, abs=0)
