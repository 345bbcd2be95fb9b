"""What a run costs beyond the solve itself, in studies of many tiny runs."""

import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import pandas as pd

from benchmarks.common import show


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


def main() -> None:
    harness_seconds(1)  # warms the caches
    costs = {runs: harness_seconds(runs) for runs in (1_000, 10_000)}
    rows = [
        [f"{runs:,}", f"{cost:.2f}", f"{1e3 * cost / runs:.2f}", f"{cost / costs[1_000]:.1f}"]
        for runs, cost in costs.items()
    ]
    show("Harness time", ["runs", "seconds", "ms a run", "over 1,000 runs"], rows)
