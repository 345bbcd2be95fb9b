"""Evaluations on each problem, beside those in Kanzow and Steck's result files."""

from lsqn.experiment.store.record import Record
from lsqn.papers.kanzow_steck.counts import FORMS, REGULARISED, published_count, published_runs
from lsqn.papers.missing_files import problems_in
from lsqn.report.grid import Cells, Grid, put
from lsqn.report.layout import Layout, mean_solved, over_seeds
from lsqn.report.render.wording import text

NOT_TO_BE_HAD = ("BOX", "BOXPOWER", "EIGENCLS", "JIMACK")
# The most evaluations of a short run, which rounding seldom moves.
SHORT = 100
# Of YATP1LS and YATP2LS, for which the published table has none.
_YATP_N = "123200"


def _by_problem(record: Record) -> list[Grid]:
    grid = Grid("kanzow-steck-nfe", "Evaluations on each problem", ["Problem", "n"])
    for key, solver, group in over_seeds(grid, record.runs, lambda r: (r.problem, text(r.n))):
        grid.put(key, solver, "nfe", mean_solved(group, "nfe"))
    grid.notes.append("A blank is a failure.")
    if record.published:
        _complete(grid, published_by_problem(), {*NOT_TO_BE_HAD, *problems_in(record.left_out)})
    return [grid]


def _complete(grid: Grid, published: Cells, fileless: set[str]) -> None:
    """Give it every row of the paper, and say how the short runs agree."""
    grid.notes.append(
        "The authors give no n. It is an inference: CUTEst's default of 2023, and for YATP1LS and "
        "YATP2LS that of their twins YATP1CLS and YATP2CLS. MOREBV is MOREBVOLD."
    )
    tallies = []
    for form in FORMS:
        pairs = [
            (row[form]["nfe"], published.get(key, {}).get(form, {}).get("nfe"))
            for key, row in grid.cells.items()
            if form in row
        ]
        exact = [ours == theirs for ours, theirs in pairs if theirs and theirs <= SHORT]
        tallies.append(f"{sum(exact)} of {len(exact)} {form}")
    grid.notes += [
        f"Exact among the short runs, which they solved within {SHORT} evaluations: "
        f"{' and '.join(tallies)}.",
        "'no file' marks a problem that is not built in, and whose SIF file could not be had.",
    ]
    for key in published:
        absent = {"nfe": "no file" if key[0] in fileless else "not run"}
        grid.cells[key] = dict.fromkeys(FORMS, absent) | grid.cells.pop(key, {})


def published_by_problem() -> Cells:
    cells: Cells = {}
    for form in FORMS:
        for row in published_runs(form):
            if row["method"] == REGULARISED:
                put(cells, (row["problem"], row["n"] or _YATP_N), form, "nfe", published_count(row))
    return cells


LAYOUTS = {
    "kanzow-steck-nfe": Layout("nfe for each problem and solver", _by_problem, published_by_problem)
}
