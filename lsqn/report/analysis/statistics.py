"""Resampling of paired differences, one for each problem. The draws are seeded."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lsqn.base.seeds import random_stream

Sample = NDArray[np.float64]

CONFIDENCE = 0.95
# With fewer, a bootstrap has too little to draw from, and its interval would be too narrow.
LEAST_FOR_INTERVAL = 4
_DRAWS = 4999
_MOST_ENUMERATED = 12
_ROUNDING = 1e-12


def mean_interval(sample: Sample) -> tuple[float, float] | None:
    """The symmetric bootstrap-t interval (Hall, 1988), or Student's if that is wider.

    The plain percentile interval is too narrow for the ten or twenty problems of a usual study.
    """
    from scipy.special import stdtrit

    size = len(sample)
    if size < LEAST_FOR_INTERVAL:
        return None
    mean, spread = float(sample.mean()), float(sample.std())
    if spread <= _ROUNDING:
        return mean, mean
    draws = sample[random_stream(0, "bootstrap").randint(size, size=(_DRAWS, size), dtype=np.int32)]
    # Ties give draws with hardly any spread, whose t would be huge. Half an observation of the
    # sample's own variance keeps each in bounds.
    padding = 0.5 / size
    pivots = np.abs(draws.mean(axis=1) - mean) / np.sqrt(draws.var(axis=1) + padding * spread**2)
    bootstrap = float(np.quantile(pivots, CONFIDENCE)) * math.sqrt(1 + padding)
    student = stdtrit(size - 1, (1 + CONFIDENCE) / 2) / math.sqrt(size - 1)
    half = max(bootstrap, float(student)) * spread
    return mean - half, mean + half


def sign_flip_p(sample: Sample) -> float:
    """The chance of a sum this far from zero, if each difference could have either sign."""
    sample = sample[sample != 0]
    sums = (sample * _signs(len(sample))).sum(axis=1)
    return float(np.mean(np.abs(sums) >= abs(math.fsum(sample)) - _ROUNDING))


def sign_flip_p_among(samples: Sample, column: int) -> float:
    """The chance that any column's sum is as far from zero as this one's, if whole rows flip.

    It is the max-T test of Westfall and Young (1993), and holds however the column was chosen.
    """
    samples = samples[samples.any(axis=1)]
    scaled = samples / np.maximum(np.sqrt((samples**2).sum(axis=0)), _ROUNDING)
    furthest = np.abs(_signs(len(samples)) @ scaled).max(axis=1)
    return float(np.mean(furthest >= abs(math.fsum(scaled[:, column])) - _ROUNDING))


def _signs(size: int) -> NDArray[np.signedinteger]:
    """Rows of ±1: all that there are, or a sample of them."""
    if size <= _MOST_ENUMERATED:
        flips = (np.arange(2**size)[:, None] >> np.arange(size)) & 1
    else:
        flips = random_stream(0, "signs").randint(2, size=(_DRAWS + 1, size), dtype=np.int8)
        flips[0] = 0  # what was seen is one of the possibilities
    return 1 - 2 * flips


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction, which bounds the chance of any false finding among them all."""
    adjusted, highest = [1.0] * len(p_values), 0.0
    for rank, index in enumerate(np.argsort(p_values, kind="stable")):
        highest = max(highest, (len(p_values) - rank) * p_values[index])
        adjusted[index] = min(highest, 1.0)
    return adjusted
