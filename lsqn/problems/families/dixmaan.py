"""The twelve functions of Dixon and Maany, as CUTEst has them."""

import numpy as np

from lsqn.kernels.jit import Vector, kernel
from lsqn.kernels.vector import dot
from lsqn.problems.catalogue import Sizes, problem
from lsqn.problems.families.common import counting
from lsqn.problems.problem import InPlaceProblem, Problem


@kernel
def _dixmaan(x: Vector, g: Vector, w: Vector, beta: float, gamma: float) -> float:
    """With n = 3m,

    f = 1 + sum_{i<=n} w_i x_i² + β sum_{i<n} x_i² (x_{i+1} + x_{i+1}²)²
          + γ sum_{i<=2m} x_i² x_{i+m}⁴ + γ sum_{i<=m} w_i x_i x_{i+2m}

    Each loop writes to one run of memory, so that it vectorises.
    """
    n, m = x.size, x.size // 3
    t = np.empty(n)

    for i in range(n):
        t[i] = w[i] * x[i]
    f = dot(t, x)
    for i in range(g.size):
        g[i] = 2.0 * t[i]

    if beta:
        y, gy = x[1:], g[1:]
        for i in range(n - 1):
            t[i] = x[i] * (y[i] + y[i] * y[i])
        f += beta * dot(t[: n - 1], t)
        for i in range(gy.size):
            g[i] += 2.0 * beta * t[i] * (y[i] + y[i] * y[i])
        for i in range(gy.size):
            gy[i] += 2.0 * beta * t[i] * x[i] * (1.0 + 2.0 * y[i])

    y, gy = x[m:], g[m:]
    for i in range(2 * m):
        t[i] = x[i] * (y[i] * y[i])
    f += gamma * dot(t[: 2 * m], t)
    for i in range(gy.size):
        g[i] += 2.0 * gamma * t[i] * (y[i] * y[i])
    for i in range(gy.size):
        gy[i] += 4.0 * gamma * t[i] * x[i] * y[i]

    y, gy = x[2 * m :], g[2 * m :]
    for i in range(m):
        t[i] = gamma * w[i] * x[i]
    f += dot(y, t)
    for i in range(gy.size):
        g[i] += gamma * w[i] * y[i]
    for i in range(gy.size):
        gy[i] += t[i]
    return 1.0 + f


def _register(letter: str, power: int, beta: float, gamma: float) -> None:
    # CUTEst added a 1 to the names with β = 0 when it dropped their empty terms.
    name = f"DIXMAAN{letter}"

    @problem(
        name if beta else f"{name}1",
        Sizes(3000, least=3, step=3),
        f"Dixon and Maany, version {letter}",
        aliases=() if beta else (name,),
        sif=lambda n: {"M": n // 3},
    )
    def dixmaan(n: int) -> Problem:
        weights = np.ones(n)
        for _ in range(power):
            weights *= counting(n) / n
        return InPlaceProblem(np.full(n, 2.0), _dixmaan, weights, beta, gamma)


_BETA_GAMMA = ((0.0, 0.125), (0.0625, 0.0625), (0.125, 0.125), (0.26, 0.26))
for _power, _letters in enumerate(("ABCD", "EFGH", "IJKL")):  # w_i = (i/n)^power
    for _letter, (_beta, _gamma) in zip(_letters, _BETA_GAMMA, strict=True):
        _register(_letter, _power, _beta, _gamma)
