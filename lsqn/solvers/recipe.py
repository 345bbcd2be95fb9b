"""A solver as a small, picklable description, and the adapter for a user's own."""

import inspect
from dataclasses import dataclass
from typing import Any

from lsqn.errors import InputError, unknown
from lsqn.solvers.black_box import BlackBox
from lsqn.solvers.catalogue import Solver, find_solver
from lsqn.usercode import Source


@dataclass(frozen=True)
class SolverRecipe:
    """A built-in solver with checked options, or a user's from `source`."""

    name: str
    options: tuple[tuple[str, Any], ...]
    source: Source | None = None
    # The study's m, for a user's solver that has a parameter of that name.
    offered_m: int | None = None

    def build(self) -> tuple[Solver, dict[str, Any]]:
        """The solver, and the options to drive it with."""
        if self.source is None:
            return find_solver(self.name), dict(self.options)
        function, options = self.source.load(), dict(self.options)
        if not callable(function):
            raise InputError(f"{self.source} should be a function solve(fg, x0, **options)")
        parameters = check_call(function, str(self.source), ("fg", "x0"), options)
        if self.offered_m is not None and "m" in parameters:
            options.setdefault("m", self.offered_m)

        def adapter(box: BlackBox) -> Any:
            if "callback" in parameters:
                return function(box.fg, box.x0, callback=box.iterate, **options)
            box.test_every_evaluation()
            return function(box.fg, box.x0, **options)

        return Solver(self.name, adapter, "a user's solver", black_box=True), {}


def check_call(
    function: Any, name: str, positional: tuple[str, ...], options: dict[str, Any]
) -> list[str]:
    """Refuse options that a user's function does not take. Returns the names of those it does."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # compiled code need not have one
        return []
    parameters = list(signature.parameters.values())
    names = [p.name for p in parameters[len(positional) :] if p.kind is not p.VAR_KEYWORD]
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        for key in options:
            if key not in names:
                raise unknown(f"option of {name}", key, names, "" if names else "There are none.")
    try:
        signature.bind_partial(*positional, **options)
    except TypeError as error:
        call = ", ".join([*positional, *(f"{key}=..." for key in options)])
        raise InputError(f"{name} cannot be called with ({call}): {error}") from None
    return names
