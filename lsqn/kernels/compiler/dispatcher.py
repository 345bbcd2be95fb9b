"""numba's dispatcher, with our own cache and fewer compilations.

Once a kernel has its machine code, a call goes straight to it and runs nothing of this module.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any

from numba import config, types
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from lsqn.kernels.compiler import uncompiled, waiting
from lsqn.kernels.compiler.disk_cache import Entry
from lsqn.kernels.compiler.fingerprint import compiler_fingerprint, fingerprint

Signature = tuple[Any, ...]
_UNCACHEABLE = (
    "Some of this code cannot be cached, and is compiled every time. Is NUMBA_OPT set to 0?"
)


class _Cached(CPUDispatcher):
    """Loads each signature from the cache, or compiles it there."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        fixed = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        super().__init__(function, targetoptions=fixed | options)

    def entry(self, signature: Signature) -> Entry:
        facts = (compiler_fingerprint(), fingerprint(self.py_func), self.targetoptions, signature)
        return Entry(self.py_func.__name__, repr(facts))

    def compile(self, signature: Signature) -> Any:
        with waiting.clock_stopped(), global_compiler_lock, _numba_at_work():
            if signature not in self.overloads and not self._load(entry := self.entry(signature)):
                waiting.compiling(self.py_func.__name__)
                with entry.claimed():  # another process may be at it, and then we wait for its work
                    if not self._load(entry):
                        self._build(signature, entry)
            return self.overloads[signature].entry_point

    def _load(self, entry: Entry) -> bool:
        if (stored := entry.read()) is None:
            return False
        self.targetctx.refresh()
        result = CompileResult._rebuild(self.targetctx, *stored)
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.add_overload(result)
        return True

    def _build(self, signature: Signature, entry: Entry) -> None:
        super().compile(signature)
        result = self.overloads[signature]
        if not self.targetoptions["_nrt"] and "array" in str(result.signature.return_type):
            raise TypeError(f"{self.py_func.__name__} returns an array, so it cannot be lean")
        if result.library.has_dynamic_globals:  # addresses are no use to another process
            waiting.tell(waiting.Notice(complaint=_UNCACHEABLE))
        else:
            entry.write(result._reduce())


class _Inner(_Cached):
    """A kernel as other kernels call it: with no wrapper for Python."""

    def get_call_template(self, args: Signature, kws: dict[str, Any]) -> Any:
        # numba would compile once for each integer literal that is passed.
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


class Kernel(_Cached):
    """A kernel as Python calls it."""

    def __init__(self, function: Callable[..., Any], allocates: bool) -> None:
        super().__init__(function, _nrt=allocates)

    @cached_property
    def _inner(self) -> _Inner:
        return _Inner(self.py_func, _nrt=self.targetoptions["_nrt"], no_cpython_wrapper=True)

    @property
    def _numba_type_(self) -> Any:
        return self._inner._numba_type_

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    def _compile_for_args(self, *args: Any) -> Any:
        """numba asks this for the function to call, whenever it has none for these arguments."""
        if uncompiled.pays(self.py_func):
            signature = tuple(map(self.typeof_pyval, args))
            if not _was_cached(self, signature):
                return uncompiled.stand_in(self.py_func)
        return super()._compile_for_args(*args)


@cache
def _was_cached(kernel: Kernel, signature: Signature) -> bool:
    return kernel.entry(signature).read() is not None


@contextmanager
def _numba_at_work() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is left to users' own code, and garbage is collected afterwards."""
    disabled, collecting = config.DISABLE_JIT, gc.isenabled()
    config.DISABLE_JIT = False
    gc.disable()
    try:
        yield
    finally:
        config.DISABLE_JIT = disabled
        if collecting:
            gc.enable()
