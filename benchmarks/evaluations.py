"""swift's evaluations beside SciPy's L-BFGS-B: the tables of docs/swift.md."""

import tempfile
from pathlib import Path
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


def evaluations(spec: str | Path) -> pd.DataFrame | None:
    """nfe, with a column for each solver and a row for each case. A failure is NaN."""
    try:
        runs = lsqn.run(spec).fillna({"seed": 0})
    except lsqn.InputError as error:
        print(f"Left out {spec}: {error}\n")
        return None
    runs["nfe"] = runs.nfe.astype(float).where(runs.status == "converged")
    table = runs.pivot(index=["problem", "n", "seed"], columns="solver", values="nfe")
    return table[runs.solver.unique()]


def versus_reference(nfe: pd.DataFrame, solver: str) -> list[str]:
    """The geometric mean and the median of the ratios where both solve, and the worst of them."""
    ratios = (nfe[solver] / nfe[REFERENCE]).dropna()
    if ratios.empty or solver == REFERENCE:
        return ["", "", ""]
    worst = (
        f"{ratios.max():.1f} ({str(ratios.idxmax()[0]).removeprefix('pycutest:').split(':')[0]})"
    )
    return [f"{geometric_mean(ratios):.2f}", f"{ratios.median():.2f}", worst]


def main() -> None:
    ratio_headings = ["mean", "median", "worst"]
    for config in ("swift-rivals", "swift-ablation"):
        if (nfe := evaluations(config)) is not None:
            rows = [[name, nfe[name].count(), *versus_reference(nfe, name)] for name in nfe]
            show(config, ["solver", f"solved of {len(nfe)}", *ratio_headings], rows)
    found = {name: evaluations(name) for name in ("swift-unseen", "logistic")}
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "spec.yaml")
        for name in SETS:
            spec.write_text(
                f"solvers: [{REFERENCE}, swift]\nproblems: {name}\nm: 10\n"
                "stop: {rule: gmax, tol: 1e-6, max_nfe: 10000}"
            )
            found[name] = evaluations(spec)
    rows = []
    for name, nfe in found.items():
        if nfe is not None:
            lost = (nfe.swift.isna() & nfe[REFERENCE].notna()).sum()
            solved = [len(nfe), nfe[REFERENCE].count(), nfe.swift.count(), lost]
            rows.append([name, *solved, *versus_reference(nfe, "swift")])
    show("Other problems", ["set", "runs", "SciPy", "swift", "only SciPy", *ratio_headings], rows)
