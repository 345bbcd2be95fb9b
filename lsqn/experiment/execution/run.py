"""One planned run, with a key that names all that its result depends on."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

from lsqn.base.usercode import Source
from lsqn.experiment.execution.inputs import OUR_CODE, SIF_NAMED, code_digest, first_found
from lsqn.experiment.execution.tasks import Solve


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
        parts = (
            code_digest(),
            task.solver.with_sources(_placeless),
            replace(task.problem, source=task.problem.source and _placeless(task.problem.source)),
            task.stop,
            task.memory,
            task.peer and first_found(task.peer),
        )
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]

    def inputs(self) -> dict[str, str | None]:
        """The files and versions that its key names."""
        task = self.task
        named = dict(map(first_found, filter(None, (OUR_CODE, task.peer))))
        if task.problem.sif_digest:
            named[SIF_NAMED + task.problem.name] = task.problem.sif_digest
        return named | {path: stamp for source in task.sources for path, stamp in source.contents}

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
            "bounded": self.task.bounded,
        }


def _placeless(source: Source) -> Source:
    return replace(source, folder="")
