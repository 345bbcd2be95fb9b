"""What `check` does once its flags are read."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path

import click

from lsqn.base.errors import InputError
from lsqn.base.files import write_whole
from lsqn.base.text import printable
from lsqn.cli.shared import FAILED
from lsqn.cli.study import carry_out, checked_plan
from lsqn.experiment.execution.run import Run
from lsqn.experiment.spec.reading import Spec, find_spec, load_spec
from lsqn.report.baseline import Baseline, Measurement, read_baseline, require_replaceable
from lsqn.report.costs import listed, plural
from lsqn.report.gate import DEFAULT_REPEATS, judge, repeats_due
from lsqn.report.gate_forms import gate_junit, gate_markdown, gate_text
from lsqn.report.layouts.layout import tolerance
from lsqn.report.outcomes import rows_of

_BRIEF_ROWS = 20


def update_baseline(
    spec: str, path: Path, repeats: int | None, output: Path | None, jobs: int | None
) -> None:
    require_replaceable(path)
    _require_writable([path], find_spec(spec))
    count = DEFAULT_REPEATS if repeats is None else repeats
    # A run that fails has no cost to guard, and is the most expensive to repeat.
    fresh = _measure(load_spec(spec), lambda run: count * run.solved, output, jobs)
    if broken := [run for run in fresh.runs if run.fault]:
        click.echo(
            f"{plural(len(broken), 'run')} ended in an error or a crash, so the baseline was not "
            f"written. {_logs_hint(output)}",
            err=True,
        )
        raise SystemExit(FAILED)
    write_whole(path.resolve(), fresh.text())
    solved = [run for run in fresh.runs if run.solved]
    reliable = sum(None not in run.costs("nfe") for run in solved)
    click.echo(
        f"Wrote {printable(str(path))}: {plural(len(fresh.runs), 'run')}, {len(solved):,} solved, "
        f"{reliable:,} of them in every repeat."
    )
    if idle := {run.solver for run in fresh.runs} - {run.solver for run in solved}:
        warning = f"Warning: only --exact can guard what solves nothing: {listed(sorted(idle))}."
        click.echo(printable(warning), err=True)


def check_against(
    spec: str,
    path: Path,
    *,
    exact: bool,
    junit: Path | None,
    markdown: Path | None,
    brief: bool,
    output: Path | None,
    jobs: int | None,
) -> None:
    baseline, study = read_baseline(path), load_spec(spec)
    _require_writable([file for file in (junit, markdown) if file], path, find_spec(spec))
    old = {} if exact else {run.key: run for run in baseline.runs}
    fresh = _measure(study, lambda run: repeats_due(old.get(run.key), run), output, jobs)
    verdict = judge(baseline.runs, fresh.runs, exact)
    cautions = []
    if fresh.stops != baseline.stops:
        cautions.append(f"The stop rule was {listed(baseline.stops)}; now {listed(fresh.stops)}.")
    if any(run.fault for run in fresh.runs):
        click.echo(_logs_hint(output), err=True)
    if junit:
        _write(junit, gate_junit(verdict, study.name))
    if markdown:
        _write(markdown, gate_markdown(verdict, cautions))
    click.echo(gate_text(verdict, cautions, _BRIEF_ROWS if brief else None), nl=False)
    if not verdict.passed:
        raise SystemExit(FAILED)


def _measure(
    spec: Spec, repeats: Callable[[Measurement], int], output: Path | None, jobs: int | None
) -> Baseline:
    """Make every run afresh, and then as many repeats of each as its result calls for."""
    plan = checked_plan(spec)
    with tempfile.TemporaryDirectory(prefix="lsqn-check-") as scratch:
        folder = output or Path(scratch)
        rows = rows_of(carry_out(spec, plan, folder, jobs=jobs, force=True).runs)
        counts = [repeats(Measurement.of(row)) for row in rows]
        nudged = [
            _nudged(run, repeat)
            for run, count in zip(plan, counts, strict=True)
            for repeat in range(1, count + 1)
        ]
        again = []
        if nudged:
            named = replace(spec, name=f"{spec.name}, repeats")
            again = rows_of(
                carry_out(named, nudged, folder / "repeats", jobs=jobs, force=True).runs
            )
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


def _logs_hint(output: Path | None) -> str:
    return f"The logs are in {output}." if output else "Add -o DIR to keep the runs' logs."


def _require_writable(outputs: list[Path], *inputs: Path) -> None:
    """Refuse now what would otherwise fail, or do harm, after all the runs."""
    taken = {path.resolve() for path in inputs}
    for path in outputs:
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice, and would be overwritten. Name another file.")
        taken.add(path.resolve())
        home = next(folder for folder in path.resolve().parents if folder.exists())
        if not (_is_stream(path) or (home.is_dir() and os.access(home, os.W_OK))):
            raise InputError(f"cannot write {path}: {home} is not a folder that can be written to")


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file()


def _write(path: Path, text: str) -> None:
    if _is_stream(path):  # such as /dev/stdout, which must not be replaced
        path.write_text(text, encoding="utf-8")
    else:
        write_whole(path.resolve(), text)
