"""The steps from a kernel's bytecode to its machine code: those of Numba's that kernels need.

Closures, ``with``, ``try``, lists and NumPy's whole-array functions are left out.
"""

import contextlib
import functools
import gc
from collections.abc import Callable, Iterator
from typing import Any

from numba import _dynfunc
from numba.core import funcdesc, typed_passes, types, typing, untyped_passes
from numba.core.compiler import CompilerBase, _LowerResult
from numba.core.compiler_machinery import FunctionPass, LoweringPass, PassManager, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.rewrites.static_getitem import RewriteConstGetitems
from numba.core.ssa import reconstruct_ssa
from numba.core.types.misc import unliteral

from cvgen.lanes.linking import KernelLibrary, RoutineLibrary
from cvgen.lanes.lowering import KernelLowering


class KernelCompiler(CompilerBase):
    """Compiles one kernel or routine for one signature."""

    def __init__(self, typing_context: Any, target: Any, *settings: Any) -> None:
        super().__init__(typing_context, target, *settings)
        self.state.typingctx = quick = _Typing(typing_context)
        self.state.targetctx = self.state.targetctx.subtarget(typing_context=quick)

    def compile_extra(self, function: Any) -> Any:
        with _without_collection():
            return super().compile_extra(function)

    def define_pipelines(self) -> list[PassManager]:
        manager = PassManager("lanes")
        for step in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.DeadBranchPrune,
            _Preparation,
            typed_passes.NopythonTypeInference,
            _Lowering,
            typed_passes.NoPythonBackend,
        ):
            manager.add_pass(step)
        manager.finalize()
        return [manager]


@register_pass(mutates_CFG=False, analysis_only=False)
class _Preparation(FunctionPass):
    """Marks constant indices, which tuples need, and gives each assignment its own variable.

    Numba's own passes for this also work out lifetimes, which only the counting of references uses.
    """

    _name = "lanes_preparation"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        function, rewrite = state.func_ir, RewriteConstGetitems(state)
        for label, block in list(function.blocks.items()):
            if rewrite.match(function, block, None, None):
                function.blocks[label] = rewrite.apply()
        state.func_ir = function = reconstruct_ssa(function)
        function._definitions = build_definitions(function.blocks)
        return True


@register_pass(mutates_CFG=False, analysis_only=False)
class _Lowering(LoweringPass):
    """Writes a function's LLVM code, and for a kernel also the machine code."""

    _name = "lanes_lowering"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        context, flags = state.targetctx, state.flags
        state.func_ir = typed_passes.PreLowerStripPhis()._strip_phi_nodes(state.func_ir)
        is_kernel = not flags.no_cpython_wrapper
        make = KernelLibrary if is_kernel else RoutineLibrary
        state.library = library = make(context.codegen(), state.func_id.func_qualname)
        library.enable_object_caching()
        described = funcdesc.PythonFunctionDescriptor.from_specialized_function(
            *(state.func_ir, state.typemap, state.return_type, state.calltypes),
            mangler=context.mangler,
            inline=flags.forceinline,
            noalias=False,
            abi_tags=(),
        )
        with context.push_code_library(library):
            lowering = KernelLowering(context, library, described, state.func_ir, state.metadata)
            lowering.lower()
            if is_kernel:
                lowering.create_cpython_wrapper(flags.release_gil)
        if is_kernel:
            library.exported = described.llvm_cpython_wrapper_name, described.env_name
            entry = context.get_executable(library, described, lowering.env)
        else:  # Numba knows a function by its entry from Python, even one without an address
            home = described.lookup_module()
            entry = _dynfunc.make_function(home, described.qualname, "", 0, lowering.env, ())
        context.insert_user_function(entry, described, [library])
        state.cr = _LowerResult(described, lowering.call_helper, entry, lowering.env)
        return True


def _remembered(method: Callable[..., Any]) -> Callable[..., Any]:
    """Keep a context's answers: a kernel asks the same few questions thousands of times."""
    answers: dict[Any, Any] = {}

    @functools.wraps(method)
    def answer(context: Any, *question: Any) -> Any:
        if question not in answers:
            answers[question] = method(context, *question)
        return answers[question]

    return answer


class _Typing(typing.Context):
    """A typing context that remembers its answers. Other code keeps Numba's own context."""

    def __init__(self, general: Any) -> None:
        self.__dict__.update(vars(general))
        self._general = general

    def resolve_function_type(self, function: Any, given: Any, keywords: Any) -> Any:
        if keywords or not all(isinstance(kind, types.Type) for kind in given):
            return self._general.resolve_function_type(function, given, keywords)
        if isinstance(function, types.Dispatcher):  # or it is compiled anew for each literal
            given = map(unliteral, given)
        return self._resolve_call(function, tuple(given))

    @_remembered
    def _resolve_call(self, function: Any, given: tuple[Any, ...]) -> Any:
        whole = [unliteral(kind) for kind in given] == [types.intp] * 2
        if whole and getattr(function, "typing_key", None) in (min, max):
            return typing.signature(*[types.intp] * 3)  # Numba would compile a function for it
        return self._general.resolve_function_type(function, given, {})

    @_remembered
    def resolve_setitem(self, target: Any, index: Any, value: Any) -> Any:
        return self._general.resolve_setitem(target, index, value)

    @_remembered
    def resolve_getattr(self, kind: Any, name: str) -> Any:
        return self._general.resolve_getattr(kind, name)


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes many small objects that stay alive, so looking for garbage is wasted."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
