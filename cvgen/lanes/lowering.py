"""Lowers what kernels are made of, which is loops, items and arithmetic, to short LLVM code.

Numba's general code for these is several times longer, and every later step pays by the line.
Anything else is left to Numba.

References to arrays are not counted. A new array belongs to the call that returned it, and is
freed when that call is made again or its function returns, unless the function returns it.
"""

import operator
from collections import Counter
from typing import Any

from numba.core import cgutils, ir, types
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs
from numba.core.lowering import Lower
from numba.core.runtime.context import NRTContext
from numba.core.types import containers, misc

from cvgen.lanes.arrays import ALLOCATORS
from cvgen.lanes.views import OWNER, SHAPE, extreme, is_contiguous, locate, make_view

# In instructions. LLVM would optimise a longer routine again in each caller, for little gain.
_MOST_TO_INLINE = 400


class KernelLowering(Lower):
    """Numba's lowering, with shorter ways for the common cases."""

    context: Any

    def init(self) -> None:
        self.context = self.context.subtarget(enable_nrt=False)
        self._references = NRTContext(self.context, True)
        self._in_registers = _set_once_before_use(self.func_ir.blocks)
        self._values: dict[str, Any] = {}
        self._owned: list[tuple[Any, Any]] = []
        self._returns: list[tuple[Any, Any]] = []

    def pre_block(self, block: Any) -> None:
        """Numba prepares for ``try`` here, which kernels do not have."""

    def loadvar(self, name: str) -> Any:
        if name in self._in_registers:
            return self._values[name]
        return self.builder.load(self.getvar(name))

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._in_registers:
            self._values[name] = value
        else:
            self.builder.store(value, self.getvar(name))

    def getvar(self, name: str) -> Any:
        if name not in self.varmap:
            self.varmap[name] = self._slot(self.context.get_value_type(self.typeof(name)))
        return self.varmap[name]

    def lower_inst(self, inst: Any) -> None:
        if isinstance(inst, ir.Assign):
            name = inst.target.name
            self.storevar(self.lower_assign(self.typeof(name), inst), name)
        elif isinstance(inst, ir.Return):
            # What it has to free is known only when every block has been lowered.
            self._returns.append((self.builder.block, inst))
        elif not (isinstance(inst, ir.SetItem) and self._set_item(inst)):
            super().lower_inst(inst)

    def post_lower(self) -> None:
        for block, inst in self._returns:
            self.builder.position_at_end(block)
            name = inst.value.name
            self._references.incref(self.builder, self.typeof(name), self.loadvar(name))
            for kind, slot in self._owned:
                self._references.decref(self.builder, kind, self.builder.load(slot))
            super().lower_inst(inst)
        length = sum(len(block.instructions) for block in self.function.blocks)
        if length > _MOST_TO_INLINE and not self.fndesc.inline:
            self.function.attributes.add("noinline")
        super().post_lower()

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        short = getattr(self, f"_short_{expr.op}", None)
        value = short(resty, expr) if short else None
        return super().lower_expr(resty, expr) if value is None else value

    def _short_binop(self, resty: Any, expr: Any) -> Any:
        function = expr.immutable_fn if expr.op == "inplace_binop" else expr.fn
        if self.typeof(expr.lhs.name).mutable:
            return None
        signature = self.fndesc.calltypes[expr]
        kinds = signature.args
        if function is operator.pow and signature.return_type == types.float64:
            kinds = (types.float64,) * 2  # Numba would compile a function for a whole power
        operands = list(map(self._cast_var, (expr.lhs, expr.rhs), kinds))
        kind = self.context.typing_context.resolve_value_type(function)
        found = self.context.typing_context.resolve_function_type(kind, kinds, {})
        value = self.context.get_function(kind, found)(self.builder, operands)
        return self.context.cast(self.builder, value, signature.return_type, resty)

    _short_inplace_binop = _short_binop

    def _short_getattr(self, resty: Any, expr: Any) -> Any:
        if expr.attr == "shape" and isinstance(self.typeof(expr.value.name), types.Array):
            return self.builder.extract_value(self.loadvar(expr.value.name), SHAPE)
        return None

    def _short_call(self, resty: Any, expr: Any) -> Any:
        callee, builder = self.typeof(expr.func.name), self.builder
        function = getattr(callee, "typing_key", None)
        kinds = [self.typeof(argument.name) for argument in expr.args]
        if function is len and kinds and isinstance(kinds[0], types.Array) and resty == types.intp:
            return builder.extract_value(self.loadvar(expr.args[0].name), [SHAPE, 0])
        if function in (min, max) and len(kinds) == 2 and resty == types.intp:
            a, b = (self._cast_var(argument, resty) for argument in expr.args)
            return extreme(builder, "<" if function is min else ">", a, b)
        if function is range and resty == types.range_state64_type and not expr.vararg:
            given = [self._cast_var(argument, types.int64) for argument in expr.args]
            zero, one = cgutils.intp_t(0), cgutils.intp_t(1)
            return self._pack(resty, [zero, *given, one] if len(given) == 1 else [*given, one][:3])
        if isinstance(callee, types.Dispatcher) or any(callee == kind for kind in self._allocators):
            return self._own(resty, self.lower_call(resty, expr))
        return None

    @property
    def _allocators(self) -> list[Any]:
        return [self.context.typing_context.resolve_value_type(each) for each in ALLOCATORS]

    def _own(self, kind: Any, value: Any) -> Any:
        """Hold the arrays that a call returned, and free those of its previous turn."""
        if self.context.data_model_manager[kind].contains_nrt_meminfo():
            slot = self._slot(value.type)
            self._references.decref(self.builder, kind, self.builder.load(slot))
            self.builder.store(value, slot)
            self._owned.append((kind, slot))
        return value

    def _short_getiter(self, resty: Any, expr: Any) -> Any:
        if resty != types.range_iter64_type:
            return None
        start, stop, step = cgutils.unpack_tuple(self.builder, self.loadvar(expr.value.name), 3)
        counter = self._slot(start.type)
        self.builder.store(start, counter)
        return self._pack(resty, [counter, stop, step])

    def _short_iternext(self, resty: Any, expr: Any) -> Any:
        """Step a range with a plain counter, from which LLVM can tell that an index is positive."""
        if self.typeof(expr.value.name) != types.range_iter64_type:
            return None
        builder = self.builder
        counter, stop, step = cgutils.unpack_tuple(builder, self.loadvar(expr.value.name), 3)
        value = builder.load(counter)
        builder.store(builder.add(value, step, flags=["nsw"]), counter)
        below, above = (builder.icmp_signed(order, value, stop) for order in "<>")
        inside = builder.select(builder.icmp_signed("<", step, step.type(0)), above, below)
        return self._pack(resty, [value, inside])

    def _short_pair_first(self, resty: Any, expr: Any) -> Any:
        return self.builder.extract_value(self.loadvar(expr.value.name), 0)

    def _short_pair_second(self, resty: Any, expr: Any) -> Any:
        return self.builder.extract_value(self.loadvar(expr.value.name), 1)

    def _short_getitem(self, resty: Any, expr: Any) -> Any:
        place = self._locate(expr.value, expr.index if expr.op == "getitem" else expr.index_var)
        if place is None:
            return None
        (address, shape), kind = place, self.typeof(expr.value.name)
        if shape:
            owner = self.builder.extract_value(self.loadvar(expr.value.name), OWNER)
            return make_view(self.context, self.builder, resty, address, shape, owner)
        item = self.context.unpack_value(self.builder, kind.dtype, address, _alignment(kind))
        return self.context.cast(self.builder, item, kind.dtype, resty)

    _short_static_getitem = _short_getitem

    def _set_item(self, inst: Any) -> bool:
        place, kind = self._locate(inst.target, inst.index), self.typeof(inst.target.name)
        if place is None or place[1]:
            return False
        item = self._cast_var(inst.value, kind.dtype)
        self.context.pack_value(self.builder, kind.dtype, item, place[0], _alignment(kind))
        return True

    def _locate(self, array: Any, index: Any) -> tuple[Any, list[Any]] | None:
        """`locate`, for a contiguous array and an index of integers and at most a last slice."""
        if index is None or not is_contiguous(self.typeof(array.name)):
            return None
        kind, value = self.typeof(index.name), self.loadvar(index.name)
        several = isinstance(kind, containers.BaseTuple)
        kinds = list(kind) if several else [kind]
        values = cgutils.unpack_tuple(self.builder, value, len(kinds)) if several else [value]
        cut = None
        if kinds and isinstance(kinds[-1], misc.SliceType) and not kinds[-1].has_step:
            kinds, cut = kinds[:-1], values.pop()
        elif not kinds:
            return None
        if not all(isinstance(each, types.Integer) for each in kinds):
            return None
        indices = [
            self.context.cast(self.builder, each, its, types.intp)
            for each, its in zip(values, kinds, strict=True)
        ]
        return locate(self.builder, self.loadvar(array.name), indices, cut)

    def _pack(self, kind: Any, fields: list[Any]) -> Any:
        value = self.context.get_value_type(kind)(None)
        for place, field in enumerate(fields):
            value = self.builder.insert_value(value, field, place)
        return value

    def _slot(self, kind: Any) -> Any:
        """A variable on the stack, which starts at zero."""
        return cgutils.alloca_once(self.builder, kind)


def _alignment(array: Any) -> int | None:
    return None if array.aligned else 1


def _set_once_before_use(blocks: dict[int, Any]) -> set[str]:
    """The variables with one assignment, which is both lowered and run before each use."""
    assigned = [
        (inst.target.name, label)
        for label, block in blocks.items()
        for inst in block.find_insts(ir.Assign)
    ]
    counts, home = Counter(name for name, _ in assigned), dict(assigned)
    names = {name for name, count in counts.items() if count == 1}
    dominators = compute_cfg_from_blocks(blocks).dominators()
    for label, used in compute_use_defs(blocks).usemap.items():
        earlier = {other for other in dominators[label] if other < label}
        names -= {name for name in used if home.get(name) not in earlier}
    return names
