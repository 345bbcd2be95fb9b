"""Bounds that a user's solver can unpack, or hand on to SciPy."""

from scipy.optimize import Bounds

from lsqn.kernels.jit import Vector


class BoundsPair(tuple[Vector, Vector], Bounds):
    """(lower, upper). SciPy would take a plain tuple for the bounds of two variables."""

    def __init__(self, pair: tuple[Vector, Vector]) -> None:
        Bounds.__init__(self, *pair)
