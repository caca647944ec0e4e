"""``cvgen.settings``: choices that hold for every test inside a ``with`` block."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Literal

from cvgen.model.parameter import Parameter


@dataclass(frozen=True)
class Settings:
    """The choices in force. `settings` describes them."""

    diagnostics: bool = True
    laws: str = "finite"
    replications: int = 100_000


_PARAMETERS = {
    "diagnostics": Parameter("diagnostics", bool),
    "laws": Parameter("laws", str, choices=("finite", "limit")),
    "replications": Parameter("replications", int, minimum=200, maximum=2_000_000),
}
_IN_FORCE = ContextVar("settings", default=Settings())  # noqa: B039 (it is frozen)


def current_settings() -> Settings:
    """The settings of the innermost block, or the defaults."""
    return _IN_FORCE.get()


@contextlib.contextmanager
def settings(
    *,
    diagnostics: bool | None = None,
    laws: Literal["finite", "limit"] | None = None,
    replications: int | None = None,
) -> Iterator[None]:
    """Change how tests and lookups work inside a ``with`` block. What is left out stays.

    Parameters
    ----------
    diagnostics : bool, optional
        Whether each test checks its residuals. Without the checks a loop over many series is
        faster, ``result.diagnostics`` is empty, and nothing warns of an unreliable p-value.
    laws : {"finite", "limit"}, optional
        What to use where no table covers a sample. The default, ``"finite"``, simulates the null
        distribution at that length. ``"limit"`` takes the asymptotic one, and says so in a note.
    replications : int, optional
        How many samples such a simulation draws. The default is 100,000.

    Notes
    -----
    The settings hold in the thread that enters the block.

    Examples
    --------
    >>> with cvgen.settings(diagnostics=False):
    ...     result = cvgen.hegy(cvgen.dataset("UKgas"))
    """
    given = {"diagnostics": diagnostics, "laws": laws, "replications": replications}
    changes = {name: _PARAMETERS[name].clean(v) for name, v in given.items() if v is not None}
    token = _IN_FORCE.set(replace(current_settings(), **changes))
    try:
        yield
    finally:
        _IN_FORCE.reset(token)
