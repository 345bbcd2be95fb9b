"""A plot as data: what to draw, and the numbers that go beside it as CSV."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Series:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    # Whether it is a constant that the other curves are read against.
    level: bool = False


@dataclass(frozen=True)
class Chart:
    """Every string is plain text."""

    # Fit for a file's name.
    name: str
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    log_x: bool = False
    log_y: bool = False
    # Whether each y holds until the next x, as in a profile.
    steps: bool = False
    notes: list[str] = field(default_factory=list)
    # Whether y is a share, so that its axis runs from 0 to 1.
    share: bool = False
    # Where the axis of a profile ends, if that is before its last step.
    x_end: float | None = None
    # Whether each y is a bar over its x, which rise by 1 within a series. A bar may be infinite.
    bars: bool = False
    # Whether y is a whole number.
    counts: bool = False
    # Where x is no number: the names that 0, 1, 2 and so on stand for.
    x_names: list[str] = field(default_factory=list)
