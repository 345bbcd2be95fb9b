"""Uses every function and argument in the manual of b23deb3."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.optimize
from lsqn.errors import InputError
from lsqn.options import Positive
from lsqn.solvers.driver import drive
from lsqn.solvers.objective import Objective, Point, Step
from lsqn.solvers.stop import Stop
from lsqn.status import Status
from scipy.optimize import rosen, rosen_der

import lsqn
from lsqn.experiment.spec import load_spec
from lsqn.experiment.store import read_store
from lsqn.kernels.vector import add_scaled
from lsqn.solvers.catalogue import find_solver, solver

X0 = [-1.2, 1.0]


def minimize():
    result = lsqn.minimize(rosen, X0, jac=rosen_der, tol=1e-8)
    assert (result.success, result.status, result.reason) == (True, 0, "converged")
    assert np.allclose(result.x, 1)
    assert result.fun == rosen(result.x)
    assert abs(result.jac).max() <= 1e-8
    assert 0 < result.nit <= result.njev <= result.nfev
    assert result.message

    def shifted(x, a):
        return (x - a) @ (x - a), 2 * (x - a)

    assert np.allclose(lsqn.minimize(shifted, X0, (3.0,), "lbfgs:m=20", True).x, 3)
    named = {"fun": shifted, "x0": X0, "args": (2.0,), "method": "lbfgs", "jac": True}
    unused = {"hess": None, "hessp": None, "bounds": None, "constraints": ()}
    assert np.allclose(lsqn.minimize(**named, **unused).x, 2)


def options():
    def run(**given):
        return lsqn.minimize(rosen, X0, method="lbfgs", jac=rosen_der, options=given)

    assert run(max_itn=3).nit == run(maxiter=3).nit == 3
    assert run(max_nfe=5).reason == run(maxfun=5).reason == "max_nfe"
    assert run(m=1).nfev == run(maxcor=1).nfev != run().nfev
    assert run(gtol=1.0).nit < run(seconds=600).nit


def callbacks():
    points = []
    result = lsqn.minimize(rosen, X0, jac=rosen_der, callback=points.append)
    assert len(points) == result.nit

    def stop(intermediate_result):
        assert intermediate_result.fun == rosen(intermediate_result.x)
        raise StopIteration

    result = lsqn.minimize(rosen, X0, jac=rosen_der, callback=stop)
    assert (result.status, result.reason, result.nit) == (99, "stopped", 1)


def scipy_method():
    method = lsqn.scipy_method("lsr1", m=5)
    assert scipy.optimize.minimize(rosen, X0, jac=rosen_der, method=method).success


def problems():
    problem = lsqn.get_problem("WOODS", n=8)
    f, g = problem.fg(problem.x0)
    assert (f, g.size) == (problem.f(problem.x0), problem.n)
    assert lsqn.get_problem("WOODS:n=8").n == 8
    rotated = lsqn.get_problem("WOODS", n=8, rotate=True, seed=1)
    assert np.isclose(rotated.f(rotated.x0), f)
    assert not np.allclose(rotated.x0, problem.x0)


def bad_input():
    assert InputError is lsqn.InputError
    try:
        lsqn.get_problem("no such problem")
    except ValueError as error:
        refusal = error
    assert isinstance(refusal, InputError)


def studies():
    runs = lsqn.run("gated.yaml", "out", jobs=1, force=True, scheduler=None)
    assert set(runs.status) == {"converged"}
    assert set(Path("runs.csv").read_text().splitlines()[0].split(",")) <= set(runs.columns)
    assert lsqn.run(Path("gated.yaml"), jobs=1).nfe.tolist() == runs.nfe.tolist()
    assert read_store(Path("out")).name == load_spec("gated.yaml").name == "gated"


def least_squares():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(6, 2)), rng.normal(size=8)
    w = np.linalg.lstsq(np.vstack([X.T, np.eye(6)]), y, rcond=None)[0]
    assert np.allclose(lsqn.lstsq.solve(X, y), w)
    for method in ("nullspace", "structured-qr", "qr", "newton", "bfgs", "numpy-lstsq", "numpy-qr"):
        assert np.allclose(lsqn.lstsq.solve(X, y, method), w, atol=1e-5)
    given = {"m": 5, "tol": 1e-8, "max_itn": 100, "scaling": "none"}
    assert np.allclose(lsqn.lstsq.solve(X, y, method="lbfgs", **given), w)


@solver("descent", "steepest descent with a fixed step")
def descent(objective: Objective, start: Point, *, rate: Positive = 0.01) -> Iterator[Step]:
    point, trial = start, Point(objective.n)
    while True:
        add_scaled(point.x, -rate, point.g, trial.x)
        objective.fg(trial)
        point, trial = trial, point
        yield Step(point)


def added_solver():
    bowl = lsqn.Problem(name="bowl", x0=[1, 2], fg=lambda x: (x @ x, 2 * x), f=lambda x: x @ x)
    result = drive(find_solver("descent"), {"rate": 0.5}, bowl, Stop(tol=1e-8))
    assert (result.status, result.itn) == (Status.CONVERGED, 1)


minimize()
options()
callbacks()
scipy_method()
problems()
bad_input()
studies()
least_squares()
added_solver()
print("all done with", lsqn.__version__)
