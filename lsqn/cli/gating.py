"""What `check` calls and prints once its flags are read."""

from functools import partial
from pathlib import Path

import click

from lsqn.base.files import write_whole
from lsqn.base.text import printable
from lsqn.cli.shared import FAILED
from lsqn.cli.study import carry_out
from lsqn.experiment.spec.reading import find_spec, load_spec
from lsqn.gate.baseline import read_baseline, require_replaceable
from lsqn.gate.files import require_writable, write_output
from lsqn.gate.forms import baseline_tally, gate_junit, gate_markdown, gate_text, stop_cautions
from lsqn.gate.measuring import measure_against, measure_baseline
from lsqn.gate.verdict import judge
from lsqn.papers.planning import checked_plan
from lsqn.report.render.wording import listed, plural

_BRIEF_ROWS = 20


def update_baseline(
    spec: str, path: Path, repeats: int | None, output: Path | None, jobs: int | None
) -> None:
    require_replaceable(path)
    require_writable([path], find_spec(spec))
    study = load_spec(spec)
    run_all = partial(carry_out, jobs=jobs)
    fresh = measure_baseline(study, checked_plan(study), repeats, output, run_all)
    if broken := fresh.broken:
        click.echo(
            f"{plural(len(broken), 'run')} ended in an error or a crash, so the baseline was not "
            f"written. {_logs_hint(output)}",
            err=True,
        )
        raise SystemExit(FAILED)
    write_whole(path.resolve(), fresh.text())
    click.echo(f"Wrote {printable(str(path))}: {baseline_tally(fresh)}.")
    if idle := fresh.idle_solvers:
        warning = f"Warning: only --exact can guard what solves nothing: {listed(idle)}."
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
    require_writable([file for file in (junit, markdown) if file], path, find_spec(spec))
    run_all = partial(carry_out, jobs=jobs)
    fresh = measure_against(baseline, exact, study, checked_plan(study), output, run_all)
    verdict, cautions = judge(baseline.runs, fresh.runs, exact), stop_cautions(baseline, fresh)
    if fresh.broken:
        click.echo(_logs_hint(output), err=True)
    if junit:
        write_output(junit, gate_junit(verdict, study.name))
    if markdown:
        write_output(markdown, gate_markdown(verdict, cautions))
    click.echo(gate_text(verdict, cautions, _BRIEF_ROWS if brief else None), nl=False)
    if not verdict.passed:
        raise SystemExit(FAILED)


def _logs_hint(output: Path | None) -> str:
    return f"The logs are in {output}." if output else "Add -o DIR to keep the runs' logs."
