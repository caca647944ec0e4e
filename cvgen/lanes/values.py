"""Functions of lane values, for compiled code, beside operators, ``abs``, ``real`` and ``imag``.

There is no branch on a lane value: compare to get a mask, then choose with `where`.
"""

from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types import containers
from numba.extending import intrinsic

from cvgen.lanes.compile import inlined
from cvgen.lanes.layout import LANES
from cvgen.lanes.simd import (
    BITS,
    COMPLEX,
    DOUBLES,
    FUSE,
    MASK,
    REAL,
    WORDS,
    call_llvm,
    common_type,
    pair,
    parts,
    repeat,
)

# These types exist in compiled code only. The names tell the reader what an argument is.
Lanes: TypeAlias = Any  # a real or complex number in each lane
Mask: TypeAlias = Any  # a truth value in each lane
Bits: TypeAlias = Any  # a 64-bit word in each lane


def _primitive(signature: Any, emit: Any) -> Any:
    return signature, lambda context, builder, signature, values: emit(builder, *values)


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """A real number in every lane."""
    return _primitive(REAL(REAL), lambda builder, value: value)


@intrinsic
def make_complex(typing: Any, real: Any, imag: Any) -> Any:
    """``real + i imag``."""
    return _primitive(COMPLEX(REAL, REAL), pair)


@intrinsic
def conj(typing: Any, value: Any) -> Any:
    """The complex conjugate. A real value is its own, so one routine serves both kinds."""

    def emit(builder: Any, z: Any) -> Any:
        real, imag = parts(builder, z)
        return pair(builder, real, builder.fneg(imag))

    if value == COMPLEX:
        return _primitive(COMPLEX(COMPLEX), emit)
    return _primitive(REAL(REAL), lambda builder, x: x)


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    """The square root; NaN below zero."""
    return _primitive(REAL(REAL), lambda builder, x: call_llvm(builder, "sqrt", x))


@intrinsic
def floor(typing: Any, value: Any) -> Any:
    """The largest whole number that is no greater."""
    return _primitive(REAL(REAL), lambda builder, x: call_llvm(builder, "floor", x))


@intrinsic
def rounded(typing: Any, value: Any) -> Any:
    """The value itself. A product that passes through here does not fuse with a later sum."""
    return _primitive(REAL(REAL), lambda builder, x: call_llvm(builder, "arithmetic.fence", x))


@intrinsic
def polynomial(typing: Any, value: Any, coefficients: Any) -> Any:
    """Horner's rule, written out, for a tuple of numbers with the highest power first."""

    def emit(builder: Any, x: Any, numbers: Any) -> Any:
        total, *rest = (repeat(builder, c) for c in cgutils.unpack_tuple(builder, numbers))
        for coefficient in rest:
            total = builder.fadd(builder.fmul(total, x, flags=FUSE), coefficient, flags=FUSE)
        return total

    return _primitive(REAL(REAL, containers.UniTuple(types.float64, len(coefficients))), emit)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where the mask holds, and `otherwise` in the rest."""
    kind = common_type(chosen, otherwise) or REAL

    def emit(builder: Any, flags: Any, yes: Any, no: Any) -> Any:
        if kind != COMPLEX:
            return builder.select(flags, _as_loaded(builder, yes), _as_loaded(builder, no))
        both = zip(parts(builder, yes), parts(builder, no), strict=True)
        return pair(builder, *(builder.select(flags, a, b) for a, b in both))

    return _primitive(kind(MASK, kind, kind), emit)


def _as_loaded(builder: Any, value: Any) -> Any:
    """LLVM would make a masked store of ``a[i] = where(mask, x, a[i])``, which is slow on AMD."""
    is_item = isinstance(value, ir.LoadInstr) and value.type == DOUBLES
    return call_llvm(builder, "arithmetic.fence", value) if is_item else value


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    """Whether the mask holds in some lane, as a plain truth value for ending a loop."""
    word = ir.IntType(LANES)
    return _primitive(
        types.boolean(MASK),
        lambda builder, flags: builder.icmp_unsigned("!=", builder.bitcast(flags, word), word(0)),
    )


@intrinsic
def to_bits(typing: Any, value: Any) -> Any:
    """The bits of a float64."""
    return _primitive(BITS(REAL), lambda builder, x: builder.bitcast(x, WORDS))


@intrinsic
def from_bits(typing: Any, bits: Any) -> Any:
    """The float64 with these bits."""
    return _primitive(REAL(BITS), lambda builder, x: builder.bitcast(x, DOUBLES))


@intrinsic
def top_bit(typing: Any, bits: Any) -> Any:
    """The mask of the lanes whose highest bit is set."""
    return _primitive(MASK(BITS), lambda builder, x: builder.icmp_signed("<", x, WORDS(None)))


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """The words 0, 1, ... across the lanes."""
    return _primitive(BITS(), lambda builder: WORDS(list(range(LANES))))


@inlined
def abs2(value: Lanes) -> Lanes:
    """The squared modulus of a real or complex value."""
    return (value * conj(value)).real


@inlined
def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The smaller one; NaN if either is."""
    return where((a < b) | (a != a), a, b)


@inlined
def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The larger one; NaN if either is."""
    return where((a > b) | (a != a), a, b)
