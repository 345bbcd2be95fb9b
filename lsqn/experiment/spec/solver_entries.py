"""The `solvers:` of a spec."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lsqn.base.options import spell
from lsqn.experiment.spec.entries import Entry, read_entry
from lsqn.experiment.spec.yaml_tree import Node
from lsqn.solvers.catalogue import find_solver
from lsqn.solvers.solver_recipe import SolverRecipe


@dataclass(frozen=True)
class Contender:
    label: str
    recipe: SolverRecipe
    place: str


def read_solvers(node: Node, folder: Path, memories: list[int]) -> list[Contender]:
    """`memories` are the study's values of m, for the solvers that do not give their own."""
    contenders: dict[str, Contender] = {}
    for item in node.items("solvers"):
        with item.blamed():
            entry = read_entry(item, "solver", folder)
            for given in entry.combinations():
                for label, recipe in _variations(entry, given, memories):
                    if label in contenders:
                        raise item.error(f"two solvers are called {label!r}; give one a `label`")
                    contenders[label] = Contender(label, recipe, item.place)
    return list(contenders.values())


def _variations(
    entry: Entry, given: dict[str, Any], memories: list[int]
) -> list[tuple[str, SolverRecipe]]:
    solver = None if entry.source else find_solver(entry.name)
    name, options = (solver.name, solver.check(given)) if solver else (entry.name, given)
    shown = {
        proper: options[proper]
        for key, proper in zip(given, options, strict=True)
        if entry.label is None or key in entry.swept
    }
    takes_m = "m" not in options and (solver is None or "m" in solver.options)
    found = []
    for m in memories if takes_m and memories else [None]:
        label = spell(entry.label or name, shown | ({"m": m} if m and len(memories) > 1 else {}))
        if solver is None:
            recipe = SolverRecipe(name, tuple(options.items()), entry.source, offered_m=m)
        else:
            defaults = {key: option.default for key, option in solver.options.items()}
            resolved = defaults | (solver.check(options | {"m": m}) if m else options)
            recipe = SolverRecipe(name, tuple(resolved.items()))
        found.append((label, recipe))
    return found
