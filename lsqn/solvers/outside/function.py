"""A user's Python function as a solver."""

from typing import Any

from lsqn.base.errors import InputError
from lsqn.base.usercode import Source, check_call
from lsqn.harness.black_box import BlackBox
from lsqn.harness.solver import Solver


def users_solver(
    name: str, source: Source, options: dict[str, Any], offered_m: int | None
) -> Solver:
    """Load `solve(fg, x0, **options)`. It gets `offered_m` if it has a parameter `m`."""
    function = source.load()
    if not callable(function):
        raise InputError(f"{source} should be a function solve(fg, x0, **options)")
    parameters = check_call(function, str(source), ("fg", "x0"), options)
    if offered_m is not None and "m" in parameters:
        options = {"m": offered_m} | options

    def adapter(box: BlackBox) -> Any:
        if "callback" in parameters:
            return function(box.fg, box.x0, callback=box.iterate, **options)
        box.test_every_evaluation()
        return function(box.fg, box.x0, **options)

    return Solver(name, adapter, "a user's solver", black_box=True)
