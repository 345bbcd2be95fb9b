"""Digests of all that a kernel's machine code depends on.

They are taken from the code as it is loaded. No path or date goes into them, so a cache serves any
checkout or environment that has the same code.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.registry import cpu_target

_NUMBA_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
    "USING_SVML",
)


@cache
def compiler_fingerprint() -> str:
    """Of the compiler's versions and settings, the processor, and our own extensions of numba."""
    here = Path(__file__)
    facts = (
        sys.implementation.cache_tag,
        [library.__version__ for library in (numba, llvmlite, np)],
        [str(getattr(numba.config, name, None)) for name in _NUMBA_SETTINGS],
        cpu_target.target_context.codegen().magic_tuple(),
        here.with_name("dispatcher.py").read_bytes(),
        [here.parent.with_name(name).read_bytes() for name in ("lanes.py", "atomic.py")],
    )
    return _digest(facts)


@cache
def fingerprint(function: Callable[..., Any]) -> str:
    """Of a function, the constants that it reads, and the kernels that it calls, however deep."""
    names, known = sorted(set(names_used(function.__code__))), function.__globals__
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    read = [(name, known[name]) for name in names if name in known]
    for _, value in list(read):
        if isinstance(value, ModuleType) and value.__name__.startswith("lsqn."):
            read += [(name, vars(value)[name]) for name in names if name in vars(value)]
    parts = (function.__code__, function.__defaults__, cells, read)
    return _digest((function.__module__, function.__qualname__, _described(parts)))


def names_used(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_used(constant)


def _described(value: Any) -> Any:
    """`value` as something whose repr is whole, and the same in every process."""
    if isinstance(value, tuple | list):
        return [_described(item) for item in value]
    if isinstance(value, CodeType):
        return value.co_code, value.co_argcount, value.co_names, _described(value.co_consts)
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, _digest(value.tobytes())
    if isinstance(value, numba.core.dispatcher.Dispatcher):
        return fingerprint(value.py_func), value.targetoptions
    return getattr(value, "__name__", value)


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()
