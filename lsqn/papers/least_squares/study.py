"""Carry out the experiments behind some of the paper's tables, and store what they measure."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from lsqn.experiment.execution.machine import describe_machine
from lsqn.lstsq.accuracy import condition_number
from lsqn.lstsq.loading import Warn, load_matrix
from lsqn.lstsq.saving import require_safe_output
from lsqn.papers.least_squares.experiments import FULL, PARTS, QUICK
from lsqn.papers.least_squares.measurements import NAME, Measurements, parts_of
from lsqn.papers.least_squares.storage import files_of, store_part

# The study takes minutes at n = 1765, and its dense methods cost n³.
_SLOW_FROM = 3000


@dataclass(frozen=True)
class Voice:
    """Where the study's progress and its warnings go."""

    say: Callable[[str], None]
    warn: Warn


def measure_study(
    output: Path,
    data: Path | None,
    columns: str | None,
    quick: bool,
    tables: Collection[str],
    voice: Voice,
) -> Measurements:
    """`tables` are numerals. Each experiment is stored as it ends."""
    X, source = load_matrix(data, columns, voice.warn)
    n, k = X.shape
    folder, names = output / NAME, parts_of(tables)
    require_safe_output(files_of(folder, names), [data])
    for name in names:
        PARTS[name].require_room(n, k)
    voice.say(f"X is {n} x {k}, {source}")
    if n >= _SLOW_FROM:
        voice.say(
            f"the dense methods will take about {(n / 1765) ** 3:,.0f} times as long as usual"
        )

    effort = QUICK if quick else FULL
    matrix = f"X is {n} x {k}, {source}; κ = {condition_number(X):.4g}."
    measured = Measurements(matrix, {}, effort.left_out, [describe_machine()], names)
    for name in names:
        voice.say(PARTS[name].about)
        measured = store_part(folder, measured, name, PARTS[name].measure(X, effort))
    return measured
