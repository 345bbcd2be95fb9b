"""A kernel's source gives the same bits in Python as compiled."""

import ast
import sys

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

import lsqn
from lsqn.base.shipped import PACKAGE
from lsqn.kernels.compiler import uncompiled
from lsqn.kernels.compiler.dispatcher import Kernel
from lsqn.solvers.catalogue import all_solvers

OURS = [name for name, solver in all_solvers().items() if not solver.black_box]
FIRST_CALL = """
    import lsqn
    from scipy.optimize import rosen, rosen_der
    from lsqn.kernels.compiler import uncompiled
    {}
    result = lsqn.minimize(rosen, [-1.2, 1.0] * 3, jac=rosen_der, method="bfgs")
    print(result.nfev, result.x.tobytes().hex())
"""


def chained(x):
    return rosen(x), rosen_der(x)


def walled(x):
    """Sends NaN and inf through the kernels."""
    with np.errstate(all="ignore"):
        return np.sum(10 * x - np.log(x) + 1e-300 * np.cosh(300 * x)), 10 - 1 / x + 0 * np.log(x)


def flat(x):
    """Gives y = 0, and so divisions by zero."""
    return x.sum(), np.ones(x.size)


def string(x, stiffness=1.0):
    stretch = np.diff(x, prepend=0, append=0)
    return np.sum(stiffness * stretch**2), -2 * np.diff(stiffness * stretch)


def springs(x):
    return string(x, 1.0 + 30 * (np.arange(x.size + 1) % 3))


def path_of(method, objective, n):
    points = []
    options = {"max_itn": 24 if objective is string else 12} | (
        {"m": 5} if "m" in all_solvers()[method].options else {}
    )
    start = np.linspace(0.3, 1.5, n)
    result = lsqn.minimize(
        objective, start, (), method, True, callback=points.append, options=options
    )
    return np.array(points).tobytes(), result.nfev, result.reason


@pytest.mark.parametrize("method", OURS)
def test_every_method_takes_the_same_steps_uncompiled(method, monkeypatch):
    cases = [(chained, 11 if all_solvers()[method].dense else 43), (walled, 9), (flat, 3)]
    if method == "swift":  # its polynomial, and problems on which its band and convolution win
        cases += [(chained, 2), (walled, 3), (springs, 20), (string, 60)]
    monkeypatch.setattr(uncompiled, "pays", lambda function: False)
    compiled = [path_of(method, *case) for case in cases]
    calls = []

    def spy(function):
        return lambda *args: calls.append(function) or uncompiled.stand_in(function)(*args)

    for module in [m for name, m in sys.modules.items() if name.startswith("lsqn.")]:
        for name, value in list(vars(module).items()):
            if isinstance(value, Kernel):
                monkeypatch.setattr(module, name, stand_in := spy(value.py_func))
                stand_in.py_func = value.py_func
    assert [path_of(method, *case) for case in cases] == compiled
    assert calls


def test_no_kernel_of_the_algebra_takes_a_power():
    powers = [
        (path.name, node.lineno)
        for path in (PACKAGE / "kernels").glob("*.py")
        for function in ast.parse(path.read_bytes()).body
        if any("kernel" in ast.unparse(d) for d in getattr(function, "decorator_list", ()))
        for node in ast.walk(function)
        if isinstance(getattr(node, "op", None), ast.Pow)
    ]
    assert powers == []


def test_a_first_small_problem_compiles_nothing_until_that_pays(lsqn_python, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    account = tmp_path / "lsqn" / "seconds-uncompiled"
    first = lsqn_python(FIRST_CALL.format("uncompiled._LOADING_SECONDS = 0"))
    assert list(tmp_path.glob("lsqn/*.kernel")) == []
    # A few more calls will use up what is left, so that the switch comes in mid-run.
    assert float(account.read_text()) > 0
    account.write_text("2.999")
    assert lsqn_python(FIRST_CALL.format("")) == first
    assert list(tmp_path.glob("lsqn/*.kernel"))
    assert not account.exists()
