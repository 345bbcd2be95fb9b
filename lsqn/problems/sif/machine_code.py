"""Stage 5, finished: compile a file's routines, and call them on a model."""

import ctypes
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from lsqn.kernels.jit import Vector
from lsqn.problems.problem import Problem
from lsqn.problems.sif.functions import Functions
from lsqn.problems.sif.model import Model
from lsqn.problems.sif.sweeps import emit_module, table_entries

_ROUTINE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p)


@cache
def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple())


def _machine() -> Any:
    """For the plainest processor of this family, so that a cache can be shared."""
    return _target().create_target_machine(opt=2, jit=True)


def platform() -> str:
    """All that machine code depends on, beside its source."""
    return f"{llvm.get_process_triple()} {llvm.llvm_version_info}"


def compile_functions(functions: Functions) -> bytes:
    machine, module = _machine(), llvm.parse_assembly(str(emit_module(functions)))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    # Most inner loops have a few turns, and would only pay for the set-up of these.
    tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_object(module)


class SifProblem(Problem):
    def __init__(self, name: str, model: Model, code: bytes) -> None:
        super().__init__(name, model.x0, self.fg, self.f, model.lower, model.upper)
        del self._fg, self._f  # unused, and their cycle would keep a large model in memory
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._f_routine, self._fg_routine = map(self._routine, ("f", "fg"))
        z, slopes = np.zeros((2, model.constant_slopes.size))
        z[self.n : self.n + model.fixed.size] = model.fixed
        self._x, self._g = z[: self.n], slopes[: self.n]
        # Kept, since the table has only their addresses.
        self._entries = [
            e if isinstance(e, int) else np.ascontiguousarray(e)
            for e in table_entries(model, z, slopes)
        ]
        self._table = np.array([e if isinstance(e, int) else e.ctypes.data for e in self._entries])
        self._address = self._table.ctypes.data
        self._busy = threading.Lock()

    def _routine(self, name: str) -> Callable[[int], float]:
        return _ROUTINE(self._engine.get_function_address(name))

    def evaluate(self, x: Vector, g: Vector) -> float:
        with self._busy:
            self._x[:] = x
            if not g.size:
                return self._f_routine(self._address)
            f = self._fg_routine(self._address)
            g[:] = self._g
            return f
