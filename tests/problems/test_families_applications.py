"""The set `applications`. `test_families.py` checks each whole gradient at two small sizes."""

import pickle

import numpy as np
import pytest
import yaml
from scipy.optimize import Bounds, minimize

from lsqn import get_problem
from lsqn.base.errors import InputError
from lsqn.base.shipped import SETS
from lsqn.problems.catalogue import all_problems, find_problem

NAMES = yaml.safe_load((SETS / "applications.yaml").read_text())["problems"]
each_application = pytest.mark.parametrize("name", NAMES)


def test_the_set_holds_the_whole_family():
    family = [e.name for e in all_problems().values() if ".applications." in e.build.__module__]
    assert sorted(family) == NAMES


@each_application
def test_slopes_match_finite_differences_at_the_default_size(name):
    problem, rng, h = get_problem(name), np.random.default_rng(0), 1e-5
    x = problem.x0 + 0.02 * rng.standard_normal(problem.n)
    g = problem.fg(x)[1]
    for d in rng.standard_normal((3, problem.n)) / np.sqrt(problem.n):
        slope = (problem.f(x + h * d) - problem.f(x - h * d)) / (2 * h)
        assert slope == pytest.approx(g @ d, rel=1e-6, abs=1e-8 * np.linalg.norm(g))


@each_application
def test_the_seed_decides_the_data(name):
    first, again, other = (get_problem(f"{name}:seed={seed}") for seed in (1, 1, 2))
    g, same, different = (problem.fg(problem.x0)[1] for problem in (first, again, other))
    assert np.array_equal(g, same)
    assert not np.allclose(g, different)


@each_application
def test_a_pickled_copy_is_the_same_problem(name):
    problem = get_problem(name)
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.f(copy.x0) == problem.f(problem.x0)
    assert np.array_equal(copy.box(), problem.box())


@each_application
@pytest.mark.parametrize("variant", ["permute", "rotate"])
def test_a_variant_turns_the_gradient_and_keeps_f(name, variant):
    if variant == "rotate" and find_problem(name).bounded:
        with pytest.raises(InputError, match="has bounds"):
            get_problem(f"{name}:rotate=true")
        return
    plain, varied = get_problem(name), get_problem(f"{name}:{variant}=true")
    (f, g), (varied_f, varied_g) = plain.fg(plain.x0), varied.fg(varied.x0)
    assert varied_f == pytest.approx(f)
    assert np.linalg.norm(varied_g) == pytest.approx(np.linalg.norm(g))
    assert not np.allclose(varied_g, g)


@each_application
def test_scipy_solves_it_and_any_bounds_matter(name):
    problem = get_problem(name)
    options = {"ftol": 0, "gtol": 1e-6, "maxfun": 10_000}
    box = Bounds(*problem.box())
    end = minimize(problem.fg, problem.x0, jac=True, method="L-BFGS-B", bounds=box, options=options)
    assert max(abs(problem.project(end.x - end.jac) - end.x)) <= 1e-6
    assert (max(abs(end.jac)) > 1e-5) == problem.bounded


@pytest.mark.parametrize("n", [12, 36, 120])
def test_the_gaussian_process_feels_its_length_scales_at_any_size(n):
    problem = get_problem(f"gaussian-process:n={n}")
    assert abs(problem.fg(problem.x0)[1][:-2].sum()) > 1e-4
