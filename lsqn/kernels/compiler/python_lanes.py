"""The operations of `kernels/lanes.py` in NumPy, rounded in the same order."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from lsqn.kernels.lanes import BAND, WIDTH


class _Lanes(np.ndarray[Any, Any]):
    """A value, as compiled lanes are: `+=` leaves other names for the old one alone."""

    __iadd__: Any = np.ndarray.__add__
    __isub__: Any = np.ndarray.__sub__
    __imul__: Any = np.ndarray.__mul__


def _window(array: Any, offset: int) -> Any:
    part = array.ravel()[offset : offset + WIDTH]
    # Some kernels go on into the padding that follows an aligned vector.
    return part if part.size == WIDTH else as_strided(part, (WIDTH,), (part.itemsize,))


def _store(array: Any, offset: int, lanes: _Lanes) -> None:
    _window(array, offset)[:] = lanes


def _total(lanes: _Lanes) -> np.float64:
    a, b, c, d, e, f, g, h = lanes.tolist()
    return np.float64(((a + e) + (c + g)) + ((b + f) + (d + h)))


PYTHON_LANES: dict[str, Callable[..., Any]] = {
    "load": lambda array, offset: _window(array, offset).copy().view(_Lanes),
    "store": _store,
    "scratch": lambda: np.empty(BAND * WIDTH),
    "splat": lambda value: np.array((value,) * WIDTH).view(_Lanes),
    "splat_at": lambda array, offset: np.full(WIDTH, array.flat[offset]).view(_Lanes),
    "square_root": np.sqrt,
    "total": _total,
    "larger_magnitude": lambda a, b: np.maximum(abs(a), abs(b)),
    "largest_magnitude": lambda lanes: np.abs(lanes.view(np.ndarray)).max(),
}
