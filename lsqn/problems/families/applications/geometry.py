"""Objectives made of the distances between points."""

import math

import numpy as np

from lsqn.base.options import Seed
from lsqn.base.seeds import random_stream
from lsqn.kernels.jit import Matrix, Vector
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.applications.arrays import (
    ArrayProblem,
    column_sums,
    exp,
    inner,
    log,
    product,
    row_sums,
    squared_distances,
    squares,
    total,
)
from lsqn.problems.families.applications.synthetic import clumps
from lsqn.problems.problem import Problem

_SOURCES, _ENTROPY = 300, 0.01


def _pulls(points: Matrix, stiffness: Matrix) -> Matrix:
    """Row i is sum_j stiffness_ij (p_i - p_j), where the points p are columns."""
    return (points * row_sums(stiffness) - inner(points, stiffness)).T


def _cluster(x: Vector) -> tuple[float, Matrix]:
    """f = 4/N sum_{i<j} (r_ij⁻¹² - r_ij⁻⁶), the energy per atom"""
    atoms, count = x.reshape(-1, 3).T, x.size // 3
    inverse = 1.0 / squared_distances(atoms, atoms)
    np.fill_diagonal(inverse, 0.0)
    sixth = inverse * inverse * inverse
    g = _pulls(atoms, (24.0 - 48.0 * sixth) * sixth * inverse)
    return 2.0 * total(sixth * (sixth - 1.0)) / count, g / count


@problem(
    "atom-cluster",
    Sizes(3 * 75, least=6, step=3),
    "a cluster of Lennard-Jones atoms",
    doubles=lambda n: n * n,
)
def cluster(n: int, *, seed: Seed = 0) -> Problem:
    """The atoms start as a shaken ball of a cubic lattice, so that no two overlap."""
    stream, side = random_stream(seed, f"cluster {n}"), math.ceil(n ** (1 / 3)) + 1
    sites = np.indices((side,) * 3).reshape(3, -1) - float(side // 2)
    ball = sites.T[np.argsort(column_sums(sites * sites), kind="stable")[: n // 3]]
    return ArrayProblem(1.2 * ball + stream.uniform(-0.15, 0.15, ball.shape), _cluster)


def _mds(x: Vector, wanted: Matrix) -> tuple[float, Matrix]:
    """f = 1/N sum_{i<j} (|p_i - p_j| - wanted_ij)², for N points p in the plane"""
    points, count = x.reshape(-1, 2).T, len(wanted)
    distances = np.sqrt(squared_distances(points, points))
    errors = distances - wanted
    stiffness = errors / np.where(distances > 0.0, distances, np.inf)
    return 0.5 * squares(errors) / count, 2.0 * _pulls(points, stiffness) / count


@problem(
    "mds",
    Sizes(240, least=4, step=2),
    "multidimensional scaling from ten dimensions to two",
    doubles=lambda n: 2 * n * n,
)
def mds(n: int, *, seed: Seed = 0) -> Problem:
    stream = random_stream(seed, f"mds {n}")
    objects = clumps(stream, 10, 5, n // 2)
    wanted = np.sqrt(squared_distances(objects, objects))
    wanted /= math.sqrt(squares(wanted) / wanted.size)
    return ArrayProblem(stream.random_sample(n), _mds, wanted)


def _transport(x: Vector, gibbs: Matrix, demand: Vector) -> tuple[float, Vector]:
    """f = ε mean_i log sum_j demand_j exp((x_j - cost_ij) / ε) - demand'x

    `gibbs` is exp(-cost / ε). The gradient is what each target receives, less its demand.
    """
    shifted = x - x.max()  # f is the same, since the demands add up to 1
    scales = demand * exp(shifted / _ENTROPY)
    sums = inner(gibbs, scales)
    f = _ENTROPY * total(log(sums)) / sums.size - total(demand * shifted)
    return f, scales * product(1.0 / sums, gibbs) / sums.size - demand


@problem(
    "transport",
    Sizes(500, least=2),
    "the semi-dual of entropic optimal transport",
    doubles=lambda n: 3 * _SOURCES * n,
)
def transport(n: int, *, seed: Seed = 0) -> Problem:
    stream = random_stream(seed, f"transport {n}")
    costs = squared_distances(clumps(stream, 2, 4, _SOURCES), clumps(stream, 2, 4, n))
    demand = exp(0.5 * stream.standard_normal(n))
    gibbs = exp(-costs / (_ENTROPY * costs.max()))
    return ArrayProblem(np.zeros(n), _transport, gibbs, demand / total(demand))
