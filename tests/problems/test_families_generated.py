"""Problems with a seed or options, and the rotation."""

import math

import numpy as np
import pytest

from lsqn.base.errors import InputError
from lsqn.problems.catalogue import find_problem
from lsqn.problems.rotation import Rotation, rotated


def make(name, **options):
    return find_problem(name).make(options)


def quadratic_matrix(**options):
    problem = make("quadratic", **options)
    return np.array([problem.fg(column)[1] / 2 for column in np.eye(problem.n)])


def matrix_of(apply, n):
    transposed = np.empty((n, n))
    for column, image in zip(np.eye(n), transposed, strict=True):
        apply(column, image)
    return transposed.T


@pytest.mark.parametrize(
    ("name", "options", "pinned"),
    [
        ("quadratic", {}, 13.95954894488137),
        ("quadratic", {"n": 10, "spectrum": "lu-cube", "seed": 3}, 2.0742769298695793),
        ("quadratic", {"n": 21, "condition": 1e3, "rotate": True, "seed": 1}, 3872.627806284707),
        ("siegel", {"n": 20, "seed": 2}, 2.0117589976038777),
        (
            "logistic",
            {"n": 10, "samples": 50, "spread": 10, "correlation": 0.5, "seed": 4},
            0.6853742909913283,
        ),
    ],
)
def test_a_seed_fixes_the_problem(name, options, pinned):
    def value(problem):
        return problem.f(problem.x0 + 0.1 * np.sin(np.arange(1, problem.n + 1)))

    assert value(make(name, **options)) == pytest.approx(pinned, rel=1e-13)
    assert value(make(name, **options | {"seed": 99})) != pytest.approx(pinned, rel=1e-6)


@pytest.mark.parametrize(
    ("spectrum", "floor", "power"), [("lu-square", 1e-2, 2), ("lu-cube", 1e-3, 3)]
)
def test_lu_spectra_are_powers_of_uniform_draws(spectrum, floor, power):
    problem = make("quadratic", n=10_000, spectrum=spectrum)
    u = (problem.fg(problem.x0)[1] / 2 - floor) ** (1 / power)
    assert np.sort(u) == pytest.approx(np.linspace(0, 1, 10_000), abs=0.02)


def test_sizes_and_spectra_draw_independently():
    five, ten = (np.diag(quadratic_matrix(n=n)) for n in (5, 10))
    cubes = np.diag(quadratic_matrix(n=5, spectrum="lu-cube"))
    assert not np.isin(five, ten).any()
    assert not np.allclose(np.sqrt(five - 1e-2), np.cbrt(cubes - 1e-3))


@pytest.mark.parametrize("condition", [1, 7.3, 1e12])
def test_condition_is_met_exactly_in_equal_ratios(condition):
    d = np.diag(quadratic_matrix(n=13, condition=condition))
    assert d.max() / d.min() == condition
    assert d[1:] / d[:-1] == pytest.approx(condition ** (1 / 12))


@pytest.mark.parametrize("rotate", [False, True])
@pytest.mark.parametrize("options", [{}, {"condition": 100}])
def test_distinct_counts_the_eigenvalues(options, rotate):
    eigenvalues = np.linalg.eigvalsh(quadratic_matrix(n=31, distinct=4, rotate=rotate, **options))
    assert np.count_nonzero(np.diff(eigenvalues) > 1e-9) == 3


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("quadratic", {"n": 5, "distinct": 6}, "more than n"),
        ("quadratic", {"spectrum": "lu-square", "condition": 10}, "give one"),
        ("quadratic", {"distinct": 1, "condition": 10}, "can only be 1"),
        ("quadratic", {"distinct": 2, "condition": 1}, "no room"),
        ("quadratic", {"condition": 0.5}, "condition should be greater"),
        ("logistic", {"correlation": 1}, "correlation should be less"),
        ("logistic", {"samples": 10**13}, "GiB of memory"),
        ("quartic", {"n": 100_000}, "Lower eps or n"),
    ],
)
def test_bad_options_are_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        make(name, **options)


