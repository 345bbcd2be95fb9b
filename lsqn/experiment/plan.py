"""The runs that a spec asks for, each with a key that names all that its result depends on."""

import hashlib
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from lsqn.experiment.document import Node
from lsqn.experiment.problem_entries import Case
from lsqn.experiment.spec import Spec
from lsqn.experiment.tasks import Probe, Solve
from lsqn.experiment.worker import Worker
from lsqn.options import spell
from lsqn.problems.catalogue import find_problem
from lsqn.shipped import PACKAGE
from lsqn.solvers.catalogue import find_solver
from lsqn.solvers.stop import Stop
from lsqn.text import printable
from lsqn.usercode import Source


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
        if path.relative_to(package).parts[0] not in ("cli", "report", "_shipped"):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def make_plan(spec: Spec) -> list[Run]:
    """Problems in the spec's order, and for each its solvers. Bad input is refused here."""
    with Worker() as worker:  # its process starts only if there is users' code to look at
        for contender in spec.solvers:
            if contender.recipe.source is not None:
                _probe(worker, Probe(contender.recipe, spec.cases[0][1].seconds), contender.place)
        named = _name_cases(spec, worker)
    runs = []
    for (name, n, _), (case, stop) in named.items():
        recipe = case.recipe
        stand_in = recipe.built_in and find_problem(recipe.name).stand_in
        with Node("", case.place).blamed():
            if recipe.built_in and len(recipe.options) > 1:
                _require_buildable(recipe.name, recipe.options)
            if spec.cutest and recipe.built_in:
                recipe = recipe.through_cutest()
        for contender in spec.solvers:
            if n and contender.recipe.source is None:
                with Node("", contender.place).blamed():
                    solver, options = contender.recipe.build()
                    solver.require_room(n, options)
            task = Solve(contender.recipe, recipe, stop, spec.memory)
            runs.append(Run(name, n, contender.label, task, stand_in))
    return runs


@cache
def _require_buildable(name: str, options: tuple[tuple[str, Any], ...]) -> None:
    """Options that are each in range may still contradict one another."""
    find_problem(name).make(dict(options))


def _name_cases(
    spec: Spec, worker: Worker
) -> dict[tuple[str, int | None, int | None], tuple[Case, Stop]]:
    """Each case under its (name, n, seed). One that is listed twice runs once."""
    named: dict[tuple[str, int | None, int | None], tuple[Case, Stop]] = {}
    for case, stop in spec.cases:
        recipe, label = case.recipe, case.label
        n = dict(recipe.options)["n"] if recipe.built_in else None
        if recipe.source is not None:
            own_name, n = _probe(worker, Probe(recipe, stop.seconds), case.place)
            label = label or printable(own_name or recipe.source.attribute)[:200]
        names = [spell(str(label), case.shown)]
        if case.set_name is not None:
            names.append(f"{case.set_name}/{names[0]}")
        if recipe.source is not None and case.label is None:
            names.append(spell(recipe.name, case.shown))
        for name in names:
            earlier, earlier_stop = named.setdefault((name, n, recipe.seed), (case, stop))
            if (earlier.recipe, earlier_stop) == (recipe, stop):
                break
        else:
            message = f"two different problems are called {names[0]!r}; give one a `label`"
            raise Node("", case.place).error(message)
    return named


def _probe(worker: Worker, probe: Probe, place: str) -> tuple[str | None, int | None]:
    """Load a user's code where it can do no harm. Returns a problem's name and n.

    Code that cannot be loaded is bad input. A problem that then fails to build gives failed runs.
    """
    outcome = worker.perform(probe)
    if outcome.bad_input or (outcome.status is not None and not outcome.loaded):
        source = probe.recipe.source
        reason = (
            outcome.message if outcome.bad_input else f"cannot load {source}: {outcome.message}"
        )
        raise Node("", place).error(reason)
    return outcome.name, outcome.n
