"""What every built-in problem owes to the solvers."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from lsqn.base.errors import InputError
from lsqn.problems.catalogue import all_problems, find_problem
from lsqn.problems.families.common import sincos

ENTRIES = {entry.name: entry for entry in all_problems().values()}
# Chebyquad's polynomials of high degree are too steep for finite differences.
LARGER = dict.fromkeys(ENTRIES, 77) | {"MGH-CHEBYQUAD": 9}
# The smallest size, and one that fills the vector lanes and leaves a remainder.
CASES = [
    pytest.param(name, {"n": n}, id=f"{name}-{n}")
    for name, entry in ENTRIES.items()
    for n in sorted({entry.sizes.least, entry.sizes.nearest(LARGER[name])[-1]})
]
CASES += [
    ("quadratic", {"n": 21, "condition": 1e3, "distinct": 4, "rotate": True}),
    ("logistic", {"n": 10, "samples": 50, "spread": 10, "correlation": 0.5, "l2": 0.1}),
    ("quartic", {"n": 20, "eps": 0.5, "sigma": 0, "flat": True}),
]


def near_start(problem):
    return problem.x0 + 0.1 * np.sin(np.arange(1, problem.n + 1))


@pytest.mark.parametrize(("name", "options"), CASES)
def test_gradient_matches_finite_differences(name, options):
    problem = find_problem(name).make(options)
    x = near_start(problem)
    f, g = problem.fg(x)
    h = 1e-4

    def rise(step):
        return problem.f(x + step) - problem.f(x - step)

    differences = [(8 * rise(step) - rise(2 * step)) / (12 * h) for step in h * np.eye(problem.n)]
    rounding = 2e-15 * abs(f) / h
    # CUTEst rounds the exponents of BROYDN7D to single precision, in f and in g separately.
    slack = 1e-6 if name == "BROYDN7D" else 1e-9
    assert differences == pytest.approx(g, rel=1e-7, abs=slack * max(abs(g)) + rounding)


@pytest.mark.parametrize(("name", "options"), CASES)
def test_f_alone_has_the_same_bits_and_all_of_g_is_set(name, options):
    problem = find_problem(name).make(options)
    assert problem.bounded == ENTRIES[name].bounded
    n = problem.n
    # NaN all round x and g shows up any access past their ends.
    memory = np.full((2, n + 32), np.nan)
    x, g = memory[:, 16:-16]
    x[:] = near_start(problem)

    f = problem.evaluate(x, g)

    assert math.isfinite(f)
    assert f == problem.f(x)
    assert np.isfinite(g).all()
    assert np.isnan(memory).sum() == 64
    assert np.array_equal(x, near_start(problem))
    assert np.array_equal(g, problem.fg(x)[1])


@pytest.mark.parametrize("name", ENTRIES)
def test_a_wild_point_gives_a_value_and_no_exception(name):
    entry = ENTRIES[name]
    problem = entry.make({"n": entry.sizes.least})
    for value in (0.0, 1e200, -math.inf):
        assert isinstance(problem.fg(np.full(problem.n, value))[0], float)
    assert math.isnan(problem.fg(np.full(problem.n, math.nan))[0])


def test_names_can_be_typed_on_a_command_line():
    names = [name for entry in ENTRIES.values() for name in (entry.name, *entry.aliases)]
    assert all(name.replace("-", "").isalnum() for name in names)


@pytest.mark.parametrize(
    ("name", "n", "nearest"),
    [
        ("ARWHEAD", 1, "size is 2"),
        ("DIXMAANB", 1000, "sizes are 999 and 1002"),
        ("MSQRTALS", 1000, "sizes are 961 and 1024"),
        ("SPMSRTLS", 5000, "sizes are 4999 and 5002"),
        ("WOODS", 10, "sizes are 8 and 12"),
        ("ROSENBR", 3, "size is 2"),
        ("PENALTY2", 5000, "size is 3500"),
    ],
)
def test_invalid_n_names_the_nearest_sizes(name, n, nearest):
    with pytest.raises(InputError, match=f"nearest valid {nearest}"):
        find_problem(name).make({"n": n})


def test_the_docs_name_every_problem_and_option():
    page = Path(__file__).parents[2] / "docs" / "problems.md"
    words = set(re.findall(r"[\w-]+", page.read_text(encoding="utf-8")))
    assert {word for name, entry in ENTRIES.items() for word in (name, *entry.options)} <= words


def test_sincos_is_within_one_ulp_of_the_c_library():
    rng = np.random.default_rng(0)
    spread = rng.uniform(-1, 1, 20_000) * 10 ** rng.uniform(-3, 16, 20_000)
    t = np.concatenate([spread, np.arange(-40, 41) * math.pi / 4, [1e-300, 1e8, 1e300]])
    sines, cosines = np.empty((2, t.size))
    sincos(t, sines, cosines)
    for ours, function in ((sines, math.sin), (cosines, math.cos)):
        theirs = np.array([function(angle) for angle in t])
        assert (abs(ours - theirs) <= np.spacing(abs(theirs))).all()
