"""One planned run, with a key that names all that its result depends on."""

import hashlib
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from lsqn.base.shipped import PACKAGE
from lsqn.base.usercode import Source
from lsqn.experiment.execution.tasks import Solve
from lsqn.solvers.catalogue import find_solver

# No run passes through these folders.
_AFTER_THE_RUNS = ("cli", "papers", "gate", "report", "_shipped")


@dataclass(frozen=True)
class Run:
    """One row of the study. `n` is None until a CUTEst problem has been loaded."""

    problem: str
    n: int | None
    solver: str
    task: Solve
    stand_in: bool = False

    @property
    def key(self) -> str:
        """Labels and folders are left out, so that renaming or moving a study reruns nothing."""
        task = self.task
        peer = None if task.solver.source else find_solver(task.solver.name)
        parts = (
            code_digest(),
            replace(task.solver, source=_placeless(task.solver.source)),
            replace(task.problem, source=_placeless(task.problem.source)),
            task.stop,
            task.memory,
            peer and peer.black_box and _version(peer.needs[1] if peer.needs else "scipy"),
        )
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]

    def description(self) -> dict[str, Any]:
        """The columns of its row that are known beforehand."""
        solver, stop = self.task.solver, self.task.stop
        options = dict(solver.options)
        return {
            "problem": self.problem,
            "n": self.n,
            "seed": self.task.problem.seed,
            "solver": self.solver,
            "method": solver.name,
            "m": options.get("m", solver.offered_m),
            "options": options,
            "rule": stop.rule,
            "tol": stop.tolerance,
            "max_itn": stop.max_itn,
            "max_nfe": stop.max_nfe,
            "stand_in": self.stand_in,
        }


def _placeless(source: Source | None) -> Source | None:
    return source and replace(source, folder="")


_version = cache(version)


@cache
def code_digest(package: Path = PACKAGE) -> str:
    """Of all of lsqn's code that a run passes through."""
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] not in _AFTER_THE_RUNS:
            digest.update(path.read_bytes())
    return digest.hexdigest()
