"""The wait for a first answer: with an empty cache, and with a full one.

Set LSQN_BEFORE to another checkout of lsqn to measure that one beside this.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

from benchmarks.common import show
from lsqn.base.shipped import PACKAGE

ROUNDS = 2
_CALL = "from scipy.optimize import rosen, rosen_der; {}(rosen, [-1.2, 1] * {}, jac=rosen_der{})"
_OURS = "import lsqn; " + _CALL.format("lsqn.minimize", "{}", "")
_SCIPY = "import scipy.optimize; " + _CALL.format(
    "scipy.optimize.minimize", 1, ", method='L-BFGS-B'"
)
PROGRAMS = {
    "minimize, n = 2": ["-c", _OURS.format(1)],
    "minimize, n = 20": ["-c", _OURS.format(10)],
    "minimize, n = 1,000": ["-c", _OURS.format(500)],
    "lsqn compare lsr1 lbfgs": ["-m", "lsqn", "compare", "lsr1", "lbfgs", "--force"],
}


def cold_and_warm(arguments: list[str], checkout: Path) -> list[float]:
    """Seconds for the whole process, run twice on a cache that is empty at first."""
    times = []
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": str(checkout)}
        for _ in range(2):
            started = perf_counter()
            command = [sys.executable, *arguments]
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            times.append(perf_counter() - started)
    return times


def main() -> None:
    checkouts, headings = [PACKAGE.parent], ["", "cold", "warm"]
    if before := os.environ.get("LSQN_BEFORE"):
        checkouts.append(Path(before).resolve())
        headings += ["cold before", "warm before", "cold / before", "warm / before"]
    scipy = min(cold_and_warm(["-c", _SCIPY], PACKAGE.parent))
    rows = []
    for name, arguments in PROGRAMS.items():
        rounds = [
            [seconds for checkout in checkouts for seconds in cold_and_warm(arguments, checkout)]
            for _ in range(ROUNDS)
        ]
        best = [min(times) for times in zip(*rounds, strict=True)]
        ratios = [now / then for now, then in zip(best[:2], best[2:], strict=False)]
        rows.append([name, *(f"{figure:.2f}" for figure in (*best, *ratios))])
    title = f"Seconds from start to exit, best of {ROUNDS}. SciPy's minimize at n = 2: {scipy:.2f}"
    show(title, headings, rows)
