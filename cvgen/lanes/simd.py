"""Teaches Numba values that hold one number for each lane, as LLVM vectors.

A kernel is then written as the scalar method, and each operation in it is a SIMD instruction by
construction: nothing rests on the loop vectoriser. Python's operators work on these values, and
a plain number among them stands for itself in every lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_cast,
    lower_getattr,
    models,
    register_model,
)

from cvgen.lanes.layout import LANES

DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
WORDS = ir.VectorType(ir.IntType(64), LANES)
FLAGS = ir.VectorType(ir.IntType(1), LANES)
PAIRS = ir.LiteralStructType([DOUBLES, DOUBLES])

# A product and a sum may fuse into one rounding. No other liberty is taken with floating point.
FUSE = ("contract",)


class LaneType(types.Type):
    """A value in each lane. `accepts` lists the types that convert to it."""

    llvm: ir.Type
    accepts: tuple[type, ...]

    def __init__(self) -> None:
        super().__init__(type(self).__name__)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, self.accepts) else None


class RealLanes(LaneType):
    llvm, accepts = DOUBLES, (types.Float, types.Integer)


class ComplexLanes(LaneType):
    llvm, accepts = PAIRS, (RealLanes, types.Number)


class BitLanes(LaneType):
    llvm, accepts = WORDS, (types.Integer,)


class MaskLanes(LaneType):
    llvm, accepts = FLAGS, (types.Boolean,)


REAL, COMPLEX, BITS, MASK = RealLanes(), ComplexLanes(), BitLanes(), MaskLanes()


class _LaneModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LaneType) -> None:
        super().__init__(manager, kind, kind.llvm)


for _kind in (RealLanes, ComplexLanes, BitLanes, MaskLanes):
    register_model(_kind)(_LaneModel)


def common_type(*kinds: Any) -> LaneType | None:
    """The lane type among these to which all the others convert."""
    for kind in kinds:
        if isinstance(kind, LaneType) and all(
            other == kind or isinstance(other, kind.accepts) for other in kinds
        ):
            return kind
    return None


def pair(builder: Any, real: Any, imag: Any) -> Any:
    """The complex value with these parts."""
    return builder.insert_value(builder.insert_value(PAIRS(ir.Undefined), real, 0), imag, 1)


def parts(builder: Any, value: Any) -> tuple[Any, Any]:
    """The real and imaginary parts of a complex value."""
    return builder.extract_value(value, 0), builder.extract_value(value, 1)


def call_llvm(builder: Any, name: str, value: Any) -> Any:
    """One of LLVM's functions of a real vector, such as ``sqrt``."""
    signature = ir.FunctionType(DOUBLES, [DOUBLES])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, [value])


def repeat(builder: Any, scalar: Any) -> Any:
    """A number in every lane."""
    vector = ir.VectorType(scalar.type, LANES)(ir.Undefined)
    first = builder.insert_element(vector, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, vector, ir.VectorType(ir.IntType(32), LANES)(None))


def _repeat_as(scalar_type: Any) -> Callable[..., Any]:
    return lambda context, builder, source, target, value: repeat(
        builder, context.cast(builder, value, source, scalar_type)
    )


lower_cast(types.Number, RealLanes)(_repeat_as(types.float64))
lower_cast(types.Integer, BitLanes)(_repeat_as(types.uint64))
lower_cast(types.Boolean, MaskLanes)(_repeat_as(types.boolean))


