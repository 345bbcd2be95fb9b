"""Stage 5, continued: the loops over elements and groups that give f and g.

First each element's value goes into z, and its derivatives are kept. Then each group adds its term
to f, and its derivatives by z to the vector `slopes`. Last, the chain rule passes the slope of each
element on to its variables. Every sum runs in the order of the model's arrays.

The code depends on the file's functions alone, so one compilation serves every size. It finds the
arrays through a table of counts and addresses, which `table_entries` lists in the order of use.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from lsqn.kernels.jit import Vector
from lsqn.problems.sif.arithmetic import DOUBLE, INTEGER
from lsqn.problems.sif.formulas import emit_function
from lsqn.problems.sif.functions import Function, Functions
from lsqn.problems.sif.model import Model

_WORD = ir.IntType(64)


def table_entries(model: Model, z: Vector, slopes: Vector) -> Iterator[int | NDArray[Any]]:
    yield from (z, slopes, z.size)
    first = model.x0.size + model.fixed.size
    for elements in model.elements:
        count, derivatives = len(elements.variables), np.zeros(elements.variables.shape)
        yield from (count, first, elements.variables, elements.parameters, derivatives)
        first += count
    for groups in model.groups:
        yield from (groups.scales.size, groups.starts, groups.indices, groups.weights)
        yield from (groups.constants, groups.scales, groups.parameters)


def emit_module(functions: Functions) -> ir.Module:
    """Two routines, `f` and `fg`. Each takes the address of the table, and returns f."""
    module = ir.Module("sif")
    for name, with_gradient in (("f", False), ("fg", True)):
        routine = ir.Function(module, ir.FunctionType(DOUBLE, [_WORD.as_pointer()]), name)
        routine.attributes.add("nounwind")
        _Sweeps(routine, with_gradient).emit(functions)
    return module


class _Array:
    def __init__(self, builder: ir.IRBuilder, address: Any, entry: ir.Type) -> None:
        self._ir, self._start = builder, builder.inttoptr(address, entry.as_pointer())

    def __getitem__(self, i: Any) -> Any:
        value = self._ir.load(self._ir.gep(self._start, [i]))
        return self._ir.zext(value, _WORD) if value.type == INTEGER else value

    def __setitem__(self, i: Any, value: Any) -> None:
        self._ir.store(value, self._ir.gep(self._start, [i]))

    def add_product(self, i: Any, a: Any, b: Any) -> None:
        self[i] = self._ir.fadd(self[i], self._ir.fmul(a, b))


class _Sweeps:
    def __init__(self, routine: ir.Function, with_gradient: bool) -> None:
        self._ir = ir.IRBuilder(routine.append_basic_block())
        self._table, self._read, self._with_gradient = routine.args[0], 0, with_gradient
        self._f, self._argument = self._ir.alloca(DOUBLE), self._ir.alloca(DOUBLE)
        self._z, self._slopes = self._array(DOUBLE), self._array(DOUBLE)

    def emit(self, functions: Functions) -> None:
        size = self._entry()
        self._ir.store(DOUBLE(0.0), self._f)
        if self._with_gradient:
            with self._loop(_WORD(0), size) as i:
                self._slopes[i] = DOUBLE(0.0)
        chain_rules = [self._elements(function) for function in functions.elements.values()]
        for function in functions.groups.values():
            self._groups(function)
        for emit_chain_rule in filter(None, chain_rules):
            emit_chain_rule()
        self._ir.ret(self._ir.load(self._f))

    def _elements(self, function: Function) -> Callable[[], None] | None:
        build, count, first = self._ir, self._entry(), self._entry()
        variables, parameters, derivatives = map(self._array, (INTEGER, DOUBLE, DOUBLE))
        if not function.is_defined:
            return None
        with self._loop(_WORD(0), count) as e:
            row = self._row(e, function.variables)
            inputs = [self._z[variables[k]] for k in row]
            constants = [parameters[k] for k in self._row(e, function.parameters)]
            self._z[build.add(first, e)], slopes = emit_function(build, function, inputs, constants)
            if self._with_gradient:
                for k, slope in zip(row, slopes, strict=True):
                    derivatives[k] = slope

        def emit_chain_rule() -> None:
            with self._loop(_WORD(0), count) as e:
                slope = self._slopes[build.add(first, e)]
                for k in self._row(e, function.variables):
                    self._slopes.add_product(variables[k], slope, derivatives[k])

        return emit_chain_rule if self._with_gradient else None

    def _groups(self, function: Function) -> None:
        build, count = self._ir, self._entry()
        starts, indices = self._array(INTEGER), self._array(INTEGER)
        weights, constants, scales, parameters = (self._array(DOUBLE) for _ in range(4))
        if not function.is_defined:
            return
        with self._loop(_WORD(0), count) as k:
            terms = starts[k], starts[build.add(k, _WORD(1))]
            build.store(build.fneg(constants[k]), self._argument)
            with self._loop(*terms) as t:
                self._add_product(self._argument, weights[t], self._z[indices[t]])
            own = [parameters[i] for i in self._row(k, function.parameters)]
            value, (slope,) = emit_function(build, function, [build.load(self._argument)], own)
            self._add_product(self._f, scales[k], value)
            if self._with_gradient:
                factor = build.fmul(scales[k], slope)
                with self._loop(*terms) as t:
                    self._slopes.add_product(indices[t], factor, weights[t])

    def _add_product(self, total: Any, a: Any, b: Any) -> None:
        self._ir.store(self._ir.fadd(self._ir.load(total), self._ir.fmul(a, b)), total)

    def _row(self, number: Any, columns: list[str]) -> list[Any]:
        start = self._ir.mul(number, _WORD(len(columns)))
        return [self._ir.add(start, _WORD(k)) for k in range(len(columns))]

    def _entry(self) -> Any:
        self._read += 1
        return self._ir.load(self._ir.gep(self._table, [_WORD(self._read - 1)]))

    def _array(self, entry: ir.Type) -> _Array:
        return _Array(self._ir, self._entry(), entry)

    @contextmanager
    def _loop(self, start: Any, stop: Any) -> Iterator[Any]:
        build, before = self._ir, self._ir.block
        test, body, after = (build.append_basic_block() for _ in range(3))
        build.branch(test)
        build.position_at_end(test)
        i = build.phi(_WORD)
        i.add_incoming(start, before)
        build.cbranch(build.icmp_signed("<", i, stop), body, after)
        build.position_at_end(body)
        yield i
        i.add_incoming(build.add(i, _WORD(1)), build.block)
        build.branch(test)
        build.position_at_end(after)
