"""Rank solvers by what they solve, and by their cost against a reference."""

import math
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from lsqn.base.errors import unknown
from lsqn.report.costs import Costs, plural
from lsqn.report.outcomes import SAME_MINIMUM, same_minimum, solved, without_tolerance
from lsqn.report.statistics import CONFIDENCE, LEAST_FOR_INTERVAL, holm, mean_interval, sign_flip_p
from lsqn.report.table import Table


@dataclass(frozen=True)
class Standing:
    """One solver against its reference."""

    solver: str
    reference: str
    solved: int
    # Problems that the ratio rests on, and cases that both solved with different minima.
    compared: int
    elsewhere: int
    ratio: float | None
    interval: tuple[float, float] | None
    p: float | None

    @property
    def finding(self) -> str:
        if self.solver == self.reference:
            return "reference"
        if self.ratio is None or self.p is None:
            return "no comparison"
        if self.interval == (1, 1):
            return "same"
        if self.p > 1 - CONFIDENCE or not self.interval or self.interval[0] < 1 < self.interval[1]:
            return "unclear"
        return "cheaper" if self.ratio < 1 else "costlier"


def find_reference(costs: Costs, name: str | None = None) -> str:
    """By default the first L-BFGS, which is the field's yardstick, or else the first solver.

    One that solved nothing is passed over, as nothing could be compared with it.
    """
    if name is None:
        able = [run for column in zip(*costs.runs, strict=True) for run in column if solved(run)]
        standard = [run for run in able if run.method == "lbfgs"]
        return (standard or able)[0].solver if able else costs.solvers[0]
    for matches in (name.__eq__, lambda solver: solver.lower() == name.strip().lower()):
        if found := list(filter(matches, costs.solvers)):
            return found[0]
    raise unknown("reference solver", name, costs.solvers)


def standings(costs: Costs, references: dict[str, str]) -> list[Standing]:
    """Each solver against its own reference, with p corrected for all of these comparisons."""
    found = [_standing(costs, solver, reference) for solver, reference in references.items()]
    tested = {each.solver: each.p for each in found if each.p is not None}
    corrected = dict(zip(tested, holm(list(tested.values())), strict=True))
    return [replace(each, p=corrected.get(each.solver)) for each in found]


def rank(costs: Costs, reference: str) -> list[Standing]:
    found = standings(costs, dict.fromkeys(costs.solvers, reference))
    return sorted(found, key=lambda each: (-each.solved, each.ratio or math.inf))


def _standing(costs: Costs, solver: str, reference: str) -> Standing:
    ours, theirs = costs.solvers.index(solver), costs.solvers.index(reference)
    logs: dict[tuple[str, int | None], list[float]] = {}
    elsewhere = 0
    for (problem, n, _), values, runs in zip(costs.cases, costs.values, costs.runs, strict=True):
        if max(values[ours], values[theirs]) == math.inf:
            continue
        if same_minimum([runs[ours].f, runs[theirs].f]):
            # Neither another seed nor another tolerance makes another problem.
            key = without_tolerance(problem), n
            logs.setdefault(key, []).append(math.log(values[ours] / values[theirs]))
        else:
            elsewhere += 1
    count = int(np.isfinite(costs.values[:, ours]).sum())
    sample = np.array([fmean(each) for each in logs.values()])
    ratio = math.exp(fmean(sample)) if logs else None
    if solver == reference or not logs:
        return Standing(solver, reference, count, len(logs), elsewhere, ratio, None, None)
    bounds = mean_interval(sample)
    interval = bounds and (_exp(bounds[0]), _exp(bounds[1]))
    p = sign_flip_p(sample)
    return Standing(solver, reference, count, len(logs), elsewhere, ratio, interval, p)


def _exp(value: float) -> float:
    return math.exp(value) if value < 700 else math.inf


def ranking_table(costs: Costs, ranked: list[Standing]) -> Table:
    title = f"Ranking on {plural(len(costs.cases), 'case')}"
    if len(ranked) == 1:
        rows = [[ranked[0].solver, str(ranked[0].solved)]]
        return Table("ranking", title, ["solver", "solved"], rows, notes=costs.notes)
    title += f": {costs.measure.words} against {ranked[0].reference}"
    table = standings_table("ranking", title, costs, ranked)
    return replace(table, notes=[f"Most solved first. {table.notes[0]}", *table.notes[1:]])


def standings_table(name: str, title: str, costs: Costs, found: list[Standing]) -> Table:
    headings = [
        "solver", "solved", "compared", "other minima", f"{costs.measure.name} ratio",
        f"{CONFIDENCE:.0%} interval", "p", "finding",
    ]  # fmt: skip
    rows = [
        [
            each.solver,
            str(each.solved),
            "" if each.solver == each.reference else str(each.compared),
            "" if each.solver == each.reference else str(each.elsewhere),
            _figure(each.ratio),
            _interval(each),
            "" if each.p is None else f"{each.p:.3f}" if each.p >= 0.001 else "<0.001",
            each.finding,
        ]
        for each in found
    ]
    method = (
        "The ratio is a geometric mean over the problems compared: those that both solved with the "
        f"same minimum (f within {SAME_MINIMUM:.0%}). Failures count only under solved, and "
        "different minima only under other minima. The seeds of a problem count as one problem. "
        "Interval: bootstrap over problems. p: paired sign-flip test, Holm-corrected. A finding "
        "needs both to agree."
    )
    notes = [method, *costs.notes]
    if any(each.p is not None and each.interval is None for each in found):
        notes.append(f"An interval needs at least {LEAST_FOR_INTERVAL} problems.")
    return Table(name, title, headings, rows, notes=notes)


def _figure(ratio: float | None) -> str:
    return "" if ratio is None else f"{ratio:.2f}" if 0.1 <= ratio < 100 else f"{ratio:.3g}"


def _interval(each: Standing) -> str:
    return " to ".join(map(_figure, each.interval or ()))


def ranking_verdict(costs: Costs, ranked: list[Standing]) -> list[str]:
    """The ranking in a few sentences."""
    total, most, reference = len(costs.cases), ranked[0].solved, ranked[0].reference
    if not most:
        return [f"No solver solved any of the {plural(total, 'case')}."]
    leaders = [each.solver for each in ranked if each.solved == most]
    count = f"{most:,} of {plural(total, 'case')}"
    if len(leaders) == len(ranked):
        lines = [f"{leaders[0] if len(ranked) == 1 else 'Each solver'} solved {count}."]
    else:
        who = " and ".join(leaders) if len(leaders) <= 2 else f"{len(leaders)} solvers"
        lines = [f"{who} solved the most: {count}."]
    clear = [each for each in ranked if each.finding in ("cheaper", "costlier")]
    clear.sort(key=lambda each: each.ratio or 0)
    for each in clear if len(clear) <= 3 else (clear[0], clear[-1]):
        lines.append(
            f"{each.solver} needs {_figure(each.ratio)} times the {costs.measure.words} of "
            f"{reference} ({CONFIDENCE:.0%} interval {_interval(each)}), over "
            f"{plural(each.compared, 'problem')} that both solved alike."
        )
    if len(clear) > 3:
        lines.append(f"{plural(len(clear) - 2, 'other solver')} with a clear finding lie between.")
    if unclear := [each.solver for each in ranked if each.finding in ("unclear", "same")]:
        who = " or ".join(unclear) if len(unclear) <= 2 else f"{len(unclear)} of the solvers"
        lines.append(
            f"These runs show no clear difference in {costs.measure.words} between {reference} "
            f"and {who}."
        )
    return lines
