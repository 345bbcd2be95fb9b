"""The shipped specs that reproduce Lu's thesis."""

from lsqn.papers.lu.claims import CLAIMS
from lsqn.papers.paper import Cut, Paper

PAPER = Paper(
    "lu",
    "Lu (1996), A Study of the Limited Memory SR1 Method in Practice",
    (
        "lu-set2",
        "lu-set1",
        "lu-srosenbr",
        "lu-set4-ossr1",
        "lu-cosines",
        "lu-set4-scalings",
        "lu-storage",
        "lu-set3",
    ),
    CLAIMS,
    {"lu-set3": Cut("m = 6, 7, 8 and 10 of chapter 6", lambda run: run["m"] <= 5)},
)
