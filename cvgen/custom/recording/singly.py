"""Compiles a function that is too long to record, so that it runs one sample at a time."""

import dis
import itertools
import operator
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import types

import cvgen.custom.compiled  # noqa: F401  (it lets Numba call what cvgen supplies)
from cvgen.custom.scope import Scope
from cvgen.model.parameter import Params

_SUMS = (operator.add, operator.iadd)
_JOINS = {"column_stack", "concatenate", "hstack", "stack", "vstack"}


def compile_singly(function: Any, sample: np.ndarray, options: Params) -> Any:
    """The function as Numba compiles it, with its helpers, or None if Numba cannot."""
    try:
        scope = _CompiledScope(function)
        with np.errstate(all="ignore"):
            scope.function(sample.copy(), **options)
    except Exception:  # if the function is at fault, recording it will say where
        return None
    if scope.may_draw or any(map(_adds_conditions, scope.compiled)):
        return None
    return scope.function


class _CompiledScope(Scope):
    """Copies of the author's functions that Numba compiles, with every index checked."""

    def __init__(self, function: Any) -> None:
        self.compiled: list[Any] = []
        super().__init__(function, {np.empty: _unset, np.empty_like: _unset_like})

    def _array(self, array: np.ndarray) -> Any:
        return array

    def _library(self, function: Any) -> Any:
        return function

    def _new_copy(self, value: Any) -> Any:
        if not isinstance(value, ModuleType):
            return super()._new_copy(value)
        copy = ModuleType(value.__name__)  # Numba needs a real module
        vars(copy)["__getattr__"] = lambda name: self.copy(getattr(value, name))
        return copy

    def _function(self, function: Any) -> Any:
        copy = super()._function(function)
        if _JOINS & set(copy.__code__.co_names):
            copy.__code__ = _with_tuples(copy.__code__)
        compiled = numba.njit(copy, boundscheck=True, error_model="numpy")
        self._remember(function, compiled)
        self.compiled.append(compiled)
        return compiled


def _with_tuples(code: CodeType) -> CodeType:
    """The code with ``f((a, b))`` for each ``f([a, b])``, since Numba joins only tuples of arrays.

    If `f` changes its list, the code no longer compiles.
    """
    changed = bytearray(code.co_code)
    for one, following in itertools.pairwise(dis.get_instructions(code)):
        if one.opname == "BUILD_LIST" and one.arg and following.opname in ("PRECALL", "CALL"):
            changed[one.offset] = dis.opmap["BUILD_TUPLE"]
    return code.replace(co_code=bytes(changed))


@numba.njit
def _unset(shape: Any, dtype: Any = np.float64) -> np.ndarray:
    """An entry that is read before it is set makes the replication fail."""
    return np.full(shape, np.nan, dtype)


@numba.njit
def _unset_like(array: np.ndarray) -> np.ndarray:
    return np.full_like(array, np.nan)


def _adds_conditions(function: Any) -> bool:
    """Whether it adds two conditions, which Numba counts and NumPy does not."""
    for result in function.overloads.values():
        typed = result.type_annotation
        for call in typed.calltypes:
            if getattr(call, "op", None) in ("binop", "inplace_binop") and call.fn in _SUMS:
                kinds = [typed.typemap[operand.name] for operand in (call.lhs, call.rhs)]
                if all(isinstance(kind, types.Boolean) for kind in kinds):
                    return True
    return False
