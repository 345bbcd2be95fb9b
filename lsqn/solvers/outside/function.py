"""A user's Python function as a solver."""

import inspect
from typing import Any

import numpy as np

from lsqn.base.errors import InputError
from lsqn.base.usercode import Source, check_call
from lsqn.harness.black_box import BlackBox
from lsqn.harness.solver import Solver


def solver_parameters(source: Source, options: dict[str, Any]) -> list[str]:
    """Check `solve(fg, x0, **options)`, and name its parameters after those two."""
    if not callable(function := source.load()):
        raise InputError(f"{source} should be a function solve(fg, x0, **options)")
    return check_call(function, str(source), ("fg", "x0"), options, supplied=("callback", "bounds"))


def users_solver(name: str, source: Source, options: dict[str, Any]) -> Solver:
    function, parameters = source.load(), solver_parameters(source, options)
    # A `bounds` among the options is the user's own, and no place for the problem's.
    takes_bounds = "bounds" in parameters and "bounds" not in options
    needs_bounds = (
        takes_bounds
        and inspect.signature(function).parameters["bounds"].default is inspect.Parameter.empty
    )

    def adapter(box: BlackBox) -> Any:
        supplied: dict[str, Any] = {}
        if box.bounds is not None or needs_bounds:
            n = box.x0.size
            supplied["bounds"] = box.bounds or (np.full(n, -np.inf), np.full(n, np.inf))
        if "callback" in parameters:
            supplied["callback"] = box.iterate
        else:
            box.test_every_evaluation()
        return function(box.fg, box.x0, **supplied, **options)

    return Solver(name, adapter, "a user's solver", black_box=True, takes_bounds=takes_bounds)
