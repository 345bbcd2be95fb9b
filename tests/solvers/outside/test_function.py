import shutil
import subprocess
import time
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from oracles import solve
from scipy import optimize

import lsqn
from lsqn.harness.driver import drive
from lsqn.harness.stop import Stop
from lsqn.kernels.compiler.waiting import move_clock
from lsqn.solvers.outside.function import users_solver

ROSENBR = lsqn.get_problem("ROSENBR")

C = """
#include <stdlib.h>
void descend(double (*fg)(double *, double *), double *x, int manner) {
    double g = 1;
    while (manner == 1 || g != 0) {
        if (fg(x, &g) == 0 && g == 0 && manner == 2) abort();
        *x -= 0.25 * g;
    }
}
"""
WRAPPER = """
import ctypes, pathlib, lsqn
library = ctypes.CDLL(str(pathlib.Path(__file__).with_name("descend.so")))
Pointer = ctypes.POINTER(ctypes.c_double)

def solve(fg, x0, manner):
    @ctypes.CFUNCTYPE(ctypes.c_double, Pointer, Pointer)
    def callback(x, g):
        f, (g[0],) = fg([x[0]] if manner < 3 else [1, 2])
        return f
    library.descend(callback, x0.ctypes.data_as(Pointer), manner)
    return x0

bowl = lsqn.Problem("bowl", [1.0], lambda x: (x @ x, 2 * x))
"""


def run(function, problem=ROSENBR, **options):
    solver = users_solver("mine", SimpleNamespace(load=lambda: function), options)
    return drive(solver, {}, problem, Stop(tol=1e-4))


def test_f_alone_counts_no_gradient():
    def mine(fg, x0, f):
        assert f(x0 + 1) == f(x0 + 1) == fg(x0 + 1)[0]

    result = run(mine)
    assert (result.nfe, result.nge) == (3, 1)


def test_an_f_with_a_value_of_its_own_keeps_it():
    seen = []
    run(lambda fg, x0, f=0.5: seen.append(f))
    run(lambda fg, x0, f: seen.append(f), f=2)
    assert seen == [0.5, 2]


@pytest.mark.parametrize("method", ["BFGS", "CG", "L-BFGS-B", "TNC", "SLSQP", "trust-constr"])
def test_scipys_minimize_needs_no_adapting(method):
    assert run(partial(optimize.minimize, jac=True, method=method, tol=1e-14)).status == "converged"


@pytest.mark.parametrize(
    "answer",
    [
        optimize.OptimizeResult(x=np.ones(2)),
        SimpleNamespace(x=[1, 1]),
        (np.ones(2), 0.0, {}),
        (1.0, 1.0),
    ],
)
def test_the_usual_forms_of_a_point_are_understood(answer):
    assert run(lambda fg, x0: answer).status == "converged"
    assert run(lambda fg, x0, callback: callback(answer, "state")).itn == 1
    assert run(lambda fg, x0, callback: callback(intermediate_result=answer)).status == "converged"


def test_bounds_can_be_handed_on_to_scipy_also_for_two_variables():
    problem = lsqn.Problem("boxed", [-1.2, 1], ROSENBR.fg, lower=[-2, -3], upper=[0.5, 4])
    mine = run(partial(optimize.minimize, jac=True, method="L-BFGS-B", tol=0), problem)
    peer = solve("scipy-lbfgsb", problem, Stop(tol=1e-4))
    assert (mine.status, mine.nfe, mine.outside) == ("converged", peer.nfe, False)


def test_nothing_counts_after_the_end_of_a_run():
    def stubborn(fg, x0):
        try:
            fg(np.ones(2))
        except BaseException:
            move_clock(1000)
            raise RuntimeError("the callback failed") from None

    started = time.perf_counter()
    result = run(stubborn)
    move_clock(-1000)
    assert (result.status, result.nfe) == ("converged", 1)
    assert result.seconds <= time.perf_counter() - started


@pytest.fixture
def library(tmp_path):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    (tmp_path / "descend.c").write_text(C)
    (tmp_path / "mine.py").write_text(WRAPPER)
    command = ["cc", "-shared", "-fPIC", "descend.c", "-o", "descend.so"]
    subprocess.run(command, cwd=tmp_path, check=True)


def test_a_c_solver_ends_with_its_run_even_if_it_never_returns_or_crashes(library, tmp_path):
    (tmp_path / "s.yaml").write_text(
        "solvers: mine.py:solve:manner=0,3,1,2\nproblems: mine.py:bowl"
    )
    runs = lsqn.run(tmp_path / "s.yaml", tmp_path / "out", jobs=1)
    assert list(runs.status) == ["converged", "error", "converged", "converged"]
    assert list(runs.nfe) == [22, 0, 22, 22]  # each step halves x
    assert "where an x of shape (1,) is due" in runs.message[1]
    assert not list((tmp_path / "out").glob("logs/*manner=[01]*"))


def test_solve_leaves_a_c_solver_that_never_returns(library, lsqn_cli):
    done = lsqn_cli("solve", "mine.py:solve:manner=1", "mine.py:bowl", "-q")
    assert (done.returncode, "Traceback" in done.stderr) == (0, False)
    assert "converged" in done.stdout
    assert "nfe = 22" in done.stdout
