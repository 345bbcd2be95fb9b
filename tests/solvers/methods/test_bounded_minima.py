"""Both methods for bounds reach the minima that the Fortran L-BFGS-B found on convex problems."""

import pytest
from sif_files import use_the_collection

import lsqn
from lsqn.problems.sif.collection import find_listed

# From Y. Qiu's yixuan/cutest-lbfgs (MIT licence), run of 2023-05-03.
MINIMA = {
    "NOBNDTOR": -0.44993130598856035,
    "OSLBQP": 6.25,
    "PENTDI": -0.75,
    "TORSION3": -1.2169558877994326,
    "TORSIONE": -2.8502477755725533,
}


@pytest.mark.parametrize("method", ["swift", "lbfgsb"])
@pytest.mark.parametrize("name", MINIMA)
def test_the_final_value_is_the_published_one(monkeypatch, name, method):
    use_the_collection(monkeypatch)
    problem = lsqn.get_problem(f"sif:{name}", **find_listed(name).parameters)
    bounds = list(zip(*problem.box(), strict=True))
    result = lsqn.minimize(problem.fg, problem.x0, method=method, jac=True, bounds=bounds)
    assert result.success
    assert result.fun == pytest.approx(MINIMA[name], abs=1e-5)
