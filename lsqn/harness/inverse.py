"""The form in which a method offers its approximation H to the inverse Hessian."""

from typing import Protocol

from lsqn.kernels.jit import Vector


class Inverse(Protocol):
    """Anything that gives H @ v, also after the run was cut off in the middle of a step.

    It is used only as a deep copy or a pickle of itself, so a product may spoil the next step.
    In such a copy, an array that was a view of another has memory of its own.
    """

    def __matmul__(self, v: Vector, /) -> Vector: ...
