"""Supervised learning. Each f is a mean over the samples, which are the columns of the features."""

import math

import numpy as np

from lsqn.base.options import Seed
from lsqn.base.seeds import random_stream
from lsqn.kernels.jit import Indices, Matrix, Vector
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.applications.arrays import (
    ArrayProblem,
    exp,
    inner,
    log,
    normalise,
    product,
    row_sums,
    squares,
    tanh,
    total,
)
from lsqn.problems.families.applications.synthetic import (
    choose,
    correlated,
    effects,
    response,
    table,
)
from lsqn.problems.problem import Problem

_SAMPLES, _CLASSES = 1000, 10
_FREEDOM = 4.0
_INPUTS, _EXAMPLES, _DECAY = 8, 400, 0.1


def _slopes(weights: Matrix) -> Matrix:
    """The weights with 0 for each intercept, which no penalty touches."""
    slopes = weights.copy()
    slopes[..., 0] = 0.0
    return slopes


def _softmax(x: Vector, features: Matrix, labels: Indices) -> tuple[float, Matrix]:
    """N f = sum_k (log sum_c exp(w_c'a_k) - w_{label k}'a_k) + |slopes|² / 2"""
    weights, right = x.reshape(_CLASSES, -1), (labels, np.arange(labels.size))
    scores, slopes = product(weights, features), _slopes(weights)
    misses, log_sums = normalise(scores)
    misses[right] -= 1.0
    f = total(log_sums - scores[right]) + 0.5 * squares(slopes)
    return f / labels.size, (inner(misses, features) + slopes) / labels.size


@problem(
    "softmax",
    Sizes(400, least=2 * _CLASSES, step=_CLASSES),
    "softmax regression with ten classes",
    doubles=lambda n: 600 * n,
)
def softmax(n: int, *, seed: Seed = 0) -> Problem:
    stream = random_stream(seed, f"softmax {n}")
    features, hidden = table(stream, n // _CLASSES, _SAMPLES)
    scores = 2.0 * effects(stream, hidden, _CLASSES) + 0.5 * stream.standard_normal((_CLASSES, 1))
    return ArrayProblem(np.zeros(n), _softmax, features, choose(stream, exp(scores)))


def _poisson(
    x: Vector, features: Matrix, exposures: Vector, counts: Vector
) -> tuple[float, Vector]:
    """N f = sum_k (exposure_k exp(x'a_k) - count_k x'a_k) + |slopes|² / 2"""
    scores, slopes = product(x, features), _slopes(x)
    means = exposures * exp(scores)
    f = total(means - counts * scores) + 0.5 * squares(slopes)
    return f / counts.size, (inner(features, means - counts) + slopes) / counts.size


@problem(
    "poisson",
    Sizes(100, least=2),
    "Poisson regression of counts with exposures",
    doubles=lambda n: 12_000 * n,
)
def poisson(n: int, *, seed: Seed = 0) -> Problem:
    stream = random_stream(seed, f"poisson {n}")
    features, hidden = table(stream, n, 2 * _SAMPLES)
    exposures = stream.uniform(0.1, 1.0, 2 * _SAMPLES)
    counts = stream.poisson(exposures * exp(1.0 + 0.7 * effects(stream, hidden)[0]))
    return ArrayProblem(np.zeros(n), _poisson, features, exposures, counts.astype(np.float64))


def _robust(x: Vector, features: Matrix, targets: Vector) -> tuple[float, Vector]:
    """With x = (w, log σ) and z_k = (w'a_k - y_k) / σ,

    N f = (ν + 1)/2 sum_k log(1 + z_k² / ν) + N log σ + |slopes|² / 2
    """
    samples, slopes, precision = targets.size, _slopes(x[:-1]), exp(-x[-1:])
    z = (product(x[:-1], features) - targets) * precision
    pulls = (_FREEDOM + 1.0) * z / (_FREEDOM + z * z)
    f = 0.5 * (_FREEDOM + 1.0) * total(log(1.0 + z * z / _FREEDOM)) + 0.5 * squares(slopes)
    g = np.append(inner(features, pulls * precision) + slopes, samples - total(pulls * z))
    return f / samples + x[-1], g / samples


@problem(
    "robust",
    Sizes(50, least=3),
    "linear regression with Student's t errors of unknown scale",
    doubles=lambda n: 6000 * n,
)
def robust(n: int, *, seed: Seed = 0) -> Problem:
    stream = random_stream(seed, f"robust {n}")
    features, hidden = table(stream, n - 1, _SAMPLES)
    deviations = np.where(stream.random_sample(_SAMPLES) < 0.1, 10.0, 0.5)  # a tenth are outliers
    targets = 1.0 + 2.0 * effects(stream, hidden)[0] + deviations * stream.standard_normal(_SAMPLES)
    return ArrayProblem(np.zeros(n), _robust, features, targets)


def _network(x: Vector, inputs: Matrix, targets: Vector) -> tuple[float, Vector]:
    """With x = (W, c, v), 2N f = sum_k (c + v' tanh(W a_k) - y_k)² + decay |weights|²"""
    cut = (x.size - 1) // (_INPUTS + 2) * (_INPUTS + 1)
    first, second = x[:cut].reshape(-1, _INPUTS + 1), x[cut:]
    units = tanh(product(first, inputs))
    errors = second[0] + product(second[1:], units) - targets
    back = second[1:, None] * errors * (1.0 - units * units)
    weights = np.append(_slopes(first), _slopes(second))
    g = np.concatenate([inner(back, inputs).ravel(), row_sums(errors[None]), inner(units, errors)])
    f = 0.5 * (squares(errors) + _DECAY * squares(weights))
    return f / targets.size, (g + _DECAY * weights) / targets.size


@problem(
    "network",
    Sizes(161, least=_INPUTS + 3, step=_INPUTS + 2),
    "a neural network with one hidden layer",
    doubles=lambda n: 250 * n,
)
def network(n: int, *, seed: Seed = 0) -> Problem:
    stream = random_stream(seed, f"network {n}")
    inputs, units = correlated(stream, _INPUTS, _EXAMPLES), n // (_INPUTS + 2)
    targets = response(stream, inputs)
    # Glorot and Bengio's start.
    first = math.sqrt(6.0 / (_INPUTS + units)) * stream.uniform(-1, 1, (units, _INPUTS + 1))
    second = math.sqrt(6.0 / (units + 1)) * stream.uniform(-1, 1, units + 1)
    inputs = np.vstack([np.ones(_EXAMPLES), inputs])
    return ArrayProblem(np.append(_slopes(first), _slopes(second)), _network, inputs, targets)
