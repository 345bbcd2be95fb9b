"""A solver as a small, picklable description."""

from dataclasses import dataclass
from typing import Any

from lsqn.base.usercode import Source
from lsqn.harness.solver import Solver
from lsqn.solvers.catalogue import find_solver
from lsqn.solvers.outside.function import users_solver


@dataclass(frozen=True)
class SolverRecipe:
    """A built-in solver with checked options, or a user's from `source`."""

    name: str
    options: tuple[tuple[str, Any], ...]
    source: Source | None = None
    # The study's m, for a user's solver that has a parameter of that name and sets none itself.
    offered_m: int | None = None

    def build(self) -> tuple[Solver, dict[str, Any]]:
        """The solver, and the options to drive it with."""
        if self.source is None:
            return find_solver(self.name), dict(self.options)
        memory = {} if self.offered_m is None else {"m": self.offered_m}
        return users_solver(self.name, self.source, memory | dict(self.options)), {}
