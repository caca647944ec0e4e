"""Arrays of lane values, for compiled code.

They are Numba arrays, so ``a[i, j]``, ``a[i]``, ``a[i:j]``, ``len(a)`` and ``a.shape`` work.
NumPy's functions and whole-array arithmetic do not.
"""

from typing import Any, TypeAlias, cast

from numba.core import cgutils, types
from numba.core.types import containers
from numba.extending import intrinsic

from cvgen.lanes.compile import F
from cvgen.lanes.layout import LANES
from cvgen.lanes.simd import BITS, COMPLEX, REAL

LaneArray: TypeAlias = Any  # exists in compiled code only


def borrowing(compiled: F) -> F:
    """Mark a kernel or routine that allocates nothing, and calls nothing that does.

    Numba then counts no references to arrays, in it or in the routines that it is first to call.
    Counting takes two calls for each row or slice, which can cost more than a short loop.
    """
    cast(Any, compiled).targetoptions["_nrt"] = False
    return compiled


def _array_of(kind: Any, ndim: int) -> Any:
    # A vector's natural alignment is its whole size, which NumPy's buffers do not promise.
    return types.Array(kind, ndim, "C", aligned=False)


def _item_bytes(kind: Any) -> int:
    return 8 * LANES * (2 if kind == COMPLEX else 1)


def _build(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any], owner: Any) -> Any:
    array = context.make_array(kind)(context, builder)
    strides = [context.get_constant(types.intp, _item_bytes(kind.dtype))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    pointer = builder.bitcast(data, array.data.type)
    context.populate_array(
        array, data=pointer, shape=shape, strides=strides, itemsize=strides[-1], meminfo=owner
    )
    return array._getvalue()


def _contiguous(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C"


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """A contiguous float64 argument ``[..., lane]``, seen as an array ``[...]`` of lane values."""
    if not (_contiguous(array) and array.dtype == types.float64):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(array)(context, builder, values[0])
        shape = cgutils.unpack_tuple(builder, source.shape)[:-1]
        # The caller keeps its argument alive, so the view need not count references.
        return _build(context, builder, signature.return_type, source.data, shape, None)

    return _array_of(REAL, array.ndim - 1)(array), emit


@intrinsic
def flat(typing: Any, array: Any) -> Any:
    """A contiguous array seen as one row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(array)(context, builder, values[0])
        kind = signature.return_type
        view = _build(context, builder, kind, source.data, [source.nitems], source.meminfo)
        if context.enable_nrt:
            context.nrt.incref(builder, kind, view)
        return view

    return (_array_of(array.dtype, 1)(array), emit) if _contiguous(array) else None


def _allocator(kind: Any, doc: str) -> Any:
    def allocate(typing: Any, shape: Any) -> Any:
        is_tuple = isinstance(shape, containers.BaseTuple)
        ndim = len(shape) if is_tuple else 1

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            lengths = cgutils.unpack_tuple(builder, values[0]) if is_tuple else [values[0]]
            size = context.get_constant(types.intp, _item_bytes(kind))
            for length in lengths:
                size = builder.mul(size, length)
            owner = context.nrt.meminfo_alloc_aligned(builder, size, 64)
            data = context.nrt.meminfo_data(builder, owner)
            cgutils.memset(builder, data, size, 0)
            return _build(context, builder, signature.return_type, data, lengths, owner)

        lengths = containers.UniTuple(types.intp, ndim) if is_tuple else types.intp
        return _array_of(kind, ndim)(lengths), emit

    allocate.__doc__ = doc
    return intrinsic(allocate)


zeros = _allocator(REAL, "A new real array, for a length or a tuple of lengths.")
complex_zeros = _allocator(COMPLEX, "A new complex array, for a length or a tuple of lengths.")
bit_zeros = _allocator(BITS, "A new array of 64-bit words.")


@intrinsic
def clear(typing: Any, array: Any) -> Any:
    """Set a contiguous array to zero."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target = context.make_array(array)(context, builder, values[0])
        cgutils.memset(builder, target.data, builder.mul(target.nitems, target.itemsize), 0)
        return context.get_dummy_value()

    return (types.none(array), emit) if _contiguous(array) else None


@intrinsic
def copy_into(typing: Any, target: Any, source: Any) -> Any:
    """Copy a contiguous array over the start of another that is at least as large."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        to = context.make_array(target)(context, builder, values[0])
        origin = context.make_array(source)(context, builder, values[1])
        cgutils.raw_memmove(builder, to.data, origin.data, origin.nitems, origin.itemsize)
        return context.get_dummy_value()

    fits = _contiguous(target) and _contiguous(source) and target.dtype == source.dtype
    return (types.none(target, source), emit) if fits else None