@pytest.mark.parametrize("n", [1, 2, 3, 50, 51])
def test_rotation_is_orthogonal_and_backward_is_its_transpose(n):
    rotation = Rotation(n, seed=5)
    q = matrix_of(rotation.forward, n)
    assert q.T @ q == pytest.approx(np.eye(n), abs=1e-14)
    assert matrix_of(rotation.backward, n) == pytest.approx(q.T, abs=1e-14)


def test_diagonal_scaling_does_not_cure_a_rotated_quadratic():
    matrix = quadratic_matrix(n=400, condition=1e6, rotate=True)
    scales = np.sqrt(np.diag(matrix))
    assert np.linalg.cond(matrix) == pytest.approx(1e6, rel=1e-6)
    assert np.linalg.cond(matrix / np.outer(scales, scales)) > 5e5


def test_a_rotated_problem_is_the_same_problem_in_other_coordinates():
    plain = make("WOODS", n=12)
    turned, q = rotated(plain, seed=3), matrix_of(Rotation(12, seed=3).forward, 12)
    x = np.cos(np.arange(12))
    f, g = plain.fg(q @ x)
    assert q @ turned.x0 == pytest.approx(plain.x0)
    assert turned.f(x) == pytest.approx(f)
    assert turned.fg(x)[1] == pytest.approx(q.T @ g)


def test_siegel_is_the_energy_of_a_chain_near_the_straight_line():
    problem = make("siegel", n=20, seed=1)
    points = np.vstack([[0, 0], problem.x0.reshape(10, 2), [11, 0]])
    stretches = np.linalg.norm(np.diff(points, axis=0), axis=1) - 1
    energy = stretches @ stretches / 2 + 0.01 / 10 * points[:, 1].sum()
    assert problem.f(problem.x0) == pytest.approx(energy)
    assert abs(points - [[i, 0] for i in range(12)]).max() <= 1


def test_hardening_adds_a_quartic_term_to_each_spring():
    soft, hard = (make("siegel", n=20, seed=1, hardening=h) for h in (0, 10))
    x = soft.x0
    points = np.vstack([[0, 0], x.reshape(10, 2), [11, 0]])
    stretches = np.linalg.norm(np.diff(points, axis=0), axis=1) - 1
    assert hard.f(x) - soft.f(x) == pytest.approx(10 * (stretches**4).sum() / 4)
    differences = [(hard.f(x + h) - hard.f(x - h)) / 2e-6 for h in 1e-6 * np.eye(20)]
    assert hard.fg(x)[1] == pytest.approx(differences, abs=1e-6)


def test_logistic_is_stable_at_huge_margins():
    problem = make("logistic", n=5, l2=0)
    x = np.full(5, 1e6)
    f, g = problem.fg(x)
    assert problem.f(problem.x0) == pytest.approx(math.log(2))
    assert f == pytest.approx(g @ x)  # far out, the loss is linear along each ray


def test_logistic_features_have_the_chosen_spread_and_correlation():
    problem = make("logistic", n=3, samples=20_000, l2=0, spread=100, correlation=0.6)
    # At 0 the Hessian is a quarter of the features' covariance.
    covariance = np.array([2e4 * (problem.fg(h)[1] - problem.fg(-h)[1]) for h in 1e-4 * np.eye(3)])
    scales = np.sqrt(np.diag(covariance))
    assert scales == pytest.approx([1, 0.1, 0.01], rel=0.03)
    assert covariance / np.outer(scales, scales) == pytest.approx(0.6 + 0.4 * np.eye(3), abs=0.03)


@pytest.mark.parametrize("flat", [False, True])
def test_quartic_equals_its_matrix_form(flat):
    problem = make("quartic", eps=0.05, sigma=1e-9, flat=flat)
    i, z = np.arange(1, 101), problem.x0 - 1
    d = np.where(flat & (i >= 6) & (i <= 94), 1, 1.05 ** (i - 51))
    u = np.triu(np.ones((100, 100))) @ z
    expected = 1 + d @ z**2 / 2 + 1e-9 / 4 * (u @ u) ** 2
    assert problem.f(problem.x0) == pytest.approx(expected, rel=1e-12)
