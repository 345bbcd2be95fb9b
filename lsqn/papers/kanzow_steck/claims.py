"""The claims of Kanzow and Steck's abstract: our counts against their rivals' published ones."""

from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
import pandas as pd

from lsqn.papers.claims import Claim, Finding
from lsqn.papers.kanzow_steck.counts import FORMS, MONOTONE, NONMONOTONE, TRUST_REGION, counts_of
from lsqn.papers.printed import NEAR

_LINE_SEARCH, _EARLIER = ("armijoLBFGS", "wolfeLBFGS"), ("regLBFGSsec",)
_RIVALS = (*_LINE_SEARCH, TRUST_REGION, *_EARLIER)
# They do not define "competitive". We ask for nfe that is near, and this share of the successes.
_SOLVED_SHARE = 0.9


class _Duel(NamedTuple):
    # The geometric mean of the first's nfe over the second's, where both solved.
    ratio: float
    solved: int
    rival_solved: int

    @property
    def competitive(self) -> bool:
        return self.ratio <= 1 + NEAR and self.solved >= _SOLVED_SHARE * self.rival_solved

    @property
    def won(self) -> bool:
        return self.ratio < 1 and self.solved >= self.rival_solved

    def __str__(self) -> str:
        return f"{self.ratio:.2f} times the nfe, and {self.solved} solved to {self.rival_solved}"


def _duel(ours: pd.Series, rival: pd.Series) -> _Duel:
    both = np.isfinite(ours + rival)
    ratio = geometric_mean((ours / rival)[both]) if both.any() else np.nan
    return _Duel(ratio, int(np.isfinite(ours).sum()), int(np.isfinite(rival).sum()))


def _duels(runs: pd.DataFrame, form: str, rivals: tuple[str, ...]) -> dict[str, _Duel]:
    counts = counts_of(runs, form)
    return {rival: _duel(counts[form], counts[rival]) for rival in rivals}


def _is_competitive(rivals: tuple[str, ...], runs: pd.DataFrame) -> Finding:
    duels = {
        f"{form} against the published {rival}": duel
        for form in FORMS
        for rival, duel in _duels(runs, form, rivals).items()
    }
    measured = "; ".join(f"{who}: {duel}" for who, duel in duels.items())
    return all(duel.competitive for duel in duels.values()), measured


def _outperforms_some(runs: pd.DataFrame) -> Finding:
    beaten = [rival for rival, duel in _duels(runs, NONMONOTONE, _RIVALS).items() if duel.won]
    return bool(beaten), f"fewer nfe and no fewer solved than: {', '.join(beaten) or 'none'}"


def _nonmonotone_helps(runs: pd.DataFrame) -> Finding:
    duel = _duel(*(counts_of(runs, form)[form] for form in (NONMONOTONE, MONOTONE)))
    return duel.won, f"nonmonotone against monotone: {duel}"


_claim = partial(Claim, config="kanzow-steck", needs=FORMS)
CLAIMS = [
    _claim(
        "Regularised L-BFGS is competitive with L-BFGS in a line search.",
        measure=partial(_is_competitive, _LINE_SEARCH),
    ),
    _claim(
        "It is competitive with L-BFGS in a trust region.",
        measure=partial(_is_competitive, (TRUST_REGION,)),
    ),
    _claim(
        "It is competitive with an earlier regularisation of L-BFGS.",
        measure=partial(_is_competitive, _EARLIER),
    ),
    _claim("Its nonmonotone form outperforms some of these.", measure=_outperforms_some),
    _claim("It gains from being nonmonotone.", measure=_nonmonotone_helps),
]
