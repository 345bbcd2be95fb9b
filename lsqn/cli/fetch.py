"""lsqn fetch"""

from pathlib import Path

import click


@click.command()
@click.option(
    "--to",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="A folder to use as MASTSIF. By default the files go into lsqn's cache.",
)
def fetch(folder: Path | None) -> None:
    """Download CUTEst's SIF files ahead of time.

    Without this, each is downloaded when it is first used.
    """
    from lsqn.problems.sif.download import download_all

    click.echo(download_all(folder))