@lower_cast(RealLanes, ComplexLanes)
@lower_cast(types.Number, ComplexLanes)
def _to_complex(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    if isinstance(source, types.Complex):
        number = context.make_complex(builder, source, value)
        return pair(builder, repeat(builder, number.real), repeat(builder, number.imag))
    return pair(builder, context.cast(builder, value, source, REAL), DOUBLES(None))


_SIGNATURES: dict[Any, list[Any]] = {}


def _define(operation: Any, result: LaneType, operands: tuple[LaneType, ...], emit: Any) -> None:
    """Give an operator, and its in-place form, a meaning. The first signature that fits wins."""
    in_place = getattr(operator, f"i{operation.__name__.rstrip('_')}", None)
    for function in filter(None, (operation, in_place)):
        if function not in _SIGNATURES:
            _SIGNATURES[function] = []
            infer_global(function)(_operator_template(_SIGNATURES[function]))
        _SIGNATURES[function].append(result(*operands))
        lower_builtin(function, *map(type, operands))(
            lambda context, builder, signature, values: emit(builder, *values)
        )


def _operator_template(signatures: list[Any]) -> type:
    class Template(AbstractTemplate):
        def generic(self, given: tuple[Any, ...], keywords: Any) -> Any:
            if not any(isinstance(kind, LaneType) for kind in given):
                return None
            fitting = (
                signature
                for signature in signatures
                if len(signature.args) == len(given)
                and all(common_type(a, b) == a for a, b in zip(signature.args, given, strict=True))
            )
            return next(fitting, None)

    return Template


def _instruction(name: str, **options: Any) -> Callable[..., Any]:
    return lambda builder, *values: getattr(builder, name)(*values, **options)


_add, _sub, _mul = (_instruction(name, flags=FUSE) for name in ("fadd", "fsub", "fmul"))
_div, _neg = _instruction("fdiv"), _instruction("fneg")


def _by_part(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Apply `emit` to the real parts and to the imaginary parts. A real operand serves both."""

    def both(builder: Any, *values: Any) -> Any:
        split = [parts(builder, v) if v.type == PAIRS else (v, v) for v in values]
        return pair(builder, *(emit(builder, *part) for part in zip(*split, strict=True)))

    return both


def _complex_mul(builder: Any, left: Any, right: Any) -> Any:
    (a, b), (c, d) = parts(builder, left), parts(builder, right)
    real = _sub(builder, _mul(builder, a, c), _mul(builder, b, d))
    return pair(builder, real, _add(builder, _mul(builder, a, d), _mul(builder, b, c)))


def _complex_div(builder: Any, left: Any, right: Any) -> Any:
    c, d = parts(builder, right)
    numerator = _complex_mul(builder, left, pair(builder, c, _neg(builder, d)))
    return _by_part(_div)(
        builder, numerator, _add(builder, _mul(builder, c, c), _mul(builder, d, d))
    )


def _compare(symbol: str) -> Callable[..., Any]:
    method = "fcmp_unordered" if symbol == "!=" else "fcmp_ordered"  # NaN compares as in Python
    return lambda builder, left, right: getattr(builder, method)(symbol, left, right)


for _operation, _emit in (
    (operator.add, _add),
    (operator.sub, _sub),
    (operator.mul, _mul),
    (operator.truediv, _div),
):
    _define(_operation, REAL, (REAL, REAL), _emit)
_define(operator.neg, REAL, (REAL,), _neg)
_define(abs, REAL, (REAL,), lambda builder, value: call_llvm(builder, "fabs", value))

_define(operator.add, COMPLEX, (COMPLEX, COMPLEX), _by_part(_add))
_define(operator.sub, COMPLEX, (COMPLEX, COMPLEX), _by_part(_sub))
_define(operator.neg, COMPLEX, (COMPLEX,), _by_part(_neg))
_define(operator.mul, COMPLEX, (COMPLEX, REAL), _by_part(_mul))
_define(operator.mul, COMPLEX, (REAL, COMPLEX), _by_part(_mul))
_define(operator.mul, COMPLEX, (COMPLEX, COMPLEX), _complex_mul)
_define(operator.truediv, COMPLEX, (COMPLEX, REAL), _by_part(_div))
_define(operator.truediv, COMPLEX, (COMPLEX, COMPLEX), _complex_div)

for _name, _symbol in {
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "eq": "==",
    "ne": "!=",
}.items():
    _define(getattr(operator, _name), MASK, (REAL, REAL), _compare(_symbol))

for _name in ("and_", "or_", "xor"):
    _define(getattr(operator, _name), MASK, (MASK, MASK), _instruction(_name))
    _define(getattr(operator, _name), BITS, (BITS, BITS), _instruction(_name))
_define(operator.invert, MASK, (MASK,), lambda builder, mask: builder.xor(mask, FLAGS([1] * LANES)))

for _name, _llvm in {"add": "add", "mul": "mul", "lshift": "shl", "rshift": "lshr"}.items():
    _define(getattr(operator, _name), BITS, (BITS, BITS), _instruction(_llvm))


for _lanes in (REAL, COMPLEX):

    @infer_getattr
    class _Parts(AttributeTemplate):
        key = _lanes

        def generic_resolve(self, kind: LaneType, name: str) -> Any:
            return REAL if name in ("real", "imag") else None


lower_getattr(RealLanes, "real")(lambda context, builder, kind, value: value)
lower_getattr(RealLanes, "imag")(lambda context, builder, kind, value: DOUBLES(None))
lower_getattr(ComplexLanes, "real")(lambda context, builder, kind, z: parts(builder, z)[0])
lower_getattr(ComplexLanes, "imag")(lambda context, builder, kind, z: parts(builder, z)[1])
