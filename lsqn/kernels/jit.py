"""The one way that lsqn compiles a function.

There is no `fastmath`, so LLVM neither reorders sums nor fuses multiply-adds, and every processor
gives the same bits. Division by zero gives inf or NaN, as in NumPy.

Arguments that travel together are plain tuples. A named one would cost a microsecond a call.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from lsqn.kernels.compiler.dispatcher import Kernel

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile when needed, and cache on disk."""
    return cast(_Function, Kernel(function, allocates=True))


def lean_kernel(function: _Function) -> _Function:
    """A kernel that neither makes nor returns an array.

    It needs no reference counts, and so is quicker both to compile and to call.
    """
    return cast(_Function, Kernel(function, allocates=False))
