"""Likelihoods of a Gaussian process and of a Gaussian mixture, per sample and less a constant."""

import math

import numpy as np

from lsqn.base.options import Seed
from lsqn.base.seeds import random_stream
from lsqn.kernels.jit import Matrix, Vector, lean_kernel
from lsqn.kernels.vector import add_scaled, dot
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
    total,
)
from lsqn.problems.families.applications.synthetic import clumps, correlated, response
from lsqn.problems.problem import Problem

_FEATURES, _POINTS, _JITTER, _PRIOR_VARIANCE = 10, 80, 1e-6, 9.0
_DIMENSION, _SAMPLES = 5, 1000
_PER_COMPONENT = 1 + 2 * _DIMENSION


@lean_kernel
def _invert_cholesky(a: Matrix, inverse: Matrix) -> None:
    """Overwrite the lower half of A = LL' with L, and `inverse`, which starts as I, with L⁻¹."""
    for i in range(len(a)):
        for j in range(i):
            a[i, j] = (a[i, j] - dot(a[i][:j], a[j][:j])) / a[j, j]
            add_scaled(inverse[i], -a[i, j], inverse[j], inverse[i])
        a[i, i] = math.sqrt(a[i, i] - dot(a[i][:i], a[i][:i]))
        for j in range(i + 1):
            inverse[i, j] /= a[i, i]


def _process(x: Vector, gaps: Matrix, targets: Vector) -> tuple[float, Vector]:
    """x holds the logarithms of the length scales l_d, of the signal s and of the noise σ.

    2N f = y'K⁻¹y + log det K + |x|² / 9, with K = s² exp(-sum_d gaps_d / 2l_d²) + (σ² + jitter) I.
    Row d of `gaps` holds the squared differences in feature d, for all pairs of points.
    """
    size, rates, (signal, noise) = targets.size, exp(-2.0 * x[:-2]), exp(2.0 * x[-2:])
    smooth = signal * exp(product(-0.5 * rates, gaps)).reshape(size, size)
    factor, inverse = smooth + (noise + _JITTER) * np.eye(size), np.eye(size)
    _invert_cholesky(factor, inverse)
    whitened = inner(inverse, targets)
    alpha = product(whitened, inverse)
    twice_by_k = product(inverse.T, inverse) - alpha[:, None] * alpha
    weighted = (twice_by_k * smooth).ravel()
    by_lengths = 0.5 * rates * inner(gaps, weighted)
    g = np.append(by_lengths, [total(weighted), noise * total(twice_by_k.diagonal())])
    f = 0.5 * (squares(whitened) + squares(x) / _PRIOR_VARIANCE) + total(log(factor.diagonal()))
    return f / size, (g + x / _PRIOR_VARIANCE) / size


@problem(
    "gaussian-process",
    Sizes(_FEATURES + 2, least=3),
    "a Gaussian process's likelihood, with a length scale for each feature",
    doubles=lambda n: 2 * _POINTS**2 * n,
)
def gaussian_process(n: int, *, seed: Seed = 0) -> Problem:
    stream = random_stream(seed, f"gaussian-process {n}")
    features = correlated(stream, n - 2, _POINTS)
    targets = response(stream, features[: (n - 1) // 2])  # the other half have no effect
    features *= exp(0.5 * stream.standard_normal((n - 2, 1)))
    # Else the points move apart as n grows, and the start lies on the plateau where K is diagonal.
    features *= math.sqrt(_FEATURES / (n - 2))
    gaps = np.square(features[:, :, None] - features[:, None]).reshape(n - 2, -1)
    return ArrayProblem(np.zeros(n), _process, gaps, targets - total(targets) / _POINTS)


def _mixture(x: Vector, points: Matrix) -> tuple[float, Matrix]:
    """A component has a logit, means μ and log deviations t. The shares π are the logits' softmax.

    N f = -sum_k log sum_c π_c exp(-|(a_k - μ_c) / exp t_c|² / 2 - sum t_c) + (|logits|² + |t|²) / 2
    """
    logits, means, spreads = np.split(x.reshape(-1, _PER_COMPONENT), [1, 1 + _DIMENSION], axis=1)
    samples, precisions = points.shape[1], exp(-spreads)
    shares, log_sum = normalise(logits)
    z = [(row - means[:, [d]]) * precisions[:, [d]] for d, row in enumerate(points)]
    scores = logits - log_sum - row_sums(spreads)[:, None] - 0.5 * sum(each * each for each in z)
    owned, log_densities = normalise(scores)
    counts = row_sums(owned)[:, None]
    first = np.column_stack([row_sums(owned * each) for each in z])
    second = np.column_stack([row_sums(owned * each * each) for each in z])
    g = [samples * shares - counts + logits, -first * precisions, counts - second + spreads]
    f = 0.5 * (squares(logits) + squares(spreads)) - total(log_densities)
    return f / samples, np.hstack(g) / samples


@problem(
    "mixture",
    Sizes(6 * _PER_COMPONENT, least=_PER_COMPONENT, step=_PER_COMPONENT),
    "a Gaussian mixture's likelihood, with diagonal covariances",
    doubles=lambda n: _SAMPLES * n,
)
def mixture(n: int, *, seed: Seed = 0) -> Problem:
    stream, count = random_stream(seed, f"mixture {n}"), n // _PER_COMPONENT
    points = np.ascontiguousarray(clumps(stream, _DIMENSION, count, _SAMPLES))
    start = np.zeros((count, _PER_COMPONENT))
    start[:, 1 : 1 + _DIMENSION] = points.T[np.resize(stream.permutation(_SAMPLES), count)]
    return ArrayProblem(start, _mixture, points)
