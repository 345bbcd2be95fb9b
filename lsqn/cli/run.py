"""lsqn run"""

from typing import Any

import click

from lsqn.cli.shared import start_workers, study_flags


@click.command()
@click.argument("spec")
@study_flags
def run(spec: str, cutest: bool, memory: str | None, repeats: str | None, **how: Any) -> None:
    """Run the study that a YAML spec describes.

    SPEC is a path, or a name from `lsqn list configs`. A spec with `python:` entries runs that
    code. Runs that the output folder holds already are not repeated.
    """
    start_workers(how)
    from lsqn.cli.study import conduct
    from lsqn.experiment.spec.reading import load_spec

    conduct(
        load_spec(spec, {"cutest": cutest or None, "memory": memory, "repeats": repeats}), **how
    )
