"""Seeded data that several applications share. A row is a feature, and a column is a sample."""

import numpy as np
from numpy.random import RandomState

from lsqn.kernels.jit import Indices, Matrix, Vector
from lsqn.problems.families.applications.arrays import exp, product, row_sums, tanh

_FACTORS = 5


def correlated(stream: RandomState, count: int, samples: int) -> Matrix:
    """Standard normal features. On average, five common factors explain over half the variance."""
    loadings = 0.6 * stream.standard_normal((count, _FACTORS))
    values = product(loadings, stream.standard_normal((_FACTORS, samples)))
    values += stream.standard_normal((count, samples))
    return values / np.sqrt(1.0 + row_sums(loadings * loadings))[:, None]


def table(stream: RandomState, count: int, samples: int) -> tuple[Matrix, Matrix]:
    """Features as they were recorded, and the standard normal ones that lie behind them.

    The first row is all ones, for the intercept. About a third of the others are 0 or 1. The rest
    are off centre, and have log-normal scales: 19 in 20 lie between 1/4 and 4.
    """
    hidden = correlated(stream, count - 1, samples)
    shape = (count - 1, 1)
    scales, offsets = exp(0.7 * stream.standard_normal(shape)), 0.5 * stream.standard_normal(shape)
    flags = hidden > stream.uniform(0.0, 2.0, shape)
    recorded = np.where(stream.random_sample(shape) < 1 / 3, flags, scales * (hidden + offsets))
    return np.vstack([np.ones(samples), recorded]), hidden


def effects(stream: RandomState, features: Matrix, outputs: int = 1) -> Matrix:
    """Random linear functions of the features, each with a variance near 1."""
    weights = stream.standard_normal((outputs, len(features)))
    return product(weights, features) / np.sqrt(len(features))


def response(stream: RandomState, features: Matrix) -> Vector:
    """A smooth nonlinear function of the features, plus noise of deviation 0.2."""
    a, b, c, d = effects(stream, features, 4)
    return tanh(2.0 * a) + 0.5 * b * tanh(c) + exp(-d * d) + 0.2 * stream.standard_normal(a.size)


def choose(stream: RandomState, weights: Matrix) -> Indices:
    """For each column, a row drawn with a probability in proportion to its weight."""
    running = np.cumsum(weights, axis=0)
    return np.argmax(running >= stream.random_sample(running.shape[1]) * running[-1], axis=0)


def clumps(stream: RandomState, dimension: int, count: int, samples: int) -> Matrix:
    """Points from `count` normal clouds, which differ in place, shape and share."""
    centres = 2.0 * stream.standard_normal((dimension, count))
    widths = exp(0.4 * stream.standard_normal((dimension, count)))
    which = choose(stream, np.tile(stream.uniform(1.0, 4.0, (count, 1)), samples))
    return centres[:, which] + widths[:, which] * stream.standard_normal((dimension, samples))
