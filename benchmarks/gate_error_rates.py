"""How often the gate is wrong: python -m benchmarks.gate_error_rates [SEED]...

Each seed makes its own baselines, then changes each solver in ways that only alter rounding, and
in ways that do harm. The runs are made in this process; the rules that judge them are those of
`lsqn check`.
"""

import math
import sys
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from statistics import geometric_mean
from types import SimpleNamespace
from typing import Any

import numpy as np

from benchmarks.common import plan_of, show
from lsqn.experiment.execution.run import Run
from lsqn.experiment.spec.plan import make_plan
from lsqn.experiment.spec.reading import load_spec
from lsqn.gate.baseline import Measurement
from lsqn.gate.verdict import DEFAULT_REPEATS, judge, repeats_due
from lsqn.harness.driver import drive
from lsqn.harness.objective import Objective, Point, Step
from lsqn.kernels.jit import Vector
from lsqn.kernels.tiles import Tiles
from lsqn.problems import Problem
from lsqn.problems.problem_recipe import ProblemRecipe
from lsqn.problems.variants import Variant
from lsqn.solvers.catalogue import Solver, find_solver
from lsqn.solvers.operators.scaling import has_curvature
from lsqn.solvers.steps.line import Line
from lsqn.solvers.steps.line_search import Search, descend

# The gate's thresholds were chosen on seeds 1 and 2.
SEEDS = (101, 102)
LAST_BIT = 2.0**-52

# For each kind of harm: the method, and the options that the change gives it.
HARMS: dict[str, list[tuple[str, dict[str, Any]]]] = {
    "less memory": [
        *(("lbfgs", {"m": m}) for m in (1, 2, 3, 4)),
        *(("lsr1", {"m": m}) for m in (2, 3)),
        ("lbfgs-extra", {"m": 3}),
        ("siegel-a8", {"m": 3}),
    ],
    "lost scaling": [
        ("lbfgs", {"scaling": "none"}),
        ("lbfgs", {"scaling": "first"}),
        ("lbfgs", {"scaling": "geometric"}),
        ("lsr1", {"scaling": "M3"}),
        ("siegel-a5", {"scaling": "first"}),
        ("siegel-a9", {"scaling": "first"}),
    ],
    "worse line search": [
        *(("lbfgs", {"c2": c2}) for c2 in (0.1, 0.3, 0.5)),
        ("lbfgs", {"c1": 0.45}),
        ("lbfgs", {"line_search": "exact"}),
        ("lbfgs-extra", {"c2": 0.4}),
        ("siegel-a5", {"c2": 0.1}),
    ],
}


Dot = Callable[[Vector, Vector], float]
DOTS: list[Dot] = [
    lambda a, b: float(a @ b),  # BLAS, with fused multiply-adds where the processor has them
    lambda a, b: float((a * b).sum()),  # pairwise
    lambda a, b: float((a * b).cumsum()[-1]),  # left to right
    lambda a, b: float(a.astype(np.longdouble) @ b),  # extended precision
]


class TextbookLbfgs:
    """The two-loop recursion in NumPy. `lbfgs` gets the same directions from a Gram matrix."""

    def __init__(self, m: int, dot: Dot) -> None:
        self._pairs: deque[tuple[Vector, Vector, float]] = deque(maxlen=m)
        self._dot, self._tau, self.scaled, self.nu = dot, 1.0, False, 0.0

    def direction(self, g: Vector, d: Vector) -> float:
        d[:], alphas = -g, []
        for s, y, sy in reversed(self._pairs):
            alphas.append(self._dot(s, d) / sy)
            d -= alphas[-1] * y
        d *= self._tau
        for s, y, sy in self._pairs:
            d += (alphas.pop() - self._dot(y, d) / sy) * s
        return self._dot(g, d)

    def update(self, line: Line, alpha: float) -> None:
        s, y = line.trial.x - line.origin.x, line.trial.g - line.origin.g
        sy, yy = self._dot(s, y), self._dot(y, y)
        if has_curvature(self._dot(s, s), sy, yy):
            self._pairs.append((s, y, sy))
            self._tau, self.scaled = sy / yy, True
        self.nu += len(self._pairs) + 0.25


def rewritten_lbfgs(dot: Dot) -> Solver:
    def solve(objective: Objective, start: Point, *, m: int = 5) -> Iterator[Step]:
        return descend(objective, start, TextbookLbfgs(m, dot), Search(), Tiles(objective.n, 1))

    return Solver("textbook", solve, "L-BFGS with other arithmetic")


