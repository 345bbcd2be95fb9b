"""Run a kernel's own source in Python, for as long as that is quicker than compiling it.

The bits are the same either way, so the switch may come at any call. For that, every float is made
a NumPy scalar, which divides by zero as compiled code does, and lanes become small arrays.
The kernels of `lsqn/kernels` avoid `**`, which numba and NumPy round differently.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, cached_property
from time import perf_counter
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from lsqn.base.files import write_whole
from lsqn.kernels.compiler import waiting
from lsqn.kernels.compiler.disk_cache import cache_folder
from lsqn.kernels.compiler.fingerprint import names_used
from lsqn.kernels.compiler.python_lanes import PYTHON_LANES

# On a larger problem even a short run would use up the allowance.
_MOST_ENTRIES = 400
# About what compiling a method costs, and what loading it from the cache does.
_ALLOWANCE_SECONDS, _LOADING_SECONDS = 3.0, 0.3

_MATH = SimpleNamespace(
    inf=np.float64(math.inf),
    nan=np.float64(math.nan),
    sqrt=np.sqrt,
    copysign=np.copysign,
    frexp=np.frexp,
    ldexp=np.ldexp,
    hypot=np.hypot,
    # NumPy has a log of its own. Compiled code calls the C library's, as Python does.
    log=lambda x: np.float64(math.log(x)) if x > 0 else np.log(x),
)
_small: ContextVar[bool] = ContextVar("small", default=False)


class _Account:
    """The time spent uncompiled. It carries over, so that a later program compiles."""

    def __init__(self) -> None:
        self.spent = 0.0
        self._path = cache_folder() / "seconds-uncompiled"

    @cached_property
    def _spent_earlier(self) -> float:
        try:
            return float(self._path.read_text())
        except (OSError, ValueError):
            return 0.0

    @property
    def open(self) -> bool:
        return self._spent_earlier + self.spent < _ALLOWANCE_SECONDS

    def carry_over(self) -> None:
        with suppress(OSError):
            if not self.open:
                self._path.unlink()
            elif self.spent > _LOADING_SECONDS:  # less than that is no loss
                write_whole(self._path, repr(self._spent_earlier + self.spent))


_account = cache(_Account)


@contextmanager
def allowed_for(entries: int) -> Iterator[None]:
    """Let kernels that are not in the cache run uncompiled, if their arrays are this small."""
    token, before = _small.set(entries <= _MOST_ENTRIES), _account().spent
    try:
        yield
    finally:
        _small.reset(token)
        if _account().spent > before or not _account().open:
            _account().carry_over()


def pays(function: Callable[..., Any]) -> bool:
    return _small.get() and function.__module__.startswith("lsqn.kernels.") and _account().open


@cache
def stand_in(function: Callable[..., Any]) -> Callable[..., Any]:
    """What Python calls in place of the compiled function."""
    twin = _twin(function)

    def call(*args: Any) -> Any:
        started = perf_counter()
        with waiting.clock_stopped(), np.errstate(all="ignore"):
            result = twin(*_as_numpy(args))
        _account().spent += perf_counter() - started
        return _as_python(result)

    return call


@cache
def _twin(function: Callable[..., Any]) -> Callable[..., Any]:
    known = function.__globals__
    names = {
        name: _as_numpy(known[name]) for name in names_used(function.__code__) if name in known
    }
    return FunctionType(_as_numpy(function.__code__), names)


def _as_numpy(value: Any) -> Any:
    if type(value) is float:
        return np.float64(value)
    if type(value) is tuple:
        return tuple(map(_as_numpy, value))
    if isinstance(value, CodeType):
        return value.replace(co_consts=_as_numpy(value.co_consts))
    if hasattr(value, "py_func"):
        return _twin(value.py_func)
    if getattr(value, "__module__", None) == "lsqn.kernels.lanes":
        return PYTHON_LANES[value.__name__]
    return _MATH if value is math else value


def _as_python(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_as_python, value))
    return value.item() if isinstance(value, np.generic) else value
