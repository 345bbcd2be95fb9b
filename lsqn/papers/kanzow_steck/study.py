"""The shipped spec that reproduces Kanzow and Steck's paper."""

from functools import cache

from lsqn.papers.kanzow_steck.claims import CLAIMS
from lsqn.papers.kanzow_steck.counts import MONOTONE, REGULARISED, published_runs
from lsqn.papers.kanzow_steck.profiles import profiles
from lsqn.papers.paper import Cut, Paper

_MOST_QUICK_NFE = 1000


@cache
def _quick_problems() -> set[str]:
    rows = published_runs(MONOTONE)
    return {
        row["problem"]
        for row in rows
        if row["method"] == REGULARISED and int(row["nfe"]) <= _MOST_QUICK_NFE
    }


PAPER = Paper(
    "kanzow-steck",
    "Kanzow and Steck (2023), Regularization of limited memory quasi-Newton methods",
    ("kanzow-steck",),
    CLAIMS,
    {
        "kanzow-steck": Cut(
            f"the problems on which their monotone run took over {_MOST_QUICK_NFE} evaluations",
            lambda run: run["problem"] in _quick_problems(),
        )
    },
    profiles,
)
