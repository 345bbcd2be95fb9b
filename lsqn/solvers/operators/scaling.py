"""The multiple of the identity that a BFGS-like method starts from."""

import math
from typing import Literal

ScalingName = Literal["latest", "latest-step", "first", "geometric", "none"]


class Scaling:
    """H0 = τI, from the curvature of the steps so far.

    latest: s'y / y'y of the newest pair, as in Liu and Nocedal.
    latest-step: s's / s'y of the newest pair. It is a fit to Buhmann and Siegel's Table 3.
    first: s's / s'y of the first pair, Buhmann and Siegel's (3.2).
    geometric: the geometric mean of s's / s'y over all pairs, the reciprocal of their (2.48).
    """

    def __init__(self, rule: ScalingName) -> None:
        self.tau = 1.0
        self.pairs = 0
        self._rule = rule

    def update(self, ss: float, sy: float, yy: float = math.nan) -> None:
        self.pairs += 1
        if self._rule == "latest":
            self.tau = sy / yy
        elif self._rule == "latest-step" or (self._rule != "none" and self.pairs == 1):
            self.tau = ss / sy
        elif self._rule == "geometric":
            self.tau *= math.pow(ss / sy / self.tau, 1.0 / self.pairs)


def has_curvature(ss: float, sy: float, yy: float = 1.0) -> bool:
    """Whether a pair keeps H positive definite and finite."""
    return sy > 0.0 and 0.0 < yy < math.inf and 0.0 < ss < math.inf
