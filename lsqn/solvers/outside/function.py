"""A user's Python function as a solver."""

import inspect
from typing import Any

import numpy as np

from lsqn.base.errors import InputError
from lsqn.base.usercode import Source, check_call
from lsqn.harness.black_box import BlackBox
from lsqn.harness.solver import Solver
from lsqn.solvers.outside.callbacks import Callbacks, point_in

_SUPPLIED = ("callback", "bounds", "f")
_REQUIRED = inspect.Parameter.empty


def solver_parameters(source: Source, options: dict[str, Any]) -> list[str]:
    """Check `solve(fg, x0, **options)`, and name its parameters after those two."""
    if not callable(function := source.load()):
        raise InputError(f"{source} should be a function solve(fg, x0, **options)")
    return check_call(function, str(source), ("fg", "x0"), options, supplied=_SUPPLIED)


def users_solver(name: str, source: Source, options: dict[str, Any]) -> Solver:
    function, parameters = source.load(), solver_parameters(source, options)
    # A `bounds` among the options is the user's own, and no place for the problem's.
    takes_bounds = "bounds" in parameters and "bounds" not in options
    needs_bounds = takes_bounds and _default(function, "bounds") is _REQUIRED
    # Likewise an `f` that has a value such as 0.5, in the entry or as its default.
    takes_f = "f" in parameters and "f" not in options
    takes_f = takes_f and any(_default(function, "f") is open_ for open_ in (None, _REQUIRED))
    if takes_bounds:  # SciPy is slow to import, so this comes before the clock starts
        from lsqn.harness.scipy_bounds import BoundsPair

    def adapter(box: BlackBox) -> Any:
        calls = Callbacks(box)
        supplied: dict[str, Any] = {"f": calls.f} if takes_f else {}
        if box.bounds is not None or needs_bounds:
            n = box.x0.size
            supplied["bounds"] = BoundsPair(box.bounds or (np.full(n, -np.inf), np.full(n, np.inf)))
        if "callback" in parameters:
            supplied["callback"] = calls.callback
        else:
            box.test_every_evaluation()
        with calls.catching_lost_exceptions():
            return point_in(function(calls.fg, box.x0, **supplied, **options))

    return Solver(name, adapter, "a user's solver", black_box=True, takes_bounds=takes_bounds)


def _default(function: Any, parameter: str) -> Any:
    return inspect.signature(function).parameters[parameter].default
