"""The one way that lsqn compiles a function."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first call and cache on disk.

    There is no `fastmath`, so LLVM neither reorders sums nor fuses multiply-adds, and every
    processor gives the same bits. Division by zero gives inf or NaN, as in NumPy.
    """
    # numba's cache watches only the function's own file. Its key includes the qualified name.
    function.__qualname__ += "_" + _imports_digest(function.__module__)
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder for the cache is writable
        return cast(_Function, numba.njit(**options)(function))


@cache
def _imports_digest(module: str) -> str:
    """A digest of the files of every compiled function that `module` imports, however deep."""
    homes = {
        value.__module__
        for value in vars(sys.modules[module]).values()
        if type(value).__module__.startswith("numba.")
        and getattr(value, "__module__", "").startswith("lsqn.")
    }
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for home in sorted(homes - {module}):
        digest.update(Path(str(sys.modules[home].__file__)).read_bytes())
        digest.update(_imports_digest(home).encode())
    return digest.hexdigest()[:8]
