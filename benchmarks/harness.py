"""What a run costs beyond the solve itself, in studies of many tiny runs, and a large report."""

import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd

from benchmarks.common import show
from lsqn.experiment.store.database import open_store

PROBLEMS, ITERATIONS = 400, 10_000


def harness_seconds(runs: int) -> float:
    """The whole command on one core, start-up and tables included, less the time of the solves."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = [
            "compare",
            "lbfgs",
            "-p",
            f"quadratic:n=2,seeds={runs}",
            "-j",
            "1",
            "-o",
            folder,
        ]
        started = perf_counter()
        subprocess.run([sys.executable, "-m", "lsqn", *arguments], check=True, capture_output=True)
        return perf_counter() - started - pd.read_csv(Path(folder, "runs.csv")).seconds.sum()


def store_large_study(folder: Path) -> None:
    """Made-up runs of 5,000 to 10,000 iterations, with traces thinned as a run's are."""
    random = np.random.default_rng(0)
    methods = ["lbfgs", "lsr1", "swift", "scipy-lbfgsb", "siegel-a8"]
    solvers = [(method, m) for m in (5, 20) for method in methods]
    stop = {"rule": "gmax", "tol": 1e-6, "max_itn": ITERATIONS, "max_nfe": 2 * ITERATIONS}
    plan = [
        (f"{index}/{method}/{m}", stop | {
            "problem": f"PROBLEM{index}", "n": 10 * (index + 1),
            "solver": f"{method}:m={m}", "method": method, "m": m,
        })
        for index in range(PROBLEMS)
        for method, m in solvers
    ]  # fmt: skip
    kept = np.unique(np.r_[0:100, np.geomspace(100, ITERATIONS, 233)].astype(int))
    with open_store(folder) as store:
        store.begin({"name": "large"}, {}, plan, force=False)
        for key, _ in plan:
            last = min(int(ITERATIONS * random.uniform(0.5, 1.05)), ITERATIONS)
            itn = np.r_[kept[kept < last], last]
            nfe, f = itn + itn // 10 + 1, np.exp(-25 * itn / last)
            gnorm = np.sqrt(f) * random.uniform(0.1, 1, len(itn))
            columns = {"itn": itn, "nfe": nfe, "nge": nfe, "nu": itn, "seconds": nfe / 7e3}
            columns |= {"f": f, "gnorm": gnorm}
            trace = {name: column.tolist() for name, column in columns.items()}
            figures = {name: column[-1] for name, column in trace.items()}
            figures["status"] = "converged" if last < ITERATIONS else "max_itn"
            store.save(key, figures, trace | {"size": random.random(len(itn)).tolist()}, "")


def report_seconds() -> float:
    """The whole command, with every format and plot."""
    with tempfile.TemporaryDirectory() as folder:
        store_large_study(Path(folder))
        command = [sys.executable, "-m", "lsqn", "report", folder, "-o", f"{folder}/report"]
        started = perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return perf_counter() - started


def main() -> None:
    harness_seconds(1)  # warms the caches
    costs = {runs: harness_seconds(runs) for runs in (1_000, 10_000)}
    rows = [
        [f"{runs:,}", f"{cost:.2f}", f"{1e3 * cost / runs:.2f}", f"{cost / costs[1_000]:.1f}"]
        for runs, cost in costs.items()
    ]
    show("Harness time", ["runs", "seconds", "ms a run", "over 1,000 runs"], rows)
    row = [f"{PROBLEMS} problems, 10 solvers", f"{report_seconds():.1f}"]
    show("Report time", ["study", "seconds"], [row])
