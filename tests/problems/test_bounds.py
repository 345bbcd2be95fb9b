import numpy as np
import pytest

import lsqn
from lsqn.problems.gradient_check import check_gradient
from lsqn.problems.problem_recipe import _nudged
from lsqn.problems.variants import Variant

LOWER, UPPER = np.array([0.1, 0.3, -np.inf, 0.7, 1]), np.array([0.7, 0.3, -0.3, 0.701, np.inf])


def guarded(fault=0.0):
    """It cannot be evaluated outside its box, which x0 is not in."""

    def fg(x):
        assert np.array_equal(x, np.clip(x, LOWER, UPPER))
        return np.sum(x**4), 4 * x**3 + fault

    return lsqn.Problem("guarded", np.full(5, 5.0), fg, lower=LOWER, upper=UPPER)


@pytest.mark.parametrize("key", ["perturb", "permute", "scale_x", "scale_f", "noise_g", "nudge"])
def test_a_variant_has_the_same_least_value_in_its_own_box(key):
    value = {"permute": True, "noise_g": 0.01}.get(key, 7.0)
    for seed in range(1, 5):
        plain = guarded()
        p = _nudged(plain, seed) if key == "nudge" else Variant(**{key: value}).apply(plain, seed)
        found = lsqn.minimize(p.fg, p.x0, jac=True, bounds=np.transpose(p.box()))
        least = np.sum(np.clip(0, LOWER, UPPER) ** 4) * (value if key == "scale_f" else 1)
        assert found.fun == pytest.approx(least, rel=1e-9)


def test_the_gradient_check_stays_in_the_box():
    assert check_gradient(guarded()) == []
    assert {wrong.index for wrong in check_gradient(guarded(0.1))} == {0, 2, 3, 4}
