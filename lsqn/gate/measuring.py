"""Make the fresh runs that a baseline holds, or that are judged against one."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path

from lsqn.experiment.execution.run import Run
from lsqn.experiment.spec.reading import Spec
from lsqn.experiment.store.record import Record
from lsqn.gate.baseline import Baseline, Measurement
from lsqn.gate.verdict import DEFAULT_REPEATS, repeats_due
from lsqn.report.analysis.outcomes import rows_of
from lsqn.report.render.wording import tolerance

# `run_plan`, with the caller's choice of workers and of how progress is shown.
CarryOut = Callable[..., Record]


def measure_baseline(
    spec: Spec, plan: list[Run], repeats: int | None, output: Path | None, carry_out: CarryOut
) -> Baseline:
    count = DEFAULT_REPEATS if repeats is None else repeats
    # A run that fails has no cost to guard, and is the most expensive to repeat.
    return _measure(spec, plan, lambda run: count * run.solved, output, carry_out)


def measure_against(
    baseline: Baseline,
    exact: bool,
    spec: Spec,
    plan: list[Run],
    output: Path | None,
    carry_out: CarryOut,
) -> Baseline:
    old = {} if exact else {run.key: run for run in baseline.runs}
    return _measure(spec, plan, lambda run: repeats_due(old.get(run.key), run), output, carry_out)


def _measure(
    spec: Spec,
    plan: list[Run],
    repeats: Callable[[Measurement], int],
    output: Path | None,
    carry_out: CarryOut,
) -> Baseline:
    """Make every run afresh, and then as many repeats of each as its result calls for."""
    with tempfile.TemporaryDirectory(prefix="lsqn-check-") as scratch:
        folder = output or Path(scratch)
        rows = rows_of(carry_out(spec, plan, folder, force=True).runs)
        counts = [repeats(Measurement.of(row)) for row in rows]
        nudged = [
            _nudged(run, repeat)
            for run, count in zip(plan, counts, strict=True)
            for repeat in range(1, count + 1)
        ]
        again = []
        if nudged:
            named = replace(spec, name=f"{spec.name}, repeats")
            again = rows_of(carry_out(named, nudged, folder / "repeats", force=True).runs)
    results = iter(again)
    stops = {
        f"{row.rule} at {tolerance(row.tol)} (max_itn {row.max_itn}, max_nfe {row.max_nfe})"
        for row in rows
    }
    runs = [Measurement.of(r, list(islice(results, n))) for r, n in zip(rows, counts, strict=True)]
    return Baseline(stops=sorted(stops), runs=runs)


def _nudged(run: Run, repeat: int) -> Run:
    task = replace(run.task, problem=replace(run.task.problem, nudge=repeat))
    return replace(run, task=task)
