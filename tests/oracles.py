"""Dense textbook formulas, and small helpers, that the solvers' tests share."""

import numpy as np

from lsqn import Problem
from lsqn.harness.driver import drive
from lsqn.harness.objective import Point
from lsqn.harness.stop import Stop
from lsqn.solvers.catalogue import all_solvers, find_solver

OUR_METHODS = [name for name, solver in all_solvers().items() if not solver.black_box]


def bfgs_update(H, s, y):
    V = np.eye(s.size) - np.outer(y, s) / (s @ y)
    return V.T @ H @ V + np.outer(s, s) / (s @ y)


def sr1_update(B, s, y):
    r = y - B @ s
    return B + np.outer(r, r) / (r @ s)


def spd(rng, n, condition=10.0):
    Q = np.linalg.qr(rng.standard_normal((n, n)))[0]
    return Q @ np.diag(np.geomspace(1, condition, n)) @ Q.T


def point(x, g):
    made = Point(len(x))
    made.x[:], made.g[:] = x, g
    return made


def walk(rng, steps, changes):
    """Points that differ by these steps and these changes of gradient."""
    start = rng.standard_normal((2, len(steps[0])))
    xs, gs = (np.cumsum([a, *b], axis=0) for a, b in zip(start, (steps, changes), strict=True))
    return [point(x, g) for x, g in zip(xs, gs, strict=True)]


def quadratic(A, x0):
    return Problem("quadratic", x0, lambda x: (0.5 * x @ A @ x, A @ x))


def rosenbrock(x):
    valley = x[1] - x[0] ** 2
    gradient = np.array([-400 * x[0] * valley - 2 * (1 - x[0]), 200 * valley])
    return 100 * valley**2 + (1 - x[0]) ** 2, gradient


def solve(name, problem, stop=None, watcher=None, **options):
    solver = find_solver(name)
    return drive(solver, solver.check(options), problem, stop or Stop(), watcher)


def iterates(name, problem, count, **options):
    """x0 and the next `count` iterates."""
    seen = [problem.x0]
    stop = Stop(tol=0.0, max_itn=count)
    solve(name, problem, stop, lambda referee: seen.append(referee.step.point.x.copy()), **options)
    return np.array(seen)
