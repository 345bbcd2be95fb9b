"""Running a spec from Python."""

import tempfile
import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from lsqn.base.errors import InputError
from lsqn.base.options import Count, Option
from lsqn.experiment.runner import run_plan
from lsqn.experiment.spec.mapping import spec_from_mapping
from lsqn.experiment.spec.plan import make_plan, warnings_about
from lsqn.experiment.spec.reading import load_spec
from lsqn.experiment.store.record import CSV_COLUMNS


def run(
    spec: str | PathLike[str] | Mapping[str, Any],
    output: str | PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    force: bool = False,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run a spec, and return the rows of `runs.csv`.

    The spec is a path, a shipped config's name, or a mapping with the keys of a spec's file.
    With `output` the runs are kept in that folder, and a second call does only what is missing.
    A bad spec raises InputError before any run.
    """
    jobs = Option("jobs", Count | None).check(jobs)
    if isinstance(spec, Mapping):
        loaded = spec_from_mapping(spec)
    elif isinstance(spec, str | PathLike):
        loaded = load_spec(Path(spec))
    else:
        raise InputError(f"a spec is a path, a name or a mapping, not a {type(spec).__name__}")
    plan = make_plan(loaded)
    for warning in warnings_about(loaded, plan):
        warnings.warn(warning, stacklevel=2)
    with tempfile.TemporaryDirectory() if output is None else nullcontext(output) as folder:
        record = run_plan(loaded, plan, Path(folder), jobs=jobs, force=force, scheduler=scheduler)
    return record.runs[CSV_COLUMNS]
