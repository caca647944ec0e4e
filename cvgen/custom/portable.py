"""A user's function, made to travel to workers that lack the user's files."""

import contextlib
import csv
import hashlib
import inspect
import io
import pickle
import site
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from cvgen.model.errors import ParameterError

# cloudpickle's list of modules to send by value is global. One user's function may call another.
_PICKLING = threading.RLock()

# A fingerprint names these, and no more. SciPy's laws hold NumPy's global RandomState.
_STATELESS = type | np.ufunc | np.random.RandomState
# A pickle of these is not the same in every run, or leaves out what they hold.
_APART = set | frozenset | ModuleType | np.random.RandomState
# Python adds these members to a class. They depend on its line, and on what has been pickled.
_INCIDENTAL = ("__firstlineno__", "__slotnames__")


class Portable:
    """Holds a function. A pickle of it carries the code of the user's own modules."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __reduce__(self) -> tuple[Any, ...]:
        with _PICKLING:
            registered = cloudpickle.list_registry_pickle_by_value()
            modules = [
                module
                for name, module in list(sys.modules.items())
                if _is_users(module) and module.__name__ == name and name not in registered
            ]
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            try:
                return _load, (cloudpickle.dumps(self.function),)
            except Exception as error:
                raise ParameterError(
                    f"{self.function.__name__} uses something that cannot be sent to a worker "
                    f"({error}). Open files, locks and connections inside the function."
                ) from error
            finally:
                for module in modules:
                    cloudpickle.unregister_pickle_by_value(module)

    def fingerprint(self) -> str:
        """A digest of the function's code, and of the user's code and data that it names."""
        digest = hashlib.sha256()
        for part in _parts(self.function, {}):
            digest.update(part if isinstance(part, bytes) else repr(part).encode())
        return digest.hexdigest()[:32]


@lru_cache(maxsize=32)
def _load(pickled: bytes) -> Portable:
    """A worker rebuilds each function once, and so compiles a Numba function once."""
    return Portable(cloudpickle.loads(pickled))


def _is_users(module: object) -> bool:
    """Whether it is neither installed nor part of Python or cvgen."""
    if not isinstance(module, ModuleType):
        return False
    # Read without getattr, which makes lazy modules import their parts.
    name, file = vars(module).get("__name__", ""), vars(module).get("__file__")
    ours = name.partition(".")[0] == "cvgen"
    return isinstance(file, str) and not ours and not is_installed(file)


def _parts(value: Any, seen: dict[int, Any]) -> Iterator[object]:
    """The contents of a value, free of addresses, file names and line numbers."""
    if isinstance(value, int | float | complex | str | bytes | np.generic | None):
        yield value
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield from (value.shape, value.tobytes())
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif id(value) not in seen:
        seen[id(value)] = value  # held, so that no other value gets its id
        yield getattr(value, "__name__", type(value).__name__)
        for inner in _contents(value):
            yield from _parts(inner, seen)
    elif isinstance(value, FunctionType):  # a second name for a function says which one it is
        yield list(filter(inspect.isfunction, seen.values())).index(value)


def _contents(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, dict):
        return [part for item in value.items() for part in item]
    if isinstance(value, CodeType):
        return [value.co_code, *value.co_consts, *value.co_names]
    if isinstance(value, ModuleType):
        public = [entry for name, entry in vars(value).items() if not name.startswith("__")]
        return public if _is_users(value) else []
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    home = getattr(value, "__module__", None)
    own = home == "__main__" or home not in sys.modules or _is_users(sys.modules[home])
    if isinstance(value, FunctionType) and own:
        named = [value.__globals__.get(name) for name in global_names(value.__code__)]
        closed = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *named, *closed]
    if isinstance(value, type) and own:
        members = [member for name, member in vars(value).items() if name not in _INCIDENTAL]
        return [*members, *value.__bases__]
    # Numba's dispatchers, partial functions and decorated ones hold the function that counts.
    held = [getattr(value, name, None) for name in ("__wrapped__", "func", "args", "keywords")]
    if held[0] is not None or inspect.isroutine(value) or isinstance(value, _STATELESS):
        return held
    if own and hasattr(value, "__dict__") and not hasattr(value, "__slots__"):
        return [*held, *vars(value).values(), type(value)]
    return [*held, *_state(value)]


def _state(value: Any) -> list[Any]:
    """What any other object holds, such as a Series: its pickle, and the code and sets in it."""
    file, apart = io.BytesIO(), []

    class Pickler(pickle.Pickler):
        def persistent_id(self, inner: Any) -> int | None:
            if inner is not value and (callable(inner) or isinstance(inner, _APART)):
                apart.append(inner)
                return len(apart)
            return None

    try:
        Pickler(file, protocol=4).dump(value)
    except Exception:  # a lock or an open file
        return apart
    return [file.getvalue(), *apart]


def global_names(code: CodeType) -> Iterator[str]:
    """The global names and the attributes that some code uses, in its inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from global_names(constant)


@cache
def is_installed(file: str) -> bool:
    """Whether the file is in this Python's own folders, or a package's record lists it.

    Cluster modules and ``pip install --target`` put packages in any folder, beside users' scripts.
    """
    return any(
        folder in _library_folders() or path.relative_to(folder).as_posix() in _recorded(folder)
        for path in dict.fromkeys([Path(file).absolute(), Path(file).resolve()])
        for folder in path.parents
    )


@cache
def _library_folders() -> frozenset[Path]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    return frozenset(path for name in folders for path in (Path(name), Path(name).resolve()))


@cache
def _recorded(folder: Path) -> frozenset[str]:
    """The files that installers have put in a folder, by relative path."""
    files: set[str] = set()
    with contextlib.suppress(OSError):
        for record in folder.glob("*.dist-info/RECORD"):
            lines = record.read_text("utf-8", "replace").splitlines()
            files.update(row[0] for row in csv.reader(lines) if row)
    return frozenset(files)
