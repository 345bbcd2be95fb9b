"""A linear-chain conditional random field, which gives each word of a sentence a tag."""

import numpy as np

from lsqn.base.options import Seed
from lsqn.base.seeds import random_stream
from lsqn.kernels.jit import Indices, Matrix, Vector
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.applications.arrays import (
    ArrayProblem,
    column_sums,
    exp,
    inner,
    log,
    normalise,
    product,
    squares,
    total,
)
from lsqn.problems.families.applications.synthetic import choose
from lsqn.problems.families.common import counting
from lsqn.problems.problem import Problem

_TAGS, _LENGTH, _SENTENCES = 5, 10, 150


def _forward_backward(moves: Matrix, scores: Matrix) -> tuple[float, Matrix, Matrix]:
    """The sum of log Z, the expected count of each move, and each tag's probability at each word.

    `scores` and the probabilities are indexed by tag, position and sentence.
    """
    local, log_sums = normalise(scores.reshape(_TAGS, -1))
    local, passage = local.reshape(scores.shape), exp(moves - moves.max())
    forward, sums = local.copy(), np.ones(scores.shape[1:])
    for t in range(1, _LENGTH):
        reached = product(passage.T, forward[:, t - 1]) * local[:, t]
        sums[t] = column_sums(reached)
        forward[:, t] = reached / sums[t]
    backward, pairs = np.ones(scores.shape), np.zeros(moves.shape)
    for t in range(_LENGTH - 1, 0, -1):
        ahead = backward[:, t] * local[:, t] / sums[t]
        pairs += inner(forward[:, t - 1], ahead)
        backward[:, t - 1] = product(passage, ahead)
    log_z = total(log_sums) + total(log(sums)) + sums[1:].size * moves.max()
    return log_z, pairs * passage, forward * backward


def _crf(x: Vector, active: Indices, seen: Vector) -> tuple[float, Vector]:
    """N f = sum of log Z over the N sentences - x'seen + |x|² / 2

    x starts with the scores of the moves from tag to tag. `active[k, tag, position, sentence]` is
    the index in x of the word's feature k, and `seen` counts each feature under the true tags.
    """
    moves = x[: _TAGS**2].reshape(_TAGS, _TAGS)
    log_z, pairs, chances = _forward_backward(moves, x[active[0]] + x[active[1]])
    expected = np.bincount(active.ravel(), np.tile(chances.ravel(), 2), x.size).astype(np.float64)
    expected[: _TAGS**2] = pairs.ravel()
    f = log_z - total(x * seen) + 0.5 * squares(x)
    return f / _SENTENCES, (expected - seen + x) / _SENTENCES


@problem(
    "crf",
    Sizes(2025, least=_TAGS * (_TAGS + 2), step=2 * _TAGS),
    "a linear-chain conditional random field with five tags",
    doubles=lambda n: 40 * n,
)
def crf(n: int, *, seed: Seed = 0) -> Problem:
    """The text comes from a hidden Markov model, and its words follow Zipf's law."""
    stream, vocabulary = random_stream(seed, f"crf {n}"), (n // _TAGS - _TAGS) // 2
    follows = exp(stream.standard_normal((_TAGS, _TAGS)))
    emits = exp(2.0 * stream.standard_normal((vocabulary, _TAGS))) / counting(vocabulary)[:, None]
    tags = np.empty((_LENGTH, _SENTENCES), np.int64)
    for t in range(_LENGTH):
        tags[t] = choose(stream, follows[:, tags[t - 1]] if t else np.ones((_TAGS, _SENTENCES)))
    words = np.array([choose(stream, emits[:, row]) for row in tags])
    # The features are the word and the one before it. Word 0 stands before the first.
    before = np.vstack([np.zeros(_SENTENCES, np.int64), words[:-1]])
    offsets = _TAGS * (_TAGS + np.array([words, vocabulary + before]))
    true = np.append(offsets + tags, _TAGS * tags[:-1] + tags[1:])
    active = offsets[:, None] + np.arange(_TAGS)[:, None, None]
    return ArrayProblem(
        np.zeros(n), _crf, active, np.bincount(true, minlength=n).astype(np.float64)
    )