@dataclass(frozen=True)
class Version:
    """One state of a solver's code."""

    method: str
    # The gate's own spec, or the name of a set of problems.
    problems: str
    # The seed of the order in which its sums add up.
    order: int
    options: dict[str, Any] = field(default_factory=dict)
    rewrite: Solver | None = None
    # Whether the objective's last bits are rounded otherwise, as by another C library.
    other_libm: bool = False

    def solve(self, run: Run, repeat: int) -> SimpleNamespace:
        problem = _problem(replace(run.task.problem, nudge=repeat))
        if self.other_libm:
            problem = Variant(noise_f=LAST_BIT, noise_g=LAST_BIT).apply(problem, self.order)
        # The objective undoes this permutation, so it only reorders the solver's own sums.
        problem = Variant(permute=True).apply(problem, self.order)
        solver, options = find_solver(self.method), dict(run.task.solver.options) | self.options
        if self.rewrite:
            solver, options = self.rewrite, {"m": options["m"]}
        with np.errstate(all="ignore"):
            result = drive(solver, options, problem, run.task.stop)
        return SimpleNamespace(**run.description() | vars(result), message="")

    def measure(self, repeats: Callable[[Measurement], int]) -> list[Measurement]:
        found = []
        for run in _plan(self.problems, self.method):
            plain = self.solve(run, 0)
            due = range(1, repeats(Measurement.of(plain)) + 1)
            found.append(Measurement.of(plain, [self.solve(run, each) for each in due]))
        return found

    def baseline(self) -> list[Measurement]:
        return self.measure(lambda run: DEFAULT_REPEATS * run.solved)

    def against(self, baseline: list[Measurement]) -> list[Measurement]:
        old = {run.key: run for run in baseline}
        return self.measure(lambda run: repeats_due(old[run.key], run))


@cache
def _plan(problems: str, method: str) -> list[Run]:
    if problems == "gate":
        return [run for run in make_plan(load_spec("gate")) if run.solver == method]
    return plan_of(solvers=method, problems=problems, m=5)


@cache
def _problem(recipe: ProblemRecipe) -> Problem:
    return recipe.build()


Trial = tuple[str, list[Measurement], list[Measurement]]


def trials(problems: str, methods: list[str], seed: int, harms: bool = True) -> Iterator[Trial]:
    """The kind of each change, with the baseline and the fresh runs."""
    versions = {method: Version(method, problems, 2 * seed) for method in methods}
    baselines = {method: version.baseline() for method, version in versions.items()}
    for method, version in versions.items():
        old = baselines[method]
        yield "sums in another order", old, replace(version, order=2 * seed + 1).against(old)
        yield "objective rounded otherwise", old, replace(version, other_libm=True).against(old)
    for dot in DOTS:
        rewritten = replace(versions["lbfgs"], rewrite=rewritten_lbfgs(dot))
        yield "L-BFGS rewritten", baselines["lbfgs"], rewritten.against(baselines["lbfgs"])
    for kind, changes in HARMS.items() if harms else ():
        for method, options in changes:
            harmed = replace(versions[method], options=options)
            yield kind, baselines[method], harmed.against(baselines[method])


def extra_cost(old: list[Measurement], new: list[Measurement]) -> float:
    """The rise in nfe on the problems solved both times: of the total or the geometric mean."""
    both = [(a.nfe, b.nfe) for a, b in zip(old, new, strict=True) if a.solved and b.solved]
    before, after = np.array(both, dtype=float).T
    return max(after.sum() / before.sum(), geometric_mean(after / before)) - 1


def trials_of(seed: int) -> Iterator[Trial]:
    every = [contender.label for contender in load_spec("gate").solvers]
    harmed = list(dict.fromkeys(method for changes in HARMS.values() for method, _ in changes))
    yield from trials("gate", every, seed)
    yield from trials("lu-set2", harmed, seed)
    yield from trials("lu-set3", ["lbfgs"], seed, harms=False)  # long runs are the most chaotic


def main(seeds: tuple[int, ...] = SEEDS) -> None:
    harmless: dict[str, Counter[str]] = defaultdict(Counter)
    harmful: dict[str, Counter[str]] = defaultdict(Counter)
    bands = {"under 10%": 0.1, "10% to 20%": 0.2, "over 20%": math.inf}
    for seed in seeds:
        for kind, old, new in trials_of(seed):
            failed = not judge(old, new).passed
            if kind in HARMS:
                band = next(name for name, top in bands.items() if extra_cost(old, new) < top)
                for row in (kind, "all"):
                    harmful[row].update({band: 1, f"caught {band}": failed})
            else:
                moved = sum(a.outcome() != b.outcome() for a, b in zip(old, new, strict=True))
                for row in (kind, "all"):
                    harmless[row].update(changes=1, alarms=failed, moved=moved, runs=len(old))
    rows = [
        [kind, n["changes"], f"{n['moved'] / n['runs']:.0%}", n["alarms"]]
        for kind, n in sorted(harmless.items(), key=lambda item: item[0] == "all")
    ]
    show("Changes of rounding", ["change", "trials", "runs that moved", "false alarms"], rows)
    rows = [
        [kind, *(f"{harmful[kind][f'caught {band}']} of {harmful[kind][band]}" for band in bands)]
        for kind in (*HARMS, "all")
    ]
    show("Regressions caught, by their extra cost", ["change", *bands], rows)


if __name__ == "__main__":
    main(tuple(map(int, sys.argv[1:])) or SEEDS)
