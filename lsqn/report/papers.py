"""Which shipped specs reproduce each quasi-Newton paper."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from lsqn.report import claims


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
    claims: list[claims.Claim]
    quick: dict[str, Cut] = field(default_factory=dict)


PAPERS = {
    paper.name: paper
    for paper in (
        Paper(
            "lu",
            "Lu (1996), A Study of the Limited Memory SR1 Method in Practice",
            (
                "lu-set2",
                "lu-set1",
                "lu-srosenbr",
                "lu-set4-ossr1",
                "lu-cosines",
                "lu-set4-scalings",
                "lu-set3",
            ),
            claims.LU,
            {"lu-set3": Cut("m = 6, 7, 8 and 10 of chapter 6", lambda run: run["m"] <= 5)},
        ),
        Paper(
            "al-baali",
            "Al-Baali (2000), Extra-Updates Criterion for the Limited Memory BFGS Algorithm",
            ("al-baali-q20", "al-baali"),
            claims.AL_BAALI,
        ),
        Paper(
            "siegel",
            "Buhmann and Siegel (2020), Implementing and modifying Broyden class updates",
            ("siegel-full", "siegel-limited", "siegel-cutest"),
            claims.SIEGEL,
            {
                "siegel-full": Cut("n above 100 in Table 1", lambda run: run["n"] <= 100),
                "siegel-limited": Cut("n above 100 in Table 2", lambda run: run["n"] <= 100),
                "siegel-cutest": Cut(
                    "all but NCB20 and NONCVXU2 in Table 3", lambda run: run["n"] < 10_000
                ),
            },
        ),
    )
}
