"""swift's evaluations beside SciPy's L-BFGS-B: the tables of docs/swift.md."""

from statistics import geometric_mean

import pandas as pd

import lsqn
from benchmarks.common import show

REFERENCE = "scipy-lbfgsb"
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


def main() -> None:
    ratio_headings = ["mean", "median", "worst"]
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
        found[name] = study(
            {"solvers": [REFERENCE, "swift"], "problems": name, "stop": stop, "m": 10}
        )
    rows = []
    for name, runs in found.items():
        if runs is not None:
            nfe = counts(runs)
            lost = (nfe.swift.isna() & nfe[REFERENCE].notna()).sum()
            solved = [len(nfe), nfe[REFERENCE].count(), nfe.swift.count(), lost]
            rows.append([name, *solved, *versus_reference(nfe, "swift")])
    show("Other problems", ["set", "runs", "SciPy", "swift", "only SciPy", *ratio_headings], rows)
