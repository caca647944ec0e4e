"""LLVM code for the items and views of contiguous arrays, with Python's rules for indices."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

# The fields of a Numba array
OWNER, _PARENT, COUNT, ITEM_BYTES, DATA, SHAPE, _STRIDES = range(7)


def is_contiguous(kind: Any) -> bool:
    """Whether this is the type of an array whose last axis runs fastest, without gaps."""
    return isinstance(kind, types.Array) and kind.layout == "C"


def shape_of(builder: Any, array: Any) -> list[Any]:
    """The lengths of the axes."""
    ndim = array.type.elements[SHAPE].count
    return [builder.extract_value(array, [SHAPE, axis]) for axis in range(ndim)]


def make_view(
    context: Any, builder: Any, kind: Any, data: Any, shape: list[Any], owner: Any = None
) -> Any:
    """The contiguous array of type `kind` that starts at `data`."""
    array = context.get_value_type(kind)(None)
    size = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    data = builder.bitcast(data, array.type.elements[DATA])
    fields: list[tuple[Any, Any]] = [(DATA, data), (ITEM_BYTES, size)]
    count = None
    for axis, length in reversed(list(enumerate(shape))):
        stride = size if count is None else builder.mul(count, size)
        count = length if count is None else builder.mul(count, length)
        fields += [([SHAPE, axis], length), ([_STRIDES, axis], stride)]
    for place, value in [*fields, (COUNT, count), (OWNER, owner)]:
        if value is not None:
            array = builder.insert_value(array, value, place)
    return array


def locate(builder: Any, array: Any, indices: list[Any], cut: Any = None) -> tuple[Any, list[Any]]:
    """The address and the shape of ``array[*indices]``, or of ``array[*indices, cut]``."""
    shape = shape_of(builder, array)
    places = [_wrap(builder, index, length) for index, length in zip(indices, shape, strict=False)]
    rest = shape[len(indices) :]
    if cut is not None:
        start, stop = (_clip(builder, builder.extract_value(cut, end), rest[0]) for end in (0, 1))
        places.append(start)
        rest[0] = builder.sub(extreme(builder, ">", start, stop), start, flags=["nsw"])
    offset = places[0]
    for axis in range(1, len(shape)):
        offset = builder.mul(offset, shape[axis], flags=["nsw"])
        if axis < len(places):
            offset = builder.add(offset, places[axis], flags=["nsw"])
    return builder.gep(builder.extract_value(array, DATA), [offset]), rest


def extreme(builder: Any, order: str, a: Any, b: Any) -> Any:
    """The smaller of two integers for the order ``<``, and the larger for ``>``."""
    return builder.select(builder.icmp_signed(order, a, b), a, b)


def _wrap(builder: Any, index: Any, length: Any) -> Any:
    if isinstance(index, ir.Constant) and index.constant >= 0:
        return index
    negative = builder.icmp_signed("<", index, index.type(0))
    return builder.select(negative, builder.add(index, length), index)


def _clip(builder: Any, end: Any, length: Any) -> Any:
    inside = extreme(builder, ">", _wrap(builder, end, length), end.type(0))
    return extreme(builder, "<", inside, length)
