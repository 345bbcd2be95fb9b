"""swift's evaluations beside SciPy's L-BFGS-B: the tables of docs/swift.md."""

from statistics import geometric_mean

import numpy as np
import pandas as pd
import yaml

import lsqn
from benchmarks.common import show
from benchmarks.families import every
from lsqn.base.shipped import CONFIGS

REFERENCE = "scipy-lbfgsb"
PAIR = [REFERENCE, "swift"]
STOP = {"rule": "gmax", "tol": 1e-6, "max_nfe": 10_000}
HEADINGS = ["runs", "SciPy", "swift", "only SciPy", "mean", "median", "worst"]
SETS = (
    "lu-set4",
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


def set_aside(nfe: pd.DataFrame, step: int) -> np.ndarray:
    """Which rows are of every `step`th family."""
    names = nfe.index.get_level_values("problem").str.removeprefix("sif:").str.split(":").str[0]
    return np.asarray(names.isin(every(step, names)))


def whole_collection(runs: pd.DataFrame) -> None:
    nfe = counts(runs)
    sizes, aside = nfe.index.get_level_values("n"), set_aside(nfe, 3)
    parts = {
        "all": nfe,
        "design": nfe[~aside],
        "set aside": nfe[aside],
        "n <= 3": nfe[sizes <= 3],
        "3 < n < 1000": nfe[(sizes > 3) & (sizes < 1000)],
        "n >= 1000": nfe[sizes >= 1000],
    }
    rows = [[name, *solved_and_ratios(part)] for name, part in parts.items()]
    show("cutest-unconstrained", ["problems", *HEADINGS], rows)
    f = runs.pivot(index=["problem", "n", "seed"], columns="solver", values="f")
    lost = nfe[REFERENCE].notna() & ~(nfe.swift <= 2 * nfe[REFERENCE])
    rows = [
        [*case[:2], *(f"{count:.0f}" for count in nfe.loc[case, PAIR])]
        + [f"{value:.6g}" for value in f.loc[case, PAIR]]
        for case in nfe.index[lost]
    ]
    show("Losses above 2", ["problem", "n", "SciPy", "swift", "SciPy's f", "swift's f"], rows)


def ablation(problems: list[str]) -> None:
    solvers = yaml.safe_load((CONFIGS / "swift-ablation.yaml").read_text())["solvers"]
    nfe = counts(lsqn.run({"solvers": solvers, "problems": problems, "m": 10, "stop": STOP}))
    rows = [[name, nfe[name].count(), *versus_reference(nfe, name)] for name in nfe]
    show("Ablation, on what SciPy solves", ["solver", "solved", *HEADINGS[-3:]], rows)


def whole_time(problems: list[str]) -> None:
    spec = {"solvers": PAIR, "problems": problems, "m": 10, "stop": STOP, "repeats": 3}
    seconds = lsqn.run(spec, jobs=1).groupby("solver").seconds.sum()
    rows = [
        [name, f"{seconds[name]:.1f}", f"{seconds[name] / seconds[REFERENCE]:.2f}"] for name in PAIR
    ]
    title = f"Whole time on the {len(problems)} problems of cutest-large that both solve"
    show(title, ["", "seconds", "over SciPy"], rows)


def solved_by(nfe: pd.DataFrame) -> list[str]:
    """The problems that all of these columns solve."""
    return list(nfe.dropna().index.get_level_values("problem"))


def main() -> None:
    pair = {"solvers": PAIR, "m": 10}
    if (runs := study(pair | {"problems": "cutest-unconstrained"})) is not None:
        whole_collection(runs)
        nfe = counts(runs)
        ablation(solved_by(nfe[[REFERENCE]]))
        whole_time(solved_by(nfe[nfe.index.get_level_values("n") >= 1000]))
    if (runs := study("swift-rivals")) is not None:
        nfe, nge = counts(runs), counts(runs, "nge")
        rows = [
            [name, nfe[name].count(), *versus_reference(nfe, name)]
            + [versus_reference(cost, name)[0] for cost in (nge, nfe + nge)]
            for name in nfe
        ]
        headings = ["solver", f"solved of {len(nfe)}", *HEADINGS[-3:]]
        show("swift-rivals", [*headings, "mean, nge", "mean, nfe + nge"], rows)
    found = {"logistic": study("logistic")}
    for name in SETS:
        found[name] = study(pair | {"problems": name, "stop": STOP})
    rows = [[name, *solved_and_ratios(counts(r))] for name, r in found.items() if r is not None]
    show("Other problems", ["set", *HEADINGS], rows)
