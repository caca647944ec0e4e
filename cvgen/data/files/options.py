"""What the user says about a file. Whatever is left unsaid is found from the content."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

Layout = Literal["columns", "rows", "long", "grid", "wrapped"]

NO_DELIMITER = "\x1f"  # it parts nothing, so each line is one cell
WITHOUT_DATES = "give --dates false (dates=False in Python)"


@dataclass(frozen=True)
class Options:
    """The arguments of `cvgen.read`, checked and in one form. None stands for "detect it".

    Attributes
    ----------
    delimiter
        One character. A space stands for any run of spaces and tabs.
    oldest_first
        The user vouches that rows without dates are in order, whatever their labels suggest.
    """

    columns: Sequence[str] = ()
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    sheet: str | None = None
    missing: Sequence[str] = ()
    encoding: str | None = None
    decimal: str | None = None
    layout: Layout | None = None
    dates: Sequence[str] | Literal[False] | None = None
    header: int | Literal[False] | None = None
    delimiter: str | None = None
    oldest_first: bool = False


def give(option: str, value: str) -> str:
    """The words with which a message names an option, for the command line and for Python."""
    return f'give --{option} {value} ({option}="{value}" in Python)'
