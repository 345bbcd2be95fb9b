"""Running a spec from Python."""

import tempfile
from contextlib import nullcontext
from os import PathLike
from pathlib import Path

import pandas as pd

from lsqn.base.options import Count, Option
from lsqn.experiment.runner import run_plan
from lsqn.experiment.spec.plan import make_plan
from lsqn.experiment.spec.reading import load_spec
from lsqn.experiment.store.record import CSV_COLUMNS


def run(
    spec: str | PathLike[str],
    output: str | PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    force: bool = False,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run a spec, given as a path or a shipped config's name. Returns the rows of `runs.csv`.

    With `output` the runs are kept in that folder, and a second call does only what is missing.
    A bad spec raises InputError before any run.
    """
    jobs = Option("jobs", Count | None).check(jobs)
    loaded = load_spec(Path(spec))
    plan = make_plan(loaded)
    with tempfile.TemporaryDirectory() if output is None else nullcontext(output) as folder:
        record = run_plan(loaded, plan, Path(folder), jobs=jobs, force=force, scheduler=scheduler)
    return record.runs[CSV_COLUMNS]
