"""The shipped specs that reproduce Al-Baali's paper."""

from lsqn.papers.al_baali.claims import CLAIMS
from lsqn.papers.paper import Paper

PAPER = Paper(
    "al-baali",
    "Al-Baali (2000), Extra-Updates Criterion for the Limited Memory BFGS Algorithm",
    ("al-baali-q20", "al-baali"),
    CLAIMS,
)
