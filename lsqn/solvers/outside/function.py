"""A user's Python function as a solver."""

from typing import Any

from lsqn.base.errors import InputError
from lsqn.base.usercode import Source, check_call
from lsqn.harness.black_box import BlackBox
from lsqn.harness.solver import Solver


def solver_parameters(source: Source, options: dict[str, Any]) -> list[str]:
    """Check `solve(fg, x0, **options)`, and name its parameters after those two."""
    if not callable(function := source.load()):
        raise InputError(f"{source} should be a function solve(fg, x0, **options)")
    return check_call(function, str(source), ("fg", "x0"), options, supplied=("callback",))


def users_solver(name: str, source: Source, options: dict[str, Any]) -> Solver:
    function, parameters = source.load(), solver_parameters(source, options)

    def adapter(box: BlackBox) -> Any:
        if "callback" in parameters:
            return function(box.fg, box.x0, callback=box.iterate, **options)
        box.test_every_evaluation()
        return function(box.fg, box.x0, **options)

    return Solver(name, adapter, "a user's solver", black_box=True)
