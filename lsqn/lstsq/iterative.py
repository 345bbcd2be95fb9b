"""lsqn's own quasi-Newton solvers on the least-squares objective, with the exact step."""

from typing import Any

from lsqn.harness.driver import drive
from lsqn.harness.referee import Result, Watcher
from lsqn.harness.stop import Stop
from lsqn.kernels.jit import Matrix, Vector
from lsqn.problems.families.least_squares import objective
from lsqn.solvers.catalogue import find_solver

# The paper's defaults.
MEMORY = 8
STOP = Stop(rule="gnorm", tol=1e-6, max_itn=2048)


def descend_exactly(
    solver: str, X: Matrix, y: Vector, start: Vector, stop: Stop = STOP,
    watcher: Watcher | None = None, **options: Any,
) -> Result:  # fmt: skip
    problem = objective(X.T.copy(), y, start)
    return drive(find_solver(solver), {"line_search": "exact", **options}, problem, stop, watcher)
