"""The shipped specs that reproduce Buhmann and Siegel's paper."""

from lsqn.papers.paper import Cut, Paper
from lsqn.papers.siegel.claims import CLAIMS

PAPER = Paper(
    "siegel",
    "Buhmann and Siegel (2020), Implementing and modifying Broyden class updates",
    ("siegel-full", "siegel-limited", "siegel-cutest"),
    CLAIMS,
    {
        "siegel-full": Cut("n above 100 in Table 1", lambda run: run["n"] <= 100),
        "siegel-limited": Cut("n above 100 in Table 2", lambda run: run["n"] <= 100),
        "siegel-cutest": Cut(
            "all but NCB20 and NONCVXU2 in Table 3", lambda run: run["n"] < 10_000
        ),
    },
)
