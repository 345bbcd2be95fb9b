"""Recovering an image, a set of spectra and a trend from noisy measurements."""

import math

import numpy as np

from lsqn.base.options import Seed
from lsqn.base.seeds import random_stream
from lsqn.kernels.jit import Matrix, Vector
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.applications.arrays import (
    ArrayProblem,
    exp,
    inner,
    product,
    row_sums,
    squares,
    total,
)
from lsqn.problems.families.common import counting
from lsqn.problems.problem import Problem

_BLUR_PIXELS, _VARIATION, _ROUNDING = 1.5, 1e-3, 1e-2
_RANK, _RIDGE = 5, 0.01
_STIFFNESS = 1600.0  # Hodrick and Prescott's weight for quarterly data


def _bell(offsets: Matrix) -> Matrix:
    return exp(-0.5 * offsets * offsets)


def _deblur(x: Vector, blur: Matrix, observed: Matrix) -> tuple[float, Matrix]:
    """f = |BXB' - observed|² / 2 + λ sum sqrt(down² + across² + δ²), over X's differences"""
    image = x.reshape(observed.shape)
    errors = inner(product(blur, image), blur) - observed
    down, across = np.zeros_like(image), np.zeros_like(image)
    down[:-1], across[:, :-1] = np.diff(image, axis=0), np.diff(image, axis=1)
    lengths = np.sqrt(down * down + across * across + _ROUNDING * _ROUNDING)
    down, across = _VARIATION * down / lengths, _VARIATION * across / lengths
    g = product(product(blur.T, errors), blur) - down - across
    g[1:] += down[:-1]
    g[:, 1:] += across[:, :-1]
    return 0.5 * squares(errors) + _VARIATION * total(lengths), g


@problem(
    "deblur",
    Sizes(1600, least=4, square=True),
    "deblurring with total variation and non-negative pixels",
    bounded=True,
    doubles=lambda n: 16 * n,
)
def deblur(n: int, *, seed: Seed = 0) -> Problem:
    """The scene is eight bright ellipses on black."""
    stream, side = random_stream(seed, f"deblur {n}"), math.isqrt(n)
    pixels, scene = counting(side), np.zeros((side, side))
    for _ in range(8):
        centre, radii = stream.uniform(0.15, 0.85, (2, 1)), stream.uniform(0.04, 0.2, (2, 1))
        down, across = np.square((pixels / side - centre) / radii)
        scene[down[:, None] + across < 1.0] = stream.uniform(0.2, 1.0)
    blur = _bell((pixels[:, None] - pixels) / _BLUR_PIXELS)
    blur[blur < 1e-4] = 0.0
    blur /= row_sums(blur)[:, None]
    observed = inner(product(blur, scene), blur) + 0.01 * stream.standard_normal(scene.shape)
    made = ArrayProblem(np.maximum(observed, 0.0), _deblur, blur, observed)
    made.set_bounds(0.0, None)
    return made


def _nmf(x: Vector, observed: Matrix) -> tuple[float, Vector]:
    """With x = (W, H), N f = (|WH - observed|² + ridge |x|²) / 2, for N rows"""
    rows = len(observed)
    w, h = x[: rows * _RANK].reshape(rows, _RANK), x[rows * _RANK :].reshape(_RANK, -1)
    errors = product(w, h) - observed
    g = np.append(inner(errors, h), product(w.T, errors)) + _RIDGE * x
    return 0.5 * (squares(errors) + _RIDGE * squares(x)) / rows, g / rows


@problem(
    "nmf",
    Sizes(900, least=3 * _RANK, step=3 * _RANK),
    "non-negative matrix factorisation of rank five",
    bounded=True,
    doubles=lambda n: n * n / 20,
)
def nmf(n: int, *, seed: Seed = 0) -> Problem:
    """Each row is a mixture of five spectra, and each spectrum has three peaks."""
    stream, rows = random_stream(seed, f"nmf {n}"), n // (3 * _RANK)
    channels, spectra = counting(2 * rows) / (2 * rows), np.zeros((_RANK, 2 * rows))
    for _ in range(3):
        place, width, height = stream.uniform([0, 0.02, 0.2], [1, 0.1, 1], (_RANK, 3)).T[..., None]
        spectra += height * _bell((channels - place) / width)
    amounts = stream.standard_exponential((rows, _RANK)) * stream.uniform(0.3, 1.5, _RANK)
    observed = np.abs(product(amounts, spectra) + 0.05 * stream.standard_normal((rows, 2 * rows)))
    start = math.sqrt(total(observed) / observed.size / _RANK) * np.abs(stream.standard_normal(n))
    made = ArrayProblem(start, _nmf, observed)
    made.set_bounds(0.0, None)
    return made


def _smoothing(x: Vector, series: Vector, present: Vector) -> tuple[float, Vector]:
    """n f = sum_{t present} (sqrt(1 + (x_t - y_t)²) - 1) + λ/2 sum (x_{t-1} - 2x_t + x_{t+1})²"""
    errors, bends = present * (x - series), np.diff(x, 2)
    lengths = np.sqrt(1.0 + errors * errors)
    g = errors / lengths + _STIFFNESS * np.diff(np.concatenate([[0, 0], bends, [0, 0]]), 2)
    return (total(lengths - 1.0) + 0.5 * _STIFFNESS * squares(bends)) / x.size, g / x.size


@problem(
    "smoothing",
    Sizes(1000, least=3),
    "a smooth trend through a series with outliers and gaps",
    doubles=lambda n: 12 * n,
)
def smoothing(n: int, *, seed: Seed = 0) -> Problem:
    """The trend's slope is a random walk that is drawn back to 0."""
    stream, slopes = random_stream(seed, f"smoothing {n}"), np.zeros(n)
    for t, shock in enumerate(stream.standard_normal(n - 1)):
        slopes[t + 1] = 0.95 * slopes[t] + shock / math.sqrt(_STIFFNESS)
    deviations = np.where(stream.random_sample(n) < 0.05, 5.0, 1.0)
    series = np.cumsum(slopes) + deviations * stream.standard_normal(n)
    present = stream.random_sample(n) > 0.1
    # A gap is filled with the last value before it, which serves only as the start.
    series = series[np.maximum.accumulate(np.arange(n) * present)]
    return ArrayProblem(series, _smoothing, series, present.astype(np.float64))
