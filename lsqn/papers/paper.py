"""What it takes to reproduce a quasi-Newton paper."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lsqn.papers.claims import Claim
from lsqn.report.analysis.costs import Measure
from lsqn.report.render.chart import Chart


@dataclass(frozen=True)
class Cut:
    """What `--quick` leaves out of a spec. `keeps` sees a planned run's description."""

    left_out: str
    keeps: Callable[[Mapping[str, Any]], bool]


@dataclass(frozen=True)
class Paper:
    name: str
    title: str
    configs: tuple[str, ...]
    claims: list[Claim]
    quick: dict[str, Cut] = field(default_factory=dict)
    # Draws a spec's runs, in place of the usual charts.
    charts: Callable[[pd.DataFrame, Measure], list[Chart]] | None = None
