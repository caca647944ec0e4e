"""Turns LLVM code into machine code once for each kernel.

Numba optimises and assembles every function with all that it calls, so an inner routine goes
through LLVM again for each caller above it. Here a routine stays as it was lowered.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary


class _CodeLibrary(JITCodeLibrary):
    """A library that skips the passes which Numba runs over each function by itself."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class RoutineLibrary(_CodeLibrary):
    """The code of one routine, without those that it calls. Only a kernel can link it."""

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        return self._final_module


class KernelLibrary(_CodeLibrary):
    """A kernel with its routines. It exports the symbols in `exported` and no others."""

    exported: tuple[str, ...] = ()

    def finalize(self) -> None:
        needed = self._linking_libraries
        for library in needed:  # which grows
            if isinstance(library, RoutineLibrary):
                needed.extend(other for other in library._linking_libraries if other not in needed)
        # Of Numba's own code, the linker takes only what has been asked for by then.
        needed.sort(key=lambda library: not isinstance(library, RoutineLibrary))
        super().finalize()

    def _optimize_final_module(self) -> None:
        module = self._final_module
        for symbol in (*module.functions, *module.global_variables):
            if not symbol.is_declaration and symbol.name not in self.exported:
                # LLVM adapts such a symbol to its callers here. An "internal" one would keep its
                # name, and the JIT would then hand it to other code in place of Numba's own.
                symbol.linkage = "private"
        # A lane value already fills several registers, so unrolling would only lengthen the code.
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_unrolling = options.loop_interleaving = False
        options.loop_vectorization = options.slp_vectorization = False
        passes = llvm.create_pass_builder(self._codegen._tm, options)
        passes.getModulePassManager().run(module, passes)
