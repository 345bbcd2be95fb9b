"""A ranking as a table, and in words."""

from dataclasses import replace

from lsqn.report.analysis.costs import Costs
from lsqn.report.analysis.outcomes import SAME_MINIMUM
from lsqn.report.analysis.ranking import Standing
from lsqn.report.analysis.statistics import CONFIDENCE, LEAST_FOR_INTERVAL
from lsqn.report.render.table import Table
from lsqn.report.render.wording import plural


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
