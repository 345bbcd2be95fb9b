"""What it takes to reproduce a quasi-Newton paper."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from lsqn.papers.claims import Claim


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
