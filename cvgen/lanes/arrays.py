"""Arrays of lane values, for compiled code.

They are Numba arrays, so ``a[i, j]``, ``a[i]``, ``a[i:j]``, ``len(a)`` and ``a.shape`` work.
NumPy's functions and whole-array arithmetic do not. An array that compiled code makes lasts until
the line that made it runs again, or until its function returns something else.
"""

from typing import Any, TypeAlias

from numba.core import cgutils, types
from numba.core.runtime.context import NRTContext
from numba.core.types import containers
from numba.extending import intrinsic

from cvgen.lanes.simd import BITS, COMPLEX, REAL
from cvgen.lanes.views import COUNT, DATA, OWNER, is_contiguous, make_view, shape_of

LaneArray: TypeAlias = Any  # exists in compiled code only


def _array_of(kind: Any, ndim: int) -> Any:
    # A vector's natural alignment is its whole size, which NumPy's buffers do not promise.
    return types.Array(kind, ndim, "C", aligned=False)


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """A contiguous float64 argument ``[..., lane]``, seen as an array ``[...]`` of lane values."""
    if not (is_contiguous(array) and array.dtype == types.float64):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, shape = builder.extract_value(values[0], DATA), shape_of(builder, values[0])
        return make_view(context, builder, signature.return_type, data, shape[:-1])

    return _array_of(REAL, array.ndim - 1)(array), emit


@intrinsic
def flat(typing: Any, array: Any) -> Any:
    """A contiguous array seen as one row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, count, owner = (builder.extract_value(values[0], at) for at in (DATA, COUNT, OWNER))
        if context.enable_nrt:  # Numba's own pipeline counts references, and the view is one
            context.nrt.incref(builder, array, values[0])
        return make_view(context, builder, signature.return_type, data, [count], owner)

    return (_array_of(array.dtype, 1)(array), emit) if is_contiguous(array) else None


def _allocator(kind: Any, doc: str) -> Any:
    def allocate(typing: Any, shape: Any) -> Any:
        is_tuple = isinstance(shape, containers.BaseTuple)
        ndim = len(shape) if is_tuple else 1

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            lengths = cgutils.unpack_tuple(builder, values[0]) if is_tuple else [values[0]]
            size = cgutils.intp_t(context.get_abi_sizeof(kind.llvm))
            for length in lengths:
                size = builder.mul(size, length)
            memory = NRTContext(context, True)
            owner = memory.meminfo_alloc_aligned(builder, size, 64)
            data = memory.meminfo_data(builder, owner)
            cgutils.memset(builder, data, size, 0)
            return make_view(context, builder, signature.return_type, data, lengths, owner)

        lengths = containers.UniTuple(types.intp, ndim) if is_tuple else types.intp
        return _array_of(kind, ndim)(lengths), emit

    allocate.__doc__ = doc
    return intrinsic(allocate)


zeros = _allocator(REAL, "A new real array, for a length or a tuple of lengths.")
complex_zeros = _allocator(COMPLEX, "A new complex array, for a length or a tuple of lengths.")
bit_zeros = _allocator(BITS, "A new array of 64-bit words.")
ALLOCATORS = zeros, complex_zeros, bit_zeros


@intrinsic
def clear(typing: Any, array: Any) -> Any:
    """Set a contiguous array to zero."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target = context.make_array(array)(context, builder, values[0])
        cgutils.memset(builder, target.data, builder.mul(target.nitems, target.itemsize), 0)
        return context.get_dummy_value()

    return (types.none(array), emit) if is_contiguous(array) else None


@intrinsic
def copy_into(typing: Any, target: Any, source: Any) -> Any:
    """Copy a contiguous array over the start of another that is at least as large."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        to = context.make_array(target)(context, builder, values[0])
        origin = context.make_array(source)(context, builder, values[1])
        cgutils.raw_memmove(builder, to.data, origin.data, origin.nitems, origin.itemsize)
        return context.get_dummy_value()

    fits = is_contiguous(target) and is_contiguous(source) and target.dtype == source.dtype
    return (types.none(target, source), emit) if fits else None
