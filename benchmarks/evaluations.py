"""swift's evaluations beside SciPy's L-BFGS-B: the tables of docs/swift.md."""

from statistics import geometric_mean

import pandas as pd

import lsqn
from benchmarks.common import show
from lsqn.problems.catalogue import all_problems

REFERENCE = "scipy-lbfgsb"
HEADINGS = ["runs", "SciPy", "swift", "only SciPy", "mean", "median", "worst"]
SETS = (
    "lu-set1",
    "lu-set2",
    "lu-mgh",
    "lu-set4",
    "al-baali",
    "siegel-cutest",
    "lu-set3:perturb=0.01",
    "lu-set2:rotate=true",
    "lu-set2:scale_x=100",
)


def study(spec: str | dict[str, object]) -> pd.DataFrame | None:
    try:
        return lsqn.run(spec).fillna({"seed": 0})
    except lsqn.InputError as error:
        print(f"Left out {spec}: {error}\n")
        return None


def counts(runs: pd.DataFrame, name: str = "nfe") -> pd.DataFrame:
    """A column for each solver and a row for each case. A failure is NaN."""
    runs = runs.assign(count=runs[name].astype(float).where(runs.status == "converged"))
    table = runs.pivot(index=["problem", "n", "seed"], columns="solver", values="count")
    return table[runs.solver.unique()]


def versus_reference(nfe: pd.DataFrame, solver: str) -> list[str]:
    """The geometric mean and the median of the ratios where both solve, and the worst of them."""
    ratios = (nfe[solver] / nfe[REFERENCE]).dropna()
    if ratios.empty or solver == REFERENCE:
        return ["", "", ""]
    worst = f"{ratios.max():.1f} ({str(ratios.idxmax()[0]).removeprefix('sif:').split(':')[0]})"
    return [f"{geometric_mean(ratios):.2f}", f"{ratios.median():.2f}", worst]


def solved_and_ratios(nfe: pd.DataFrame) -> list[object]:
    lost = (nfe.swift.isna() & nfe[REFERENCE].notna()).sum()
    solved = [len(nfe), nfe[REFERENCE].count(), nfe.swift.count(), lost]
    return [*solved, *versus_reference(nfe, "swift")]


def whole_collection(runs: pd.DataFrame) -> None:
    nfe = counts(runs)
    names, sizes = (nfe.index.get_level_values(level) for level in ("problem", "n"))
    parts = {
        "all": nfe,
        "n >= 1000": nfe[sizes >= 1000],
        "not built in": nfe[~names.str.lower().isin(all_problems())],
    }
    rows = [[name, *solved_and_ratios(part)] for name, part in parts.items()]
    show("cutest-unconstrained", ["problems", *HEADINGS], rows)


def main() -> None:
    pair = {"solvers": [REFERENCE, "swift"], "m": 10}
    if (runs := study(pair | {"problems": "cutest-unconstrained"})) is not None:
        whole_collection(runs)
    ratio_headings = HEADINGS[-3:]
    for config, more in (
        ("swift-rivals", ["mean, nge", "mean, nfe + nge"]),
        ("swift-ablation", []),
    ):
        if (runs := study(config)) is None:
            continue
        nfe, nge = counts(runs), counts(runs, "nge")
        rows = [
            [name, nfe[name].count(), *versus_reference(nfe, name)]
            + [versus_reference(cost, name)[0] for cost in (nge, nfe + nge) if more]
            for name in nfe
        ]
        show(config, ["solver", f"solved of {len(nfe)}", *ratio_headings, *more], rows)
    found = {name: study(name) for name in ("swift-unseen", "logistic")}
    stop = {"rule": "gmax", "tol": 1e-6, "max_nfe": 10_000}
    for name in SETS:
        found[name] = study(pair | {"problems": name, "stop": stop})
    rows = [[name, *solved_and_ratios(counts(r))] for name, r in found.items() if r is not None]
    show("Other problems", ["set", *HEADINGS], rows)
