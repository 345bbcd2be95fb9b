"""A user's solvers and problem."""

import numpy as np

import lsqn


def descent(fg, x0, callback, rate=0.1, m=None):
    print(f"rate {rate}, m {m}")
    x = x0
    while True:
        x = x - rate * fg(x)[1]
        callback(x)


def newton(fg, x0):
    return x0 - fg(x0)[1] / 2


def broken(fg, x0):
    print("about to fail")
    raise ArithmeticError("no step")


def bowl(n=10, seed=0):
    x0 = np.arange(1.0, n + 1) + (seed or 0)
    return lsqn.Problem(name="bowl", x0=x0, fg=lambda x: (x @ x, 2 * x), f=lambda x: x @ x)
