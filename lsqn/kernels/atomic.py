"""What kernels need to work together from several threads. Nothing here checks bounds.

A thread that reads a counter's new value also sees all that the writer stored before it.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_COUNTERS = types.int64[:, ::1]


def _counter(context: Any, builder: Any, counters: Any, row: Any) -> Any:
    array = context.make_array(_COUNTERS)(context, builder, counters)
    return builder.gep(array.data, [builder.mul(row, builder.extract_value(array.shape, 1))])


@intrinsic
def peek(_: Any, counters: Any, row: Any) -> Any:
    """counters[row, 0], read afresh."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_counter(context, builder, *args), "acquire", 8)

    return types.int64(_COUNTERS, types.intp), emit


@intrinsic
def raise_to(_: Any, counters: Any, row: Any, value: Any) -> Any:
    """Raise counters[row, 0] to `value`, if it is lower, in one step. Returns what it was."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("max", _counter(context, builder, *args[:2]), args[2], "acq_rel")

    return types.int64(_COUNTERS, types.intp, types.int64), emit


@intrinsic
def give_way(_: Any) -> Any:
    """Let another thread have this core, if one is waiting for it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(32), [])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, "sched_yield"), [])

    return types.int32(), emit
