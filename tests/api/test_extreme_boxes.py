import numpy as np
import pytest

import lsqn

pytestmark = pytest.mark.parametrize("method", ["swift", "lbfgsb"])


def test_a_variable_is_not_put_on_its_bound_if_f_is_higher_there(method):
    def fg(x):
        return (1e7 * x[0] - 0.3) ** 2, 2e7 * (1e7 * x - 0.3)

    assert lsqn.minimize(fg, [2.9e-8], method=method, jac=True, bounds=[(0, 1e-7)]).fun < 1.1e-4


def test_nothing_is_unbounded_in_a_finite_box(method):
    def fg(x):
        return -(x[0] ** 4), -4 * np.power(x, 3)

    result = lsqn.minimize(fg, [1.0], method=method, jac=True, bounds=[(0, 1e5)])
    assert (result.success, result.x[0]) == (True, 1e5)
