"""A solver and a problem of one's own, as my-solver.yaml uses them."""

import numpy as np

import lsqn


def barzilai_borwein(fg, x0, callback, window=10):
    """Gradient steps of length s's / s'y, halved until f is below its recent values.

    lsqn counts the calls of `fg`, and ends the run from inside `fg` or `callback`.
    """
    x, (f, g) = x0, fg(x0)
    length, recent = 1 / np.linalg.norm(g), [f]
    while length > 1e-30:
        s = -length * g
        f_new, g_new = fg(x + s)
        if not f_new <= max(recent[-window:]) + 1e-4 * (g @ s):
            length /= 2
            continue
        y = g_new - g
        x, g = x + s, g_new
        recent.append(f_new)
        length = (s @ s) / (s @ y) if s @ y > 0 else 2 * length
        callback(x)
    return x


def valley(n=10):
    """f = Σ i (exp(x_i) - x_i), least at x = 0."""
    weights = np.arange(1, n + 1)

    def fg(x):
        return np.sum(weights * (np.exp(x) - x)), weights * (np.exp(x) - 1)

    return lsqn.Problem(name="valley", x0=np.ones(n), fg=fg)
