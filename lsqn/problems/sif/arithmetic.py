"""Stage 5: an expression as LLVM instructions, by Fortran's rules for mixed types.

No instruction carries a fast-math flag, so every processor gives the same bits.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

from llvmlite import ir

from lsqn.problems.sif.cards import USE_PYCUTEST, Fault
from lsqn.problems.sif.expressions import Constant, Expression, Kind, Operation, Variable

DOUBLE, INTEGER = ir.DoubleType(), ir.IntType(32)
_TYPES = {
    Kind.LOGICAL: ir.IntType(1),
    Kind.INTEGER: INTEGER,
    Kind.SINGLE: ir.FloatType(),
    Kind.DOUBLE: DOUBLE,
}
# Fortran's functions of real numbers, and the routines of LLVM or the C library for them.
_ROUTINES = (
    {name: f"llvm.{name.lower()}.f64" for name in ("SQRT", "EXP", "LOG", "LOG10", "SIN", "COS")}
    | {
        name: name.lower()
        for name in ["TAN", "ASIN", "ACOS", "ATAN", "ATAN2", "SINH", "COSH", "TANH"]
    }
    | {"AINT": "llvm.trunc.f64", "ANINT": "llvm.round.f64"}
)
_CONVERSIONS = {"DBLE": Kind.DOUBLE, "REAL": Kind.SINGLE, "INT": Kind.INTEGER}
# Older names, each of which takes one type only.
_GENERIC = (
    {f"D{name}": name for name in (*_ROUTINES, "ABS", "SIGN", "MOD")}
    | {"DINT": "AINT", "DNINT": "ANINT", "ALOG": "LOG", "ALOG10": "LOG10", "IDNINT": "NINT"}
    | {"IABS": "ABS", "ISIGN": "SIGN", "AMOD": "MOD", "IDINT": "INT", "IFIX": "INT"}
    | {"FLOAT": "REAL", "SNGL": "REAL", "DFLOAT": "DBLE"}
    | {old: name for name in ("MAX", "MIN") for old in (f"D{name}1", f"A{name}1", f"{name}0")}
)
_ARITIES = dict.fromkeys((*_ROUTINES, *_CONVERSIONS, "ABS", "NINT"), 1) | dict.fromkeys(
    ("ATAN2", "SIGN", "MOD", "MAX", "MIN"), 2
)
_RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
# A real exponent that is a whole number up to this size is done by multiplying, as pow is slow.
_MOST_FACTORS = 16


class Value(NamedTuple):
    kind: Kind
    code: Any


class Arithmetic:
    def __init__(self, builder: ir.IRBuilder) -> None:
        self._ir = builder

    def evaluate(self, tree: Expression, scope: Mapping[str, Value]) -> Value:
        if isinstance(tree, Constant):
            return constant(tree.kind, tree.value)
        if isinstance(tree, Variable):
            if tree.name not in scope:
                raise Fault(f"{tree.name} has no value here")
            return scope[tree.name]
        name = _GENERIC.get(tree.name, tree.name)
        if name[0].isalpha():
            _check_call(name, len(tree.operands))
        operands = [self.evaluate(operand, scope) for operand in tree.operands]
        if name[0] == ".":
            return self._logic(name, [self.convert(each, Kind.LOGICAL) for each in operands])
        if any(each.kind is Kind.LOGICAL for each in operands):
            raise Fault(f"{name} needs numbers, and is given a logical value")
        if name == "**":
            return self._power(operands[0], operands[1], _whole_number(tree.operands[1]))
        kind = max(each.kind for each in operands)
        codes = [self.convert(each, kind) for each in operands]
        if name in _RELATIONS:
            return Value(Kind.LOGICAL, self._compare(name, kind, *codes))
        if name[0].isalpha():
            return self._function(name, kind, codes)
        return Value(kind, self._operator(name, kind, *codes))

    def convert(self, value: Value, kind: Kind) -> Any:
        if value.kind is kind:
            return value.code
        if Kind.LOGICAL in (value.kind, kind):
            raise Fault("a number and a logical value are mixed")
        if kind is Kind.INTEGER:  # saturating, as a plain conversion of a huge real is undefined
            wide = self.convert(value, Kind.DOUBLE)
            return self._call("llvm.fptosi.sat.i32.f64", INTEGER, wide)
        if value.kind is Kind.INTEGER:
            return self._ir.sitofp(value.code, _TYPES[kind])
        change = self._ir.fpext if kind is Kind.DOUBLE else self._ir.fptrunc
        return change(value.code, _TYPES[kind])

    def _logic(self, name: str, codes: list[Any]) -> Value:
        build = self._ir
        instruction: Callable[..., Any] = {
            ".NOT.": build.not_,
            ".AND.": build.and_,
            ".OR.": build.or_,
            ".NEQV.": build.xor,
            ".EQV.": lambda a, b: build.not_(build.xor(a, b)),
        }[name]
        return Value(Kind.LOGICAL, instruction(*codes))

    def _compare(self, name: str, kind: Kind, a: Any, b: Any) -> Any:
        if kind is Kind.INTEGER:
            return self._ir.icmp_signed(name, a, b)
        return (self._ir.fcmp_unordered if name == "!=" else self._ir.fcmp_ordered)(name, a, b)

    def _operator(self, sign: str, kind: Kind, a: Any, b: Any = None) -> Any:
        build, whole = self._ir, kind is Kind.INTEGER
        if b is None:
            return a if sign == "+" else (build.neg if whole else build.fneg)(a)
        if sign == "/" and whole:
            # A division of integers can trap, and doubles give the same quotient.
            quotient = build.fdiv(build.sitofp(a, DOUBLE), build.sitofp(b, DOUBLE))
            return self.convert(Value(Kind.DOUBLE, quotient), kind)
        if whole:
            return {"+": build.add, "-": build.sub, "*": build.mul}[sign](a, b)
        return {"+": build.fadd, "-": build.fsub, "*": build.fmul, "/": build.fdiv}[sign](a, b)

    def _power(self, base: Value, exponent: Value, whole: int | None) -> Value:
        kind = max(base.kind, exponent.kind)
        if whole is None or abs(whole) > _MOST_FACTORS:
            operands = [self.convert(each, kind) for each in (base, exponent)]
            return self._in_double("llvm.pow.f64", kind, operands)
        one = constant(kind, 1).code
        product, square = one, self.convert(base, kind)
        for bit in reversed(f"{abs(whole):b}"):
            if bit == "1":
                product = self._operator("*", kind, product, square)
            square = self._operator("*", kind, square, square)
        return Value(kind, self._operator("/", kind, one, product) if whole < 0 else product)

    def _function(self, name: str, kind: Kind, codes: list[Any]) -> Value:
        if name in _CONVERSIONS:
            return Value(
                _CONVERSIONS[name], self.convert(Value(kind, codes[0]), _CONVERSIONS[name])
            )
        if name == "NINT":
            return self._function("INT", kind, [self._function("ANINT", kind, codes).code])
        if name in ("MAX", "MIN"):
            relation = ">" if name == "MAX" else "<"

            def better(a: Any, b: Any) -> Any:
                return self._ir.select(self._compare(relation, kind, b, a), b, a)

            return Value(kind, reduce(better, codes))
        if name in _ROUTINES and kind is Kind.INTEGER:
            raise Fault(f"{name} needs a real number, and is given an integer")
        exact = {"ABS": "llvm.fabs.f64", "SIGN": "llvm.copysign.f64", "MOD": "fmod"}
        return self._in_double((_ROUTINES | exact)[name], kind, codes)

    def _in_double(self, routine: str, kind: Kind, codes: list[Any]) -> Value:
        wide = [self.convert(Value(kind, code), Kind.DOUBLE) for code in codes]
        result = Value(Kind.DOUBLE, self._call(routine, DOUBLE, *wide))
        return Value(kind, self.convert(result, kind))

    def _call(self, routine: str, result: ir.Type, *arguments: Any) -> Any:
        module = self._ir.module
        if routine not in module.globals:
            signature = ir.FunctionType(result, [each.type for each in arguments])
            declared = ir.Function(module, signature, routine)
            for attribute in ("readnone", "nounwind"):  # so that equal calls are made once
                declared.attributes.add(attribute)
        return self._ir.call(module.globals[routine], arguments)


def constant(kind: Kind, value: float) -> Value:
    return Value(
        kind, ir.Constant(_TYPES[kind], int(value) if kind < Kind.SINGLE else float(value))
    )


def _check_call(name: str, count: int) -> None:
    if name not in _ARITIES:
        raise Fault(
            f"{name} is not a function of Fortran's own, and lsqn cannot use arrays or external "
            f"routines. {USE_PYCUTEST}"
        )
    if count != _ARITIES[name] and not (name in ("MAX", "MIN") and count > 2):
        raise Fault(f"{name} takes {_ARITIES[name]} arguments, not {count}")


def _whole_number(tree: Expression) -> int | None:
    match tree:
        case Constant(value=value) if value == int(value):
            return int(value)
        case Operation(name="-", operands=(operand,)):
            whole = _whole_number(operand)
            return None if whole is None else -whole
    return None
