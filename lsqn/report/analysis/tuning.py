"""The best setting of a sweep, and what it gains on problems that it was not chosen on."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lsqn.base.seeds import random_stream
from lsqn.report.analysis.costs import Costs
from lsqn.report.analysis.ranking import is_timed_once, paired_logs
from lsqn.report.analysis.relatives import kin_of
from lsqn.report.analysis.statistics import CONFIDENCE, sign_flip_p_among
from lsqn.report.analysis.sweeps import swept_curves

FOLDS, SHUFFLES = 5, 20
# The cheapest setting must solve this share of what the most robust one does. Failing is cheap.
ROBUST_ENOUGH = 0.9
MOST_SOLVED, CHEAPEST = "most solved", "cheapest"

# For each group of related problems and each setting: the cases solved, the problems compared with
# the reference, and the sum of their log ratios.
Tallies = NDArray[np.float64]
_SOLVED, _COMPARED, _LOGS = range(3)


@dataclass(frozen=True)
class Tuning:
    solver: str
    settings: list[str]
    # What the best is best at: MOST_SOLVED or CHEAPEST.
    aim: str
    best: str
    reference: str
    # Of related problems.
    groups: int
    # On all the problems, as in the ranking.
    solved: int
    ratio: float | None
    # On those left out of the choice. None if there are fewer groups than folds.
    held_out_solved: float | None
    held_out_ratio: float | None
    p: float | None
    timed_once: bool

    @property
    def finding(self) -> str:
        if self.best == self.reference:
            return "reference"
        if self.timed_once:
            return "single runs"
        if self.ratio is None or self.held_out_ratio is None or self.p is None:
            return "too few problems"
        if self.p > 1 - CONFIDENCE or (self.ratio < 1) != (self.held_out_ratio < 1):
            return "unclear"
        return "cheaper" if self.ratio < 1 else "costlier"


def tunings(costs: Costs, reference: str) -> list[Tuning]:
    """For each solver with a swept option: its best setting, and its cheapest if that differs."""
    swept: dict[str, set[str]] = {}
    for curve in swept_curves(costs):
        swept.setdefault(curve.solver, set()).update(curve.settings.values())
    found = []
    for solver, labels in swept.items():
        settings = [label for label in costs.solvers if label in labels]
        tallies = _tallies(costs, settings, reference)
        total = tallies.sum(axis=0)
        aims = [MOST_SOLVED] + [CHEAPEST] * (_best(total, CHEAPEST) != _best(total, MOST_SOLVED))
        found += [_tuning(costs, solver, settings, reference, tallies, aim) for aim in aims]
    return found


def _tuning(
    costs: Costs, solver: str, settings: list[str], reference: str, tallies: Tallies, aim: str
) -> Tuning:
    total = tallies.sum(axis=0)
    best = _best(total, aim)
    timed_once = is_timed_once(costs, settings[best], reference)
    held_out_solved = held_out_ratio = p = None
    if len(tallies) >= FOLDS:
        held_out = _cross_validated(tallies, aim)
        held_out_solved, held_out_ratio = float(held_out[_SOLVED]), _ratio(held_out)
        if settings[best] != reference and not timed_once and total[best, _COMPARED]:
            p = sign_flip_p_among(tallies[:, :, _LOGS], best)
    return Tuning(
        solver, settings, aim, settings[best], reference, len(tallies), int(total[best, _SOLVED]),
        _ratio(total[best]), held_out_solved, held_out_ratio, p, timed_once,
    )  # fmt: skip


def _tallies(costs: Costs, settings: list[str], reference: str) -> Tallies:
    kin = {problem: kin_of(problem) for problem, _, _ in costs.cases}
    rows = {name: row for row, name in enumerate(sorted(set(kin.values())))}
    groups = [rows[kin[problem]] for problem, _, _ in costs.cases]
    tallies = np.zeros((len(rows), len(settings), 3))
    for column, setting in enumerate(settings):
        solved = np.isfinite(costs.values[:, costs.solvers.index(setting)])
        np.add.at(tallies[:, column, _SOLVED], groups, solved)
        for (problem, _), log in paired_logs(costs, setting, reference).items():
            tallies[rows[kin.get(problem) or kin_of(problem)], column, _COMPARED:] += 1, log
    return tallies


def _best(total: Tallies, aim: str) -> int:
    """The lowest ratio among the settings that solve enough for this aim."""
    enough = total[:, _SOLVED].max() * (ROBUST_ENOUGH if aim == CHEAPEST else 1)
    merits = [(each[_SOLVED] < enough, _ratio(each) or math.inf, -each[_SOLVED]) for each in total]
    return merits.index(min(merits))


def _ratio(tally: Tallies) -> float | None:
    return math.exp(tally[_LOGS] / tally[_COMPARED]) if tally[_COMPARED] else None


def _cross_validated(tallies: Tallies, aim: str) -> Tallies:
    """Each fold is scored with the setting that is best on the other folds."""
    stream, scored = random_stream(0, "folds"), np.zeros(3)
    for _ in range(SHUFFLES):
        folds = stream.permutation(len(tallies)) % FOLDS
        for fold in range(FOLDS):
            chosen = _best(tallies[folds != fold].sum(axis=0), aim)
            scored += tallies[folds == fold, chosen].sum(axis=0)
    return scored / SHUFFLES
