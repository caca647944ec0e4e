"""``cvgen.settings``: choices that hold for every test inside a ``with`` block."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, replace

from cvgen.model.parameter import Parameter


@dataclass(frozen=True)
class Settings:
    """The choices in force. `settings` describes them."""

    diagnostics: bool = True


_PARAMETERS = {"diagnostics": Parameter("diagnostics", bool)}
_IN_FORCE = ContextVar("settings", default=Settings())  # noqa: B039 (it is frozen)


def current_settings() -> Settings:
    """The settings of the innermost block, or the defaults."""
    return _IN_FORCE.get()


@contextlib.contextmanager
def settings(*, diagnostics: bool | None = None) -> Iterator[None]:
    """Change how the tests inside a ``with`` block work. What is left out stays as it is.

    Parameters
    ----------
    diagnostics : bool, optional
        Whether each test checks its residuals. Without the checks a loop over many series is
        faster, ``result.diagnostics`` is empty, and nothing warns of an unreliable p-value.

    Notes
    -----
    The settings hold in the thread that enters the block.

    Examples
    --------
    >>> with cvgen.settings(diagnostics=False):
    ...     result = cvgen.hegy(cvgen.dataset("UKgas"))
    """
    given = {"diagnostics": diagnostics}
    changes = {name: _PARAMETERS[name].clean(v) for name, v in given.items() if v is not None}
    token = _IN_FORCE.set(replace(current_settings(), **changes))
    try:
        yield
    finally:
        _IN_FORCE.reset(token)
