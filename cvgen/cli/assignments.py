"""Reads ``NAME=VALUE`` arguments."""

import contextlib
from collections.abc import Iterable, Sequence
from typing import Any

from cvgen.model.errors import ParameterError

_WORDS = {"true": True, "false": False, "none": None}


def read_assignments(words: Iterable[str]) -> dict[str, Any]:
    """The values by name. Commas make a list."""
    values: dict[str, Any] = {}
    for word in words:
        name, sign, text = (part.strip() for part in word.partition("="))
        if not (name and sign and text):
            raise ParameterError(f"Expected NAME=VALUE, such as lags=4; got {word!r}.")
        if name in values:
            raise ParameterError(f"{name} is given twice.")
        entries = [_read_value(entry.strip()) for entry in text.strip("[]").split(",")]
        values[name] = entries if "," in text else entries[0]
    return values


def _read_value(text: str) -> Any:
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return _WORDS.get(text.lower(), text.strip("'\""))


def read_test_options(words: Sequence[str]) -> dict[str, Any]:
    """The options of a test, from words such as ``trend=ct``."""
    given = read_assignments(words)
    for name, _, text in (word.partition("=") for word in words):
        if name.strip() == "break_date":  # as a number, 1985.10 would turn into January
            given["break_date"] = text.strip()
    if reserved := given.keys() & {"test", "data"}:
        raise ParameterError(f"{reserved.pop()} is not an option of any test.")
    return given
