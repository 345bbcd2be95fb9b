import numpy as np
import pytest
from oracles import rosenbrock

from lsqn import Problem, get_problem
from lsqn.problems.gradient_check import check_gradient

PLAIN = get_problem("CRAGGLVY", n=20)


def variant(options, seed=0):
    return get_problem(f"CRAGGLVY:n=20,{options}", seed=seed)


@pytest.mark.parametrize("options", ["rotate=true", "permute=true", "scale_x=100"])
def test_a_change_of_variables_keeps_f_and_gives_the_right_gradient(options):
    changed = variant(options)
    assert not np.allclose(changed.x0, PLAIN.x0) or "permute" in options
    assert not np.allclose(changed.fg(changed.x0)[1], PLAIN.fg(PLAIN.x0)[1])
    assert changed.f(changed.x0) == pytest.approx(PLAIN.f(PLAIN.x0))
    assert check_gradient(changed) == []


def test_variants_combine():
    changed = variant("perturb=0.1,rotate=true,permute=true,scale_x=10,scale_f=1e3")
    nudged = variant("perturb=0.1")
    assert changed.f(changed.x0) == pytest.approx(1e3 * PLAIN.f(nudged.x0))
    assert 0.05 < np.abs((nudged.x0 - PLAIN.x0) / np.maximum(1, PLAIN.x0)).max() <= 0.1
    assert check_gradient(changed) == []


def test_noise_has_the_given_size_and_is_a_function_of_x_and_the_seed():
    noisy, (f, g) = variant("noise_f=1e-3,noise_g=1e-2"), PLAIN.fg(PLAIN.x0)
    f_noisy, g_noisy = noisy.fg(PLAIN.x0)
    assert 0 < abs(f_noisy / f - 1) <= 1e-3
    assert 0.5e-2 < np.abs(g_noisy[g != 0] / g[g != 0] - 1).max() <= 1e-2
    assert noisy.f(PLAIN.x0) == f_noisy != variant("noise_f=1e-3", seed=1).f(PLAIN.x0)


@pytest.mark.parametrize("options", ["perturb=0.1", "rotate=true", "scale_x=10"])
def test_a_seed_fixes_the_variant(options):
    assert np.array_equal(variant(options, 3).x0, variant(options, 3).x0)
    assert not np.array_equal(variant(options, 3).x0, variant(options, 4).x0)


@pytest.mark.parametrize(("n", "index"), [(10, 0), (5000, 3777)])
def test_the_gradient_check_names_one_slightly_wrong_component(n, index):
    right = get_problem("LIARWHD", n=n)

    def fg(x):
        f, g = right.fg(x)
        g[index] *= 1.01
        return f, g

    assert {found.index for found in check_gradient(Problem("wrong", right.x0, fg))} == {index}


def test_the_gradient_check_finds_a_fault_that_vanishes_at_the_start():
    wrong = Problem("wrong", [0.0, 0.0], lambda x: (x @ x, x))
    assert {found.where for found in check_gradient(wrong)} == {"near x0"}


@pytest.mark.parametrize("factor", [1e-20, 1.0, 1e20])
def test_the_gradient_check_passes_a_right_gradient_at_any_scale(factor):
    scaled = Problem("right", [-1.2, 1], lambda x: [factor * part for part in rosenbrock(x)])
    assert check_gradient(scaled) == []


@pytest.mark.parametrize(
    "name", ["BROWNBS", "PENALTY1", "QUARTC", "FLETCBV3", "MOREBV", "BROYDN7D"]
)
def test_the_gradient_check_raises_no_false_alarm_on_badly_scaled_problems(name):
    assert check_gradient(get_problem(name)) == []
