"""A solver that asks for f and g in separate calls."""

import lsqn
from lsqn.harness.driver import drive
from lsqn.harness.solver import Solver
from lsqn.harness.stop import Stop

# It has no cheap f, so a call for f leaves the gradient at hand.
BOWL = lsqn.Problem("bowl", [1.0], lambda x: (x @ x, 2 * x))


def run(function, **stop):
    return drive(Solver("mine", function, "", black_box=True), {}, BOWL, Stop(**stop))


def test_a_gradient_that_was_at_hand_is_tested_too():
    def solve(box):
        box.test_every_evaluation()
        box.f([0.0])
        box.g([0.0])

    result = run(solve)
    assert (result.status, result.nfe, result.nge) == ("converged", 1, 1)


def test_a_gradient_that_was_at_hand_counts_against_the_budget():
    def solve(box):
        box.f([2.0])
        for _ in range(10):
            box.g([2.0])

    result = run(solve, max_nfe=3)
    assert (result.status, result.nge) == ("max_nfe", 3)
